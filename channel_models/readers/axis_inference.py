"""Rank the readings of a variable's axes, and take the first only if it is clearly ahead."""

from collections.abc import Iterator
from math import prod
from typing import NamedTuple

import numpy as np

from channel_models.arrays import MAX_ANTENNAS
from channel_models.errors import InputError
from channel_models.readers.axes import FOLDED_AXES, Axes
from channel_models.readers.choice import NeedsSetting, real_only
from channel_models.readers.companions import Companions
from channel_models.readers.conventions import conventional_axes
from channel_models.readers.probe import read_corner
from channel_models.readers.variables import Variable, long_axes
from channel_models.readers.witnesses import Witnesses, settled_by_companions, shown_by_values

OTHER_ROLE = -0.5  # points for a second choice of names for the other axes
ROLES_NOTE = (
    " All indices of a sample axis are used, one of a subcarrier, snapshot or receiver axis, and "
    "the sum over a path axis."
)
FOLDED_NOTE = (
    " In antenna_halves all real parts come first; in antenna_pairs the parts alternate. If the "
    "imaginary parts are in another variable, add variable: REAL+IMAG."
)


class Reading(NamedTuple):
    axes: Axes
    points: float
    is_contested: bool  # a sample axis looks like an array too


def infer_axes(variable: Variable, companions: Companions, has_siblings: bool) -> Axes:
    """The name of each axis. With siblings, other files hold more samples of the set."""
    title = f"{variable.name} ({variable.shape_text()})"
    if known := conventional_axes(variable, companions):
        if len(known) == 1:
            return known[0]
        raise _question(f"{title} may be an uplink, or hold paths.", known, "")
    if variable.is_complex and variable.rank + has_siblings < 2:
        raise InputError(
            f"{title} is a single vector: it has one antenna, or one sample. Precoding needs "
            "several of each, so export samples by antennas."
        )
    readings = sorted(_readings(variable, companions), key=lambda reading: -reading.points)
    if not readings:
        raise real_only(variable)
    best, ranked = readings[0].axes, [reading.axes for reading in readings]
    if set(best) & set(FOLDED_AXES):
        raise _question(f"{title} is real, but one axis may hold both parts.", ranked, FOLDED_NOTE)
    lead = readings[0].points - readings[1].points if len(readings) > 1 else np.inf
    if lead >= _clear_lead(variable, readings[0]):
        return best
    problem = f"{title} does not show clearly which axis is which."
    if len(variable.lengths(antenna := best.index("antenna"))) > 1:
        problem = f"the sizes of {title} differ, most likely in their number of antennas."
        ranked = [best, *[axes for axes in ranked if axes[antenna] != "antenna"][:1]]
    raise _question(problem, ranked, ROLES_NOTE if variable.rank > 2 else "")


def _clear_lead(variable: Variable, reading: Reading) -> float:
    """Lengths alone can settle that samples outnumber antennas. Anything else takes more."""
    lengths = list(zip(reading.axes, variable.largest, strict=True))
    samples = len(variable.arrays) * prod(n for name, n in lengths if name == "sample")
    antennas = dict(lengths)["antenna"]
    if samples >= 2 * antennas and not reading.is_contested:
        return 1
    return 4 if 2 * samples >= antennas else 6


def _question(problem: str, readings: list[Axes], note: str) -> NeedsSetting:
    return NeedsSetting(problem, [{"axes": tuple(filter(None, axes))} for axes in readings], note)


def _readings(variable: Variable, companions: Companions) -> Iterator[Reading]:
    """For each place where the two parts may lie, and each axis that may be the antennas."""
    long = long_axes(variable.largest)
    places = [{}] if variable.is_complex else [{n: "complex"} for n in variable.part_axes[::-1]]
    places = places or [{n: name} for n in variable.even_axes[::-1] for name in FOLDED_AXES]
    corner = None
    for place in places:
        free = [axis for axis in long if place.get(axis) != "complex"]
        names = settled_by_companions(variable, companions, free) | place
        rivals = [axis for axis, name in place.items() if name in FOLDED_AXES]
        rivals = rivals or [axis for axis in free[::-1] if axis not in names]
        rivals = [axis for axis in rivals if variable.largest[axis] <= MAX_ANTENNAS] or rivals
        if corner is None and (len(rivals) * len(places) > 1 or variable.rank > len(names) + 2):
            corner = read_corner(variable)
        shown = shown_by_values(corner, place, free, variable.is_pairs)
        witnesses = Witnesses(variable, companions, names, free, *shown)
        for antenna in rivals:
            for rank, axes in enumerate(witnesses.namings(antenna)):
                points = witnesses.points(antenna) + OTHER_ROLE * (rank > 0)
                yield Reading(axes, points, witnesses.contest(axes))
