"""The evidence on which axis is the antennas, and on what the others are.

Each axis collects points from its length, its values and the file's other variables. The points
of any one witness that looks at values outweigh those for length.
"""

from dataclasses import dataclass
from itertools import combinations
from math import log2, prod

import numpy as np

from channel_models.readers.axes import FOLDED_AXES, Axes
from channel_models.readers.companions import Companions, delay_axis, rising_delays
from channel_models.readers.parts import fold
from channel_models.readers.probe import is_unequal, smoothness, steadiness
from channel_models.readers.variables import Variable, long_axes, simplified

# Points for the antenna axis.
WORST_LENGTH = -3.0  # against the likeliest length; twice that beyond LARGEST_LIKELY_ARRAY
STEADY_PHASE, UNEQUAL_POWER = 4.0, -4.0
STEADIER = 0.4  # times the degree of steadiness, to order axes that are level otherwise
NAMED_ANTENNAS, NAMED_OTHERWISE = 8.0, -2.0  # a number such as num_tx or num_users is its length
POSITIONS = -4.5  # a position for each index; twice that if they are named as the users'
DELAYS = -2.0  # a delay for each index

FLAT = 0.9  # the smoothness of close subcarriers
USUAL_ARRAYS, LARGEST_LIKELY_ARRAY = (8, 16, 32, 64, 128), 1024
MOST_PATHS, MOST_SAMPLE_AXES = 128, 3
ROLES = ("sample", "subcarrier", "path")


