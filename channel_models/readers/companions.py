"""Path gains, positions and delays: find them beside the channels and line them up."""

import re
from dataclasses import dataclass
from itertools import combinations
from math import prod

import numpy as np

from channel_models.errors import InputError
from channel_models.readers.stated import stated_counts
from channel_models.readers.tree import Array, Shape
from channel_models.readers.variables import Key, Variable, Variables, long_axes, padded, simplified

# In order of preference, in lower case and without underscores.
GAIN_NAMES = ("pathgaindb", "pathgainsdb", "pgdb", "pgparset", "pg", "pathgain", "pathgains")
POSITION_NAMES = (
    *("rxposition", "rxpositions", "rxpos", "uepos", "ueposition", "userpos", "userposition"),
    *("position", "positions", "pos", "location", "locations", "loc"),
)
DELAY_UNITS = {"": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
DELAY_STEMS = ("delay", "delays", "tau", "taus", "pathdelay", "pathdelays", "toa")
DELAY_SECONDS = {stem + unit: x for unit, x in DELAY_UNITS.items() for stem in DELAY_STEMS}
DELAY_NAMES = tuple(DELAY_SECONDS)
LONGEST_GAP_S = 1e-3  # between the first two paths: a detour of 300 km
MOST_DELAYS_PROBED = 2**22
# Names of what is saved beside channels. Positions may be complex, as x + jy.
CHANNEL_WORDS = re.compile(r"h|csi|chan|coef|cir|cfr")
POSITION_WORDS = re.compile(r"(pos|position|loc|location|coord|coordinate|xy|xyz)s?\d*$")
ANGLE_WORDS = re.compile(r"^([azed]o[ad]|theta|phi)|angle|azimuth|elevation|zenith")
RAY_WORDS = re.compile(rf"{ANGLE_WORDS.pattern}|distance|pathloss|param|^rays")


@dataclass(frozen=True)
class Companions:
    """The variables that are saved beside the channels and say something about them."""

    gains: list[Variable]  # the first that fits the channels is used
    position: Variable | None
    delay: Variable | None
    counts: dict[str, set[float]]  # the lengths that the file states for each kind of axis


def find_companions(variables: Variables, channels: Variable, path_gain: str | None) -> Companions:
    """Find the channels' path gains, positions and delays by their usual names.

    They are real, and lie in the channels' struct or in one around it. `path_gain` is the user's
    name for the gains.
    """
    if path_gain:
        gains = [variables.find(path_gain, "path_gain")]
        if gains[0].is_complex:
            raise InputError(f"`path_gain: {path_gain}` is complex. Name the gains in dB.")
    else:
        # The finest come first: QuaDRiGa's pg follows a moving user from snapshot to snapshot,
        # and its pg_parset is one mean for a segment of the track.
        gains = _all_beside(variables, channels, GAIN_NAMES)
        gains.sort(key=lambda gain: -gain.size)
    return Companions(
        gains,
        find_beside(variables, channels, POSITION_NAMES),
        find_beside(variables, channels, DELAY_NAMES),
        stated_counts(variables),
    )


def find_beside(variables: Variables, main: Variable, names: tuple[str, ...]) -> Variable | None:
    """Return the real variable nearest to `main` that has one of these names, if any."""
    return next(iter(_all_beside(variables, main, names)), None)


def _all_beside(variables: Variables, main: Variable, names: tuple[str, ...]) -> list[Variable]:
    """The nearest come first. For H_down, pg_down comes before pg."""
    *parents, leaf = main.name.split("+")[0].split(".")
    suffix = simplified(leaf.partition("_")[2])
    wanted = [name + suffix for name in names] + list(names)
    found = []
    for name, variable in variables.numeric.items():
        *around, last = (word for word in name.split(".") if word != "par" or name == "par")
        if simplified(last) in wanted and parents[: len(around)] == around:
            found.append((-len(around), wanted.index(simplified(last)), variable))
    ranked = sorted(found, key=lambda entry: entry[:2])
    return [variable for *_, variable in ranked if not variable.is_complex]


def is_companion(variable: Variable) -> bool:
    """Return whether the name says that a variable holds gains, positions or ray parameters."""
    leaf = variable.leaf
    if POSITION_WORDS.search(leaf):
        return not CHANNEL_WORDS.match(leaf)
    is_parameter = RAY_WORDS.search(leaf) and not CHANNEL_WORDS.match(leaf)
    return not variable.is_complex and bool(is_parameter or leaf in GAIN_NAMES + DELAY_NAMES)


def is_of_rays(variable: Variable, variables: Variables) -> bool:
    """Return whether a table has an angle beside each entry, and so lists rays, not antennas."""
    angles = (v for v in variables.numeric.values() if ANGLE_WORDS.search(v.leaf))
    is_table = variable.rank == 2 and not CHANNEL_WORDS.match(variable.leaf)
    return is_table and any(v.shapes == variable.shapes and not v.is_complex for v in angles)


def array_for(companion: Variable | None, key: Key) -> Array | None:
    """Return the companion's array in the cell element `key`, or else in one around it."""
    if companion is None:
        return None
    around = (companion.arrays.get(key[:depth]) for depth in range(len(key), -1, -1))
    return next((array for array in around if array is not None), None)


def delay_axis(variable: Variable, companions: Companions, axes: list[int]) -> int | None:
    """Return the one of `axes` that is as long as the list of delays in every element, if any."""
    for key, array in variable.arrays.items():
        if (delay := array_for(companions.delay, key)) is None:
            return None
        lengths = (delay.size, *delay.shape[:1]) if len(variable.largest) == 4 else (delay.size,)
        shape = padded(array.shape, len(variable.largest))
        axes = [axis for axis in axes if shape[axis] in lengths or delay.shape == array.shape]
    return axes[0] if len(axes) == 1 else None


def rising_delays(delay: Variable) -> set[int]:
    """Return the lengths of the axes along which the delays rise and never fall.

    Simulators sort paths by delay, so these may be the path axis.
    """
    if delay.size > MOST_DELAYS_PROBED:
        return set()
    values = delay.first.read()
    values[~(values > 0)] = np.nan  # unused paths are padded with 0, -1 or NaN
    steps = {axis: np.diff(values, axis=axis) for axis in long_axes(values.shape)}
    return {values.shape[n] for n, step in steps.items() if (step > 0).any() > (step < 0).any()}


def read_delays(
    delay: Array, coefficients: Array, axes: tuple[str, ...], name: str = ""
) -> np.ndarray:
    """Return the delays in seconds, shaped to broadcast against the coefficients.

    `axes` names the coefficients' axes. The delays' `name` may give a unit, as in "delayns".
    """
    unit = DELAY_SECONDS.get(name, 1.0)
    values = _lined_up_delays(delay, coefficients, axes) * unit
    # Only the two earliest tell the unit: unused paths are padded with -1, 0, NaN or a second.
    rising = np.sort(np.moveaxis(np.where(values > 0, values, np.nan), axes.index("path"), 0), 0)
    earliest, gaps = (x[np.isfinite(x)] for x in (rising[:1], np.diff(rising[:2], axis=0)))
    if any(2 * (x > limit).sum() > x.size for x, limit in [(earliest, 1), (gaps, LONGEST_GAP_S)]):
        raise InputError(
            "the delays exceed one second, or lie over a millisecond apart. Save them in seconds, "
            "or name their unit, as in delay_ns."
        )
    return values


def _lined_up_delays(delay: Array, coefficients: Array, axes: tuple[str, ...]) -> np.ndarray:
    shape, path = padded(coefficients.shape, len(axes)), axes.index("path")
    same_place = padded(delay.shape, len(axes))
    values = delay.read()
    if (
        len(delay.shape) == len(coefficients.shape)
        and same_place[path] == shape[path]
        and all(n in (1, full) for n, full in zip(same_place, shape, strict=True))
    ):
        return values.reshape(same_place)
    others = _subsets(axes, ("sample", "snapshot"))
    spans = [(path, *span) for span in others]
    for shared in ("complex",), ("complex", "snapshot"):
        spans.append(tuple(axis for axis, name in enumerate(axes) if name not in shared))
    if (spread := _spread_over(values, shape, spans)) is None:
        raise InputError(
            f"delays of shape {delay.shape} do not fit coefficients of shape {shape}. "
            "Save one delay for each path."
        )
    return spread


def read_per_sample(
    companion: Array, shape: Shape, axes: tuple[str, ...], width: int
) -> list[np.ndarray] | None:
    """Read gains (`width` 1) or coordinates (`width` 3) for channels of this shape and axes.

    The result has `width` arrays that broadcast against the channels. It is None if the values do
    not fit them.
    """
    if companion.size > width * prod(shape) or (width > 1 and width not in companion.shape):
        return None
    values = companion.read()[..., None]
    if width > 1:
        # A 3 x 3 array is taken to run the same way as the channels.
        threes = [axis for axis, length in enumerate(companion.shape) if length == width]
        values = np.moveaxis(values[..., 0], threes[-1 if axes[0] == "sample" else 0], -1)
    spans = _subsets(axes, ("sample", "snapshot"))
    columns = [_spread_over(values[..., n], shape, spans) for n in range(width)]
    return None if columns[0] is None else [column for column in columns if column is not None]


def _subsets(axes: tuple[str, ...], names: tuple[str, ...]) -> list[tuple[int, ...]]:
    """Every set of the axes with these names, the smallest first."""
    named = [axis for name in names for axis, other in enumerate(axes) if other == name]
    return [span for count in range(len(named) + 1) for span in combinations(named, count)]


def _spread_over(
    values: np.ndarray, shape: Shape, spans: list[tuple[int, ...]]
) -> np.ndarray | None:
    """Reshape values along the first set of axes that fits, in the stored or the reverse order."""
    values = values.squeeze()
    for candidate in (values, values.T):
        for span in spans:
            target = tuple(n if axis in span else 1 for axis, n in enumerate(shape))
            if candidate.shape == tuple(n for n in target if n > 1):
                return candidate.reshape(target)
    return None
