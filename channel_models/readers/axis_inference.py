"""Rank the readings of a variable's axes, and take the first only if it is clearly ahead.

Each axis collects points for being the antennas, from its length, its values and the file's other
variables. The points of any one witness that looks at values outweigh those for length.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from math import log2, prod
from typing import NamedTuple

import numpy as np

from channel_models.arrays import MAX_ANTENNAS
from channel_models.errors import InputError
from channel_models.readers.axes import FOLDED_AXES, Axes
from channel_models.readers.choice import NeedsSetting, real_only
from channel_models.readers.companions import Companions, delay_axis
from channel_models.readers.conventions import conventional_axes
from channel_models.readers.parts import fold
from channel_models.readers.probe import is_unequal, read_corner, steadiness
from channel_models.readers.variables import Variable, long_axes, simplified

# Points for the antenna axis.
WORST_LENGTH = -3.0  # against the likeliest length; twice that beyond LARGEST_LIKELY_ARRAY
STEADY_PHASE, UNEQUAL_POWER = 4.0, -4.0
STEADIER = 0.4  # times the degree of steadiness, to order axes that are level otherwise
NAMED_ANTENNAS, NAMED_OTHERWISE = 8.0, -2.0  # a number such as num_tx or num_users is its length
POSITIONS = -4.5  # a position for each index; twice that if they are named as the users'
OTHER_ROLE = -0.5  # for a second choice of names for the other axes: never a clear loss

USUAL_ARRAYS, LARGEST_LIKELY_ARRAY = (8, 16, 32, 64, 128), 1024
MOST_PATHS = 128
ROLES = ("sample", "subcarrier", "path")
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
    is_contested: bool  # a sample axis has both the phase and the length of an array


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
    if len(_lengths(variable, antenna := best.index("antenna"))) > 1:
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


def _lengths(variable: Variable, axis: int) -> set[int]:
    return {shape[axis] for shape in variable.shapes}


def _readings(variable: Variable, companions: Companions) -> Iterator[Reading]:
    """For each place where the two parts may lie, and each axis that may be the antennas."""
    long = long_axes(variable.largest)
    places = [{}] if variable.is_complex else [{n: "complex"} for n in variable.part_axes[::-1]]
    places = places or [{n: name} for n in variable.even_axes[::-1] for name in FOLDED_AXES]
    corner = None
    for place in places:
        free = [axis for axis in long if place.get(axis) != "complex"]
        names = _settled_by_companions(variable, companions, free) | place
        rivals = [axis for axis, name in place.items() if name in FOLDED_AXES]
        rivals = rivals or [axis for axis in free[::-1] if axis not in names]
        rivals = [axis for axis in rivals if variable.largest[axis] <= MAX_ANTENNAS] or rivals
        if corner is None and (len(rivals) * len(places) > 1 or variable.rank > len(names) + 2):
            corner = read_corner(variable)
        shown = _shown(corner, place, free, variable.is_pairs)
        witnesses = _Witnesses(variable, companions, names, free, *shown)
        for antenna in rivals:
            for rank, axes in enumerate(witnesses.namings(antenna)):
                points = witnesses.points(antenna) + OTHER_ROLE * (rank > 0)
                yield Reading(axes, points, witnesses.contest(axes))


def _shown(
    corner: np.ndarray | None, place: dict[int, str], free: list[int], is_pairs: bool
) -> tuple[dict[int, float], set[int]]:
    """The axes along which the phase is steady, and those along which the power is unequal."""
    if corner is None:
        return {}, set()
    for axis, name in place.items():
        even = corner.take(range(corner.shape[axis] // 2 * 2), axis)
        corner = fold(even, name, axis)
    if is_pairs:  # an offset, or a magnitude, would make every axis look steady
        corner = corner - complex(np.median(corner.real), np.median(corner.imag))
    return (
        {axis: degree for axis in free if (degree := steadiness(corner, axis))},
        {axis for axis in free if is_unequal(corner, axis)},
    )


def _settled_by_companions(
    variable: Variable, companions: Companions, free: list[int]
) -> dict[int, str]:
    """The axes that path gains mark as samples, or delays as paths. One axis always stays open."""
    if len(variable.arrays) > 1 or len(free) > 2:
        path = delay_axis(variable, companions, free)
        if path is not None and len(free) > 1:
            return {path: "path"}
    spans = (_span(variable, gain, free, width=1) for gain in companions.gains)
    return dict.fromkeys(next(filter(None, spans), ()), "sample")


def _span(variable: Variable, table: Variable | None, free: list[int], width: int) -> list[int]:
    """The only axes of a plain array whose indices can each have `width` of the table's values."""
    if table is None or len(variable.arrays) > 1:
        return []
    size = sum(array.size for array in table.arrays.values())
    spans = [
        list(span)
        for count in range(1, len(free))
        for span in combinations(free, count)
        if width * prod(variable.largest[axis] for axis in span) == size
    ]
    return spans[0] if len(spans) == 1 else []


