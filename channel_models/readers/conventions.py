"""The orders of axes that QuaDRiGa and Sionna use."""

import re
from math import prod

import numpy as np

from channel_models.readers.axes import Axes
from channel_models.readers.companions import Companions, delay_axis
from channel_models.readers.containers.quadriga import LINK_AXES
from channel_models.readers.probe import is_unequal, read_corner
from channel_models.readers.variables import Variable

MOST_RECEIVERS = 4  # of one link, where only the shape can tell
# Batch, receivers, their antennas, transmitters and their antennas. Two more axes follow.
SIONNA_AXES = ("sample", "sample", "receiver", "sample", "antenna")
SIONNA_RESPONSE, SIONNA_PATHS = ("snapshot", "subcarrier"), ("path", "snapshot")
SIONNA_TAPS: Axes = ("snapshot", "path")
TAP_WORDS = re.compile("time|tap|cir|impulse")
UNEQUAL_SUBCARRIERS = 4.0  # the strongest against the mean; taps are more unequal than this


def conventional_axes(variable: Variable, companions: Companions) -> tuple[list[Axes], list[Axes]]:
    """The readings that a known order leaves, the likeliest first; none for any other variable.

    Also returns the readings that only the values or the names speak against.
    """
    shape = variable.largest
    unlikely: list[Axes] = []
    if variable.first.axes or _are_links(variable, companions):
        readings: list[Axes] = [LINK_AXES]
        if not (variable.first.axes or companions.delay) and shape[2] > 1:
            unlikely = [("receiver", "antenna", "subcarrier", "snapshot")]
    elif len(shape) == 7 and variable.is_complex:
        readings, unlikely = (
            [SIONNA_AXES + last for last in endings]
            for endings in _sionna_endings(variable, companions)
        )
    else:
        return [], []
    receivers, antennas = (shape[readings[0].index(name)] for name in ("receiver", "antenna"))
    if receivers <= antennas:
        return readings, unlikely
    swapped = {"receiver": "antenna", "antenna": "receiver"}
    uplink = [tuple(swapped.get(name, name) for name in axes) for axes in readings]
    return uplink + readings, []


def _are_links(variable: Variable, companions: Companions) -> bool:
    """Whether the arrays are QuaDRiGa's coefficients, [receiver, antenna, path, snapshot]."""
    shapes, largest = variable.shapes, variable.largest
    if len(largest) not in (3, 4) or not variable.is_complex:
        return False
    has_delays = delay_axis(variable, companions, [2]) is not None
    if len(variable.arrays) == 1:
        return has_delays and len(largest) == 3 and largest[0] == 1
    if companions.delay is not None and len(companions.delay.arrays) > 1:
        return has_delays
    is_named = variable.first.column_major and "coef" in variable.name.rpartition(".")[2].lower()
    only_paths_vary = len({shape[:2] for shape in shapes}) == 1 < len({s[2] for s in shapes})
    return (is_named or only_paths_vary) and largest[0] <= MOST_RECEIVERS and largest[1] > 1


def _sionna_endings(variable: Variable, companions: Companions) -> tuple[list[Axes], list[Axes]]:
    """Likely and unlikely names of the last two axes. Only delays settle them."""
    *_, sixth, seventh = variable.largest
    if companions.delay is not None and companions.delay.largest[-1:] == (sixth,):
        return [SIONNA_PATHS], []
    others: list[Axes] = [SIONNA_PATHS] * (sixth > 1) + [SIONNA_TAPS] * (seventh > 1)
    corner = read_corner(variable)
    users = prod(corner.shape[axis] for axis in (0, 1, 3, 7))
    powers = np.mean(np.abs(corner) ** 2, axis=(0, 1, 2, 3, 4, 5, 7))
    has_taps = is_unequal(corner, 6, users) or powers.max() > UNEQUAL_SUBCARRIERS * powers.mean()
    if seventh > 1 and (has_taps or TAP_WORDS.search(variable.name.rpartition(".")[2].lower())):
        return [*others[::-1], SIONNA_RESPONSE], []
    if sixth > 1 and (seventh == 1 or is_unequal(corner, 5)):
        return [SIONNA_PATHS, SIONNA_RESPONSE], []
    if sixth > 1 and not corner.any():
        return [SIONNA_RESPONSE, *others], []
    return [SIONNA_RESPONSE], others
