"""The released form of `axis_evidence`, in which the caller gathers the evidence."""

import numpy as np

from channel_models.readers.axis_evidence import AxisEvidence, as_channels
from channel_models.readers.probe import is_unequal, steadiness
from channel_models.readers.variables import long_axes


def shown_by_values(corner, place, free, is_pairs):
    """Return the axes along which the phase is steady, and those with unequal powers."""
    if corner is None:
        return {}, set()
    values = as_channels(corner, place, is_pairs)[0]
    steady = {axis: degree for axis in free if (degree := steadiness(values, axis))}
    return steady, {axis for axis in free if is_unequal(values, axis)}


def settled_by_companions(variable, companions, free):
    """Return the names of the free axes that path gains mark as samples, or delays as paths."""
    return Witnesses(variable, companions, {}, free, {}, set())._settled_by_companions()


class Witnesses(AxisEvidence):
    """An `AxisEvidence` that is given its findings, and reads no values."""

    def __init__(self, variable, companions, names, free, steady, unequal):
        blank = np.zeros((2,) * len(variable.largest))
        parts = {axis: "complex" for axis in long_axes(variable.largest) if axis not in free}
        super().__init__(variable, companions, parts, lambda: blank, False)
        self.names, self.free, self.steady, self.unequal = names, free, steady, unequal