@dataclass(frozen=True)
class _Witnesses:
    """All that is known of the free axes: those that are long, and are not the two parts."""

    variable: Variable
    companions: Companions
    names: dict[int, str]
    free: list[int]
    steady: dict[int, float]
    unequal: set[int]

    def points(self, antenna: int) -> float:
        """How likely this axis is to be the antennas."""
        length = max(self.antennas(antenna))
        likeliest = max(map(self.length_points, self.free))
        points = max(self.length_points(antenna) - likeliest, WORST_LENGTH)
        points += WORST_LENGTH * (length > LARGEST_LIKELY_ARRAY)
        if antenna in self.steady:
            points += STEADY_PHASE + STEADIER * self.steady[antenna]
        points += UNEQUAL_POWER * (antenna in self.unequal)
        if named := self.named_as(length):
            points += NAMED_ANTENNAS if named == "antenna" else NAMED_OTHERWISE
        if antenna in self.positioned and (position := self.companions.position):
            leaf = simplified(position.name.rpartition(".")[2])
            points += POSITIONS * (2 if leaf.startswith(("rx", "ue", "user")) else 1)
        return points

    def namings(self, antenna: int) -> list[Axes]:
        """The names that the other axes may have beside these antennas, the likeliest first."""
        shape = self.variable.largest
        names = {antenna: "antenna"} | self.names
        for axis in self.positioned:
            names.setdefault(axis, "sample")
        rest = [axis for axis in self.free if axis not in names]
        has_samples = len(self.variable.arrays) > 1 or "sample" in names.values()
        if rest and not (has_samples or self.may_be_link):
            users = min(rest, key=lambda axis: (self.role(axis) != "sample", -shape[axis]))
            names[users] = "sample"
        choices = [{axis: self.role(axis) for axis in rest}]
        choices += [dict.fromkeys(rest, role) for role in ROLES]
        every = [choice | names for choice in choices]
        return list(dict.fromkeys(tuple(x.get(n, "") for n in range(len(shape))) for x in every))

    def contest(self, axes: Axes) -> bool:
        lengths = [self.variable.largest[axis] for axis in self.steady if axes[axis] == "sample"]
        return any(n <= (LARGEST_LIKELY_ARRAY if n.bit_count() == 1 else 256) for n in lengths)

    def role(self, axis: int) -> str:
        """The likeliest name of an axis that is not the antennas."""
        if (named := self.named_as(self.variable.largest[axis])) in ROLES:
            return named
        if self.may_be_link:
            is_ragged = len(_lengths(self.variable, axis)) > 1
            return "path" if is_ragged or axis in self.unequal else "subcarrier"
        return "subcarrier" if axis in self.steady and axis not in self.unequal else "sample"

    def antennas(self, axis: int) -> set[int]:
        per_antenna = 2 if self.names.get(axis) in FOLDED_AXES else 1
        return {length // per_antenna for length in _lengths(self.variable, axis)}

    def length_points(self, axis: int) -> float:
        """Usual arrays come first, then shorter axes. Ragged ones are rarely the antennas."""
        lengths = self.antennas(axis)
        if lengths <= set(USUAL_ARRAYS):
            return -max(abs(log2(length / 32)) for length in lengths) / 2
        return -log2(max(max(lengths), 1)) + 2 * WORST_LENGTH * (len(lengths) > 1)

    def named_as(self, length: int) -> str:
        return next((name for name, known in self.companions.counts.items() if length in known), "")

    @property
    def positioned(self) -> list[int]:
        return _span(self.variable, self.companions.position, self.free, width=3)

    @property
    def may_be_link(self) -> bool:
        """Whether the shape is that of one user's 1 x antennas x paths or subcarriers."""
        variable, shape = self.variable, self.variable.largest
        is_matlab = variable.first.column_major or self.companions.delay is not None
        return len(shape) == 3 and shape[0] == 1 and shape[2] <= MOST_PATHS and is_matlab
