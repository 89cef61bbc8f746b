"""Weigh which axis of a variable is the antennas, and what the others are.

Each axis collects points from its length, its values and the file's other variables. Anything that
the values show outweighs the length.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import combinations, permutations
from math import log, log2, prod
from typing import NamedTuple

import numpy as np

from channel_models.arrays import MAX_ANTENNAS
from channel_models.grid import MAX_RECEIVE_ANTENNAS
from channel_models.readers.axes import FOLDED_AXES, GRID_AXES, GRID_KEYS, Axes
from channel_models.readers.companions import Companions, delay_axis, rising_delays
from channel_models.readers.parts import fold, look_like_channels
from channel_models.readers.probe import is_unequal, smoothness, steadiness
from channel_models.readers.variables import Variable, long_axes

# Points for the antenna axis.
WORST_LENGTH = -3.0  # against the likeliest length; twice that beyond LARGEST_LIKELY_ARRAY
STEADY_PHASE, UNEQUAL_POWER = 4.0, -4.0
STEADIER = 0.4  # times the degree of steadiness, to order axes that are level otherwise
NAMED_ANTENNAS, NAMED_OTHERWISE = 8.0, -2.0  # a number such as num_tx or num_users is its length
POSITIONS = -4.5  # a position for each index; twice that if they are named as the users'
DELAYS = -2.0  # a delay for each index
OTHER_ROLE = -0.5  # for a second choice of names for the other axes

FLAT = 0.9  # the smoothness of close subcarriers
USUAL_ARRAYS, LARGEST_LIKELY_ARRAY = (8, 16, 32, 64, 128), 1024
MOST_PATHS, MOST_SAMPLE_AXES = 128, 3
ROLES = ("sample", "subcarrier", "path")


class Reading(NamedTuple):
    """One way to name a variable's axes, and how well the evidence supports it."""

    axes: Axes
    points: float
    is_contested: bool  # a sample axis has the length and the phases of an array too
    is_guess: bool = False  # if it is taken, a warning says so
    order: float = 0.0  # among the offered lines, the highest first


