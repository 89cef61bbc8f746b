"""Name the axes of a variable for which the scenario gives no `axes`.

A guess may order the offered lines, but never decides in silence. If the file does not settle a
reading, it is refused with the candidates or, where one is far ahead, taken with a warning.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from math import log, prod
from typing import NamedTuple

import numpy as np

from channel_models.arrays import MAX_ANTENNAS
from channel_models.errors import InputError
from channel_models.readers.axes import FOLDED_AXES, Axes
from channel_models.readers.choice import NeedsSetting, no_channels, real_only, yaml_lines
from channel_models.readers.companions import Companions
from channel_models.readers.conventions import conventional_axes
from channel_models.readers.parts import look_like_channels
from channel_models.readers.probe import read_corner
from channel_models.readers.variables import Variable, long_axes
from channel_models.readers.witnesses import (
    Witnesses,
    joined_corner,
    settled_by_companions,
    shown_by_values,
)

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
    is_guess: bool
    smoothness: float


def infer_axes(variable: Variable, companions: Companions, has_siblings: bool) -> tuple[Axes, str]:
    """The name of each axis, and a warning if that is a guess.

    With siblings, other files hold more samples of the set.
    """
    title = f"{variable.name} ({variable.shape_text()})"
    known, unlikely = conventional_axes(variable, companions)
    if len(known) == 1:
        return known[0], _doubt(title, known[0], known + unlikely) if unlikely else ""
    if known:
        raise _question(f"{title} may be an uplink, or hold paths or taps.", known, ROLES_NOTE)
    if variable.is_complex and variable.rank + has_siblings < 2:
        raise InputError(
            f"{title} is a single vector: it has one antenna, or one sample. Precoding needs "
            "several of each, so export samples by antennas."
        )
    # Only a real array or a second open axis makes it worth reading values.
    corner = cache(partial(read_corner, variable))
    every = partial(_readings, variable, companions, corner, has_siblings)
    readings = sorted(every(one_user=False), key=lambda reading: -reading.points)
    if not readings:
        has_room = variable.part_axes or variable.even_axes
        raise no_channels([variable]) if has_room else real_only(variable)
    # Of two axes with a steady phase, the smoother is rarely the antennas.
    offers = sorted(
        every(one_user=has_siblings), key=lambda x: -x.points - log(1.01 - x.smoothness)
    )
    best, ranked = readings[0].axes, [reading.axes for reading in offers]
    if set(best) & set(FOLDED_AXES):
        raise _question(f"{title} is real, but one axis may hold both parts.", ranked, FOLDED_NOTE)
    lead = readings[0].points - readings[1].points if len(readings) > 1 else np.inf
    if lead >= _clear_lead(variable, readings[0]):
        return best, _doubt(title, best, ranked) if readings[0].is_guess else ""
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


def _doubt(title: str, taken: Axes, readings: list[Axes]) -> str:
    first, *others = (
        yaml_lines({"axes": tuple(filter(None, axes))})[0]
        for axes in dict.fromkeys([taken, *readings[:3]])
    )
    return (
        f"the axes of {title} are a guess. Add `{first}` if the guess is right, or else "
        f"{' or '.join(f'`{line}`' for line in others)}."
    )


def _readings(
    variable: Variable,
    companions: Companions,
    corner: Callable[[], np.ndarray],
    has_siblings: bool,
    one_user: bool,
) -> Iterator[Reading]:
    """For each place where the two parts may lie, and each axis that may be the antennas."""
    long = long_axes(variable.largest)
    places = [{}] if variable.is_complex else [{n: "complex"} for n in variable.part_axes[::-1]]
    places = places or [{n: name} for n in variable.even_axes[::-1] for name in FOLDED_AXES]
    for place in places:
        free = [axis for axis in long if place.get(axis) != "complex"]
        names = settled_by_companions(variable, companions, free) | place
        rivals = [axis for axis, name in place.items() if name in FOLDED_AXES]
        rivals = rivals or [axis for axis in free[::-1] if axis not in names]
        rivals = [axis for axis in rivals if variable.largest[axis] <= MAX_ANTENNAS] or rivals
        is_open = len(free) > len(names) + 1 and (has_siblings or variable.rank > len(names) + 2)
        values = joined_corner(corner() if place or len(rivals) > 1 or is_open else None, place)
        if place and values is not None and not look_like_channels(values):
            continue
        shown = shown_by_values(values, free, variable.is_pairs)
        witnesses = Witnesses(variable, companions, names, free, *shown)
        for antenna in rivals:
            for rank, axes in enumerate(witnesses.namings(antenna, one_user)):
                yield Reading(
                    axes,
                    witnesses.points(antenna) + OTHER_ROLE * (rank > 0),
                    witnesses.contest(axes),
                    witnesses.is_guess(axes, antenna, len(rivals) > 1, has_siblings),
                    witnesses.smooth.get(antenna, 0) * (len(witnesses.steady) > 1),
                )