def joined_corner(corner: np.ndarray | None, place: dict[int, str]) -> np.ndarray | None:
    """The corner as first + j second, if the two parts lie along the axis in `place`."""
    if corner is None:
        return None
    for axis, name in place.items():
        corner = fold(corner.take(range(corner.shape[axis] // 2 * 2), axis), name, axis)
    return corner


def shown_by_values(
    corner: np.ndarray | None, free: list[int], is_pairs: bool
) -> tuple[dict[int, float], dict[int, float], set[int]]:
    """The axes along which the phase is steady, how smooth these are, and the unequal axes."""
    if corner is None:
        return {}, {}, set()
    if is_pairs:  # an offset, or a magnitude, would make every axis look steady
        corner = corner - complex(np.median(corner.real), np.median(corner.imag))
    steady = {axis: degree for axis in free if (degree := steadiness(corner, axis))}
    smooth = {axis: smoothness(corner, axis) for axis in steady}
    # Across nearly equal subcarriers, one user's fading over the antennas does not average out.
    flat = {axis for axis in steady if smooth[axis] > FLAT}
    faded = set(steady) - flat if flat else set()
    return steady, smooth, {axis for axis in free if is_unequal(corner, axis)} - faded


def settled_by_companions(
    variable: Variable, companions: Companions, free: list[int]
) -> dict[int, str]:
    """The axes that path gains mark as samples, or delays as paths. One axis always stays open."""
    spans = (_span(variable, gain, free, width=1) for gain in companions.gains)
    names = dict.fromkeys(next(filter(None, spans), ()), "sample")
    if len(free) < (2 if len(variable.arrays) > 1 else 3):
        return names
    if (path := delay_axis(variable, companions, free)) is not None:
        return {path: "path"} | (names if path not in names else {})
    if len(variable.arrays) > 1 or companions.delay is None:
        return names
    # One table of delays for all users: its axes are the paths and the samples.
    shape, table = variable.largest, companions.delay.largest
    spanned = [axis for axis in free if shape[axis] in table]
    paths = [axis for axis in spanned if axis not in names]
    if len(paths) > 1:
        rising = rising_delays(companions)
        paths = [axis for axis in paths if shape[axis] in rising]
    if len(paths) != 1:
        return names
    is_plain = len(spanned) == len(long_axes(table)) < len(free)
    return names | dict.fromkeys(spanned * is_plain, "sample") | {paths[0]: "path"}


def _span(variable: Variable, table: Variable | None, free: list[int], width: int) -> list[int]:
    """The only axes of a plain array whose indices can each have `width` of the table's values."""
    if table is None or len(variable.arrays) > 1:
        return []
    size = sum(array.size for array in table.arrays.values())
    spans = [
        list(span)
        for count in range(1, min(len(free), MOST_SAMPLE_AXES + 1))
        for span in combinations(free, count)
        if width * prod(variable.largest[axis] for axis in span) == size
    ]
    return spans[0] if len(spans) == 1 else []


@dataclass(frozen=True)
class Witnesses:
    """All that is known of the free axes: those that are long, and are not the two parts."""

    variable: Variable
    companions: Companions
    names: dict[int, str]
    free: list[int]
    steady: dict[int, float]
    smooth: dict[int, float]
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
        points += DELAYS * (antenna in self.delayed)
        if antenna in self.positioned and (position := self.companions.position):
            leaf = simplified(position.name.rpartition(".")[2])
            points += POSITIONS * (2 if leaf.startswith(("rx", "ue", "user")) else 1)
        return points

    def namings(self, antenna: int, has_siblings: bool) -> list[Axes]:
        """The names that the other axes may have beside these antennas, the likeliest first."""
        shape = self.variable.largest
        names = {antenna: "antenna"} | self.names
        for axis in self.positioned:
            names.setdefault(axis, "sample")
        rest = [axis for axis in self.free if axis not in names]
        has_samples = has_siblings or len(self.variable.arrays) > 1 or "sample" in names.values()
        if rest and not (has_samples or self.may_be_link):
            users = min(rest, key=lambda axis: (self.role(axis) != "sample", -shape[axis]))
            names[users] = "sample"
        choices = [{axis: self.role(axis) for axis in rest}]
        choices += [dict.fromkeys(rest, role) for role in ROLES]
        every = [choice | names for choice in choices]
        return list(dict.fromkeys(tuple(x.get(n, "") for n in range(len(shape))) for x in every))

    def contest(self, axes: Axes) -> bool:
        """Whether a sample axis has both the phase and the length of an array."""
        lengths = [self.variable.largest[axis] for axis in self.steady if axes[axis] == "sample"]
        return any(n <= (LARGEST_LIKELY_ARRAY if n.bit_count() == 1 else 256) for n in lengths)

    def is_guess(self, axes: Axes, antenna: int, has_rivals: bool, has_siblings: bool) -> bool:
        """Whether neither the file nor the plain look of many users settles this reading."""
        shape = self.variable.largest
        samples = [axis for axis in self.free if axes[axis] == "sample" and axis not in self.names]
        if self.positioned and set(samples) <= set(self.positioned):
            return False
        if any(axis in self.steady for axis in samples) and has_siblings:
            return True
        if not has_rivals or self.named_as(max(self.antennas(antenna))) == "antenna":
            return False
        count = len(self.variable.arrays) * prod(shape[axis] for axis in samples)
        return set(self.steady) != {antenna} or count < max(self.antennas(antenna))

    def role(self, axis: int) -> str:
        """The likeliest name of an axis that is not the antennas."""
        if (named := self.named_as(self.variable.largest[axis])) in ROLES:
            return named
        if axis in self.delayed:
            is_shortest = axis == min(self.delayed, key=self.variable.largest.__getitem__)
            return "path" if is_shortest else "sample"
        if self.may_be_link:
            is_ragged = len(self.variable.lengths(axis)) > 1
            return "path" if is_ragged or axis in self.unequal else "subcarrier"
        return "subcarrier" if axis in self.steady else "sample"

    def antennas(self, axis: int) -> set[int]:
        per_antenna = 2 if self.names.get(axis) in FOLDED_AXES else 1
        return {length // per_antenna for length in self.variable.lengths(axis)}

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
    def delayed(self) -> list[int]:
        """The axes that are as long as an axis of the delays, if those could belong to paths."""
        delay, shape = self.companions.delay, self.variable.largest
        has_room = len(self.free) + (len(self.variable.arrays) > 1) > 2
        return [n for n in self.free if delay and has_room and shape[n] in delay.largest]

    @property
    def may_be_link(self) -> bool:
        """Whether the shape is that of one user's 1 x antennas x paths or subcarriers."""
        variable, shape = self.variable, self.variable.largest
        is_matlab = variable.first.column_major or self.companions.delay is not None
        return len(shape) == 3 and shape[0] == 1 and shape[2] <= MOST_PATHS and is_matlab
