"""Name the axes of a variable for which the scenario gives no `axes`.

A guess may order the offered lines, but never decides in silence. If the file does not settle a
reading, it is refused with the candidates or, where one is far ahead, taken with a warning.
"""

import re
from functools import cache, partial
from math import prod

import numpy as np

from channel_models.errors import InputError
from channel_models.readers.axes import FOLDED_AXES, GRID_AXES, GRID_KEYS, Axes
from channel_models.readers.axis_evidence import AxisEvidence, Reading
from channel_models.readers.choice import NeedsSetting, no_channels, real_only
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
ROLES_NOTE = (
    " All indices of a sample axis are used, and a path axis is summed. Of a subcarrier, snapshot "
    "or receiver axis, the first is used unless you ask for more."
)
FOLDED_NOTE = (
    " In antenna_halves all real parts come first; in antenna_pairs the parts alternate. If the "
    "imaginary parts are in another variable, add variable: REAL+IMAG."
)


def infer_axes(variable: Variable, companions: Companions, has_siblings: bool) -> Axes:
    """Return the names that `guess_axes` finds, without its warning."""
    return guess_axes(variable, companions, has_siblings, set())[0]


def guess_axes(
    variable: Variable, companions: Companions, has_siblings: bool, wanted: set[str]
) -> tuple[Axes, str]:
    """Return the name of each axis, and a warning if that is a guess.

    With siblings, other files hold more samples of the set. `wanted` names the axes that the
    scenario asks for, and readings that have them are offered first.
    """
    known, unlikely = conventional_readings(variable, companions)
    if "subcarrier" in wanted and companions.delay is None:  # then only stored ones can be meant
        if len(known) == 1 and "subcarrier" in known[0]:
            return known[0], ""
        if any("subcarrier" in axes for axes in unlikely):
            known = unlikely + known
    if len(known) == 1:
        return known[0], _doubt(variable, known + unlikely) if unlikely else ""
    if known:
        is_uplink = len({axes.index("antenna") for axes in known}) > 1
        doubt = "which side is the base station" if is_uplink else "whether it holds paths or taps"
        raise _question(f"{variable} does not show {doubt}.", known, ROLES_NOTE)
    if variable.is_complex and variable.rank + has_siblings < 2:
        raise InputError(
            f"{variable} is a single vector: it has one antenna, or one sample. Precoding needs "
            "several of each, so export samples by antennas."
        )
    places = [{}] if variable.is_complex else [{n: "complex"} for n in variable.part_axes[::-1]]
    places = places or [{n: name} for n in variable.even_axes[::-1] for name in FOLDED_AXES]
    corner = cache(partial(read_corner, variable))
    evidence = [AxisEvidence(variable, companions, x, corner, has_siblings) for x in places]
    readings = [reading for each in evidence for reading in each.readings(is_one_user=False)]
    if not readings:
        raise no_channels([variable]) if places else real_only(variable)
    best, *rivals = sorted(readings, key=lambda reading: -reading.points)
    offers = [reading for each in evidence for reading in each.readings(is_one_user=has_siblings)]
    offers.sort(key=lambda reading: (len(wanted - set(reading.axes)), -reading.order))
    ranked = [reading.axes for reading in offers]
    if set(best.axes) & set(FOLDED_AXES):
        problem = f"{variable} is real, but one axis may hold both parts."
        raise _question(problem, ranked, FOLDED_NOTE)
    if not rivals or best.points - rivals[0].points >= _needed_lead(variable, best):
        return best.axes, _doubt(variable, [best.axes, *ranked[:3]]) if best.is_guess else ""
    problem = f"{variable} does not show clearly which axis is which."
    if len(variable.lengths(antenna := best.axes.index("antenna"))) > 1:
        problem = f"the sizes of {variable} differ, most likely in their number of antennas."
        ranked = [best.axes, *[axes for axes in ranked if axes[antenna] != "antenna"][:1]]
    raise _question(problem, ranked, ROLES_NOTE if variable.rank > 2 else "")


def _needed_lead(variable: Variable, reading: Reading) -> float:
    """The points by which a reading must lead. It takes more if the samples are few."""
    lengths = list(zip(reading.axes, variable.largest, strict=True))
    samples = len(variable.arrays) * prod(n for name, n in lengths if name == "sample")
    antennas = dict(lengths)["antenna"]
    if samples >= 2 * antennas and not reading.is_contested:
        return 1
    return 4 if 2 * samples >= antennas else 6


def _question(problem: str, readings: list[Axes], note: str) -> NeedsSetting:
    return NeedsSetting(problem, [{"axes": tuple(filter(None, axes))} for axes in readings], note)


def _doubt(variable: Variable, readings: list[Axes]) -> str:
    """The warning that the first reading was taken on a guess."""
    taken, *others = (f"`axes: [{', '.join(filter(None, x))}]`" for x in dict.fromkeys(readings))
    return (
        f"the axes of {variable} are a guess. Add {taken} if the guess is right, or else "
        f"{' or '.join(others)}."
    )


def conventional_readings(
    variable: Variable, companions: Companions
) -> tuple[list[Axes], list[Axes]]:
    """Return the readings that the orders of QuaDRiGa and Sionna leave, the likeliest first.

    A second list holds those that only the values or the names speak against. Both are empty for a
    variable in no known order.
    """
    shape = variable.largest
    unlikely: list[Axes] = []
    stated = zip(GRID_KEYS, shape[1:4], strict=False)
    if len(shape) == 5 and all(n in companions.counts.get(name, ()) for name, n in stated):
        return [GRID_AXES], []  # as export_quadriga.m saves it
    delays = companions.delay.largest if companions.delay else ()
    if len(shape) == 6 and variable.is_complex and delays in (shape[:5], shape[0:5:2]):
        readings: list[Axes] = [SIONNA_AXES[1:] + SIONNA_PATHS]  # the ray tracer has no batches
    elif variable.first.axes or _are_links(variable, companions):
        readings = [LINK_AXES]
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
    is_named = variable.first.column_major and "coef" in variable.leaf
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
    if seventh > 1 and (has_taps or TAP_WORDS.search(variable.leaf)):
        return [*others[::-1], SIONNA_RESPONSE], []
    if sixth > 1 and (seventh == 1 or is_unequal(corner, 5)):
        return [SIONNA_PATHS, SIONNA_RESPONSE], []
    if sixth > 1 and not corner.any():
        return [SIONNA_RESPONSE, *others], []
    return [SIONNA_RESPONSE], others