def as_channels(
    corner: np.ndarray, parts: dict[int, str], is_pairs: bool
) -> tuple[np.ndarray, bool]:
    """Return the corner with its two parts joined, and whether these can be channels at all."""
    may_be_channels = True
    for axis, name in parts.items():
        corner = fold(corner.take(range(corner.shape[axis] // 2 * 2), axis), name, axis)
        may_be_channels = look_like_channels(corner)
    if is_pairs:  # an offset, or a magnitude, would make every axis look steady
        corner = corner - complex(np.median(corner.real), np.median(corner.imag))
    return corner, may_be_channels


class AxisEvidence:
    """The evidence in a file on which axis of a variable is the antennas, and what the rest are.

    `parts` names the axis that holds the two parts of a real variable. `corner()` reads the first
    values. With siblings, other files hold more of the same set.
    """

    def __init__(
        self,
        variable: Variable,
        companions: Companions,
        parts: dict[int, str],
        corner: Callable[[], np.ndarray],
        has_siblings: bool,
    ) -> None:
        self.variable, self.companions, self.has_siblings = variable, companions, has_siblings
        self.shape, self.is_cell = variable.largest, len(variable.arrays) > 1
        self.free = free = [n for n in long_axes(self.shape) if parts.get(n) != "complex"]
        delays = companions.delay.largest if companions.delay else ()
        self.delayed = [n for n in free if self.shape[n] in delays and len(free) + self.is_cell > 2]
        self.names = self._settled_by_companions() | parts

        rivals = [axis for axis, name in parts.items() if name in FOLDED_AXES]
        rivals = rivals or [axis for axis in free[::-1] if axis not in self.names]
        self.rivals = [axis for axis in rivals if self.shape[axis] <= MAX_ANTENNAS] or rivals
        has_roles = len(rivals) > 1 and (has_siblings or variable.rank > 2)
        is_open = parts or len(self.rivals) > 1 or has_roles
        self._look_at(corner() if is_open else np.zeros((2,) * len(self.shape)), parts)

    def readings(self, is_one_user: bool) -> Iterator[Reading]:
        """Yield the readings for each axis that may be the antennas.

        If the file may hold just one user, a reading needs no sample axis.
        """
        for antenna in self.rivals:
            # Of two axes with a steady phase, the smoother is rarely the antennas.
            roughness = log(1.01 - self.smooth.get(antenna, 0) * (len(self.steady) > 1))
            for rank, axes in enumerate(self.namings(antenna, is_one_user)):
                points = self.points(antenna) + OTHER_ROLE * (rank > 0)
                rarity = max(rank - len(ROLES), 0) / 2
                is_guess, order = self._is_guess(axes, antenna), points + roughness - rarity
                yield Reading(axes, points, self.contest(axes), is_guess, order)

    def _look_at(self, values: np.ndarray, parts: dict[int, str]) -> None:
        """Find the axes whose phases advance steadily, and those whose powers are unequal."""
        values, may_be_channels = as_channels(values, parts, self.variable.is_pairs)
        self.rivals = self.rivals if may_be_channels else []
        self.steady = {axis: degree for axis in self.free if (degree := steadiness(values, axis))}
        self.smooth = {axis: smoothness(values, axis) for axis in self.steady}
        # Across nearly equal subcarriers, one user's fading over the antennas does not average out.
        flat = {axis for axis in self.steady if self.smooth[axis] > FLAT}
        faded = set(self.steady) - flat if flat else set()
        self.unequal = {axis for axis in self.free if is_unequal(values, axis)} - faded

    def _settled_by_companions(self) -> dict[int, str]:
        """The axes that path gains mark as samples, or delays as paths. One always stays open."""
        spans = (self._span(gain, width=1) for gain in self.companions.gains)
        names = dict.fromkeys(next(filter(None, spans), ()), "sample")
        if (delay := self.companions.delay) is None or len(self.free) + self.is_cell < 3:
            return names
        if (path := delay_axis(self.variable, self.companions, self.free)) is not None:
            return (names if path not in names else {}) | {path: "path"}
        # One table of delays for all users: its axes are the paths and the samples.
        paths = [axis for axis in self.delayed if axis not in names and not self.is_cell]
        if len(paths) > 1:
            rising = rising_delays(delay)
            paths = [axis for axis in paths if self.shape[axis] in rising]
        if len(paths) != 1:
            return names
        is_plain = len(self.delayed) == delay.rank < len(self.free)
        return names | dict.fromkeys(self.delayed * is_plain, "sample") | {paths[0]: "path"}

    def _span(self, table: Variable | None, width: int) -> list[int]:
        """The only axes of a plain array whose indices can each have `width` of these values."""
        spans = [
            list(span)
            for count in range(1, min(len(self.free), MOST_SAMPLE_AXES + 1))
            for span in combinations(self.free, count)
            if table and width * prod(self.shape[axis] for axis in span) == table.size
        ]
        return spans[0] if len(spans) == 1 and not self.is_cell else []

    def points(self, antenna: int) -> float:
        """Return the points for this axis being the antennas. The more, the likelier."""
        length = max(self.antennas(antenna))
        likeliest = max(map(self.length_points, self.free))
        points = max(self.length_points(antenna) - likeliest, WORST_LENGTH)
        points += WORST_LENGTH * (length > LARGEST_LIKELY_ARRAY)
        if antenna in self.steady:
            points += STEADY_PHASE + STEADIER * self.steady[antenna]
        points += UNEQUAL_POWER * (antenna in self.unequal) + DELAYS * (antenna in self.delayed)
        if named := self.named_as(length):
            points += NAMED_ANTENNAS if named == "antenna" else NAMED_OTHERWISE
        if antenna in self.positioned and (position := self.companions.position):
            points += POSITIONS * (2 if position.leaf.startswith(("rx", "ue", "user")) else 1)
        return points

    def contest(self, axes: Axes) -> bool:
        """Return whether a sample axis has both the phases and the length of an array."""
        lengths = [self.shape[axis] for axis in self.steady if axes[axis] == "sample"]
        return any(n <= (LARGEST_LIKELY_ARRAY if n.bit_count() == 1 else 256) for n in lengths)

    def _is_guess(self, axes: Axes, antenna: int) -> bool:
        """It is no guess if the file states it, or if many unrelated samples look like an array."""
        antennas = max(self.antennas(antenna))
        sample_axes = {axis for axis in self.free if axes[axis] == "sample"}
        if sample_axes <= {*self.names, *self.positioned}:
            return False
        samples = len(self.variable.arrays) * prod(self.shape[axis] for axis in sample_axes)
        is_stated = len(self.rivals) == 1 or self.named_as(antennas) == "antenna"
        is_plain = set(self.steady) == {antenna} and samples >= antennas
        may_be_one_user = self.has_siblings and not sample_axes.isdisjoint(self.steady)
        return may_be_one_user or not (is_stated or is_plain)

    def namings(self, antenna: int, is_one_user: bool = False) -> list[Axes]:
        """Return the ways to name all axes if this one is the antennas, the likeliest first."""
        names = dict.fromkeys(self.positioned, "sample") | {antenna: "antenna"} | self.names
        roles = {axis: self.role(axis) for axis in self.free if axis not in names}
        has_samples = is_one_user or self.is_cell or "sample" in names.values()
        if roles and not (has_samples or self.may_be_link):
            names[min(roles, key=lambda n: (roles[n] != "sample", -self.shape[n]))] = "sample"
        roles = {axis: role for axis, role in roles.items() if axis not in names}
        choices = [x | names for x in self._choices(roles)]
        axes = range(len(self.shape))
        return list(dict.fromkeys(tuple(x.get(axis, "") for axis in axes) for x in choices))

    def _choices(self, roles: dict[int, str]) -> Iterator[dict[int, str]]:
        """Names for the open axes: their likeliest roles, one role for all, then the grid's."""
        on_grid = [
            dict(zip(roles, order, strict=True))
            for order in permutations(GRID_KEYS, len(roles))
            if "receiver" not in order
            or self.shape[list(roles)[order.index("receiver")]] <= MAX_RECEIVE_ANTENNAS
        ]
        if len(self.shape) == len(GRID_AXES):
            yield from (x for x in on_grid if x.items() <= set(enumerate(GRID_AXES)))
        if len(roles) > 1 and set(roles.values()) & set(GRID_KEYS) and "path" not in roles.values():
            # Beside a band, a short axis is the user's antennas, and the longest is the band.
            shortest, *_, longest = sorted(roles, key=self.shape.__getitem__)
            short = "receiver" if self.shape[shortest] <= 4 else "snapshot"
            yield from (x for x in on_grid if (x[shortest], x[longest]) == (short, "subcarrier"))
        yield from (roles, *(dict.fromkeys(roles, role) for role in ROLES), *on_grid)

    def role(self, axis: int) -> str:
        """Return the likeliest name of an axis that is not the antennas."""
        if (named := self.named_as(self.shape[axis])) not in ("", "antenna"):
            return named
        if axis in self.delayed:
            shortest = min(self.shape[other] for other in self.delayed)
            return "path" if self.shape[axis] == shortest else "sample"
        if self.may_be_link:
            is_ragged = len(self.variable.lengths(axis)) > 1
            return "path" if is_ragged or axis in self.unequal else "subcarrier"
        if axis not in self.steady:
            return "sample"
        has_many_users = not (self.has_siblings or self.is_cell)  # then fading averages out
        return "path" if axis in self.unequal and has_many_users else "subcarrier"

    def antennas(self, axis: int) -> set[int]:
        """Return the numbers of antennas that the arrays would have along this axis."""
        per_antenna = 2 if self.names.get(axis) in FOLDED_AXES else 1
        return {length // per_antenna for length in self.variable.lengths(axis)}

    def length_points(self, axis: int) -> float:
        """Return the points for an axis's length: usual arrays come first, then shorter axes.

        An axis whose length differs between the arrays is rarely the antennas.
        """
        lengths = self.antennas(axis)
        if lengths <= set(USUAL_ARRAYS):
            return -max(abs(log2(length / 32)) for length in lengths) / 2
        return -log2(max(max(lengths), 1)) + 2 * WORST_LENGTH * (len(lengths) > 1)

    def named_as(self, length: int) -> str:
        """Return the kind of axis for which the file states this length, or "" for none."""
        return next((name for name, known in self.companions.counts.items() if length in known), "")

    @cached_property
    def positioned(self) -> list[int]:
        """The axes that have a stored position for each index, and so most likely count users."""
        return self._span(self.companions.position, width=3)

    @property
    def may_be_link(self) -> bool:
        """Whether the shape is that of one user's 1 x antennas x paths or subcarriers."""
        is_matlab = self.variable.first.column_major or self.companions.delay is not None
        return is_matlab and len(self.shape) == 3 and self.shape[::2] <= (1, MOST_PATHS)
