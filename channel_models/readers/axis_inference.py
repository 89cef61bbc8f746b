"""Tell from the file what each axis means, or refuse with the `axes` lines that would."""

from collections.abc import Sequence

import numpy as np

from channel_models.arrays import MAX_ANTENNAS
from channel_models.errors import InputError
from channel_models.readers.axes import Axes
from channel_models.readers.choice import NeedsSetting
from channel_models.readers.companions import Companions, array_for
from channel_models.readers.containers.quadriga import LINK_AXES
from channel_models.readers.variables import Variable, long_axes

# What one link plausibly has, where only the shape can tell.
MOST_PATHS, MOST_RECEIVERS = 128, 4
USUAL_ARRAYS = (8, 16, 32)  # a longer axis this short is more likely an array than a set
OTHER_AXES = (
    " In place of subcarrier write receiver or snapshot (one is used), path (they are summed) "
    "or sample (all are used)."
)


def infer_axes(variable: Variable, companions: Companions) -> tuple[Axes, bool]:
    """The name of each axis, and whether it rests on the lengths alone."""
    shape = variable.largest
    names = [""] * len(shape)
    if variable.first.axes or _are_links(variable, companions):
        if shape[0] > shape[1]:
            raise _ambiguous(
                variable,
                "has more receive than transmit antennas, so the base station may be either",
                [LINK_AXES, ("antenna", "receiver", "path", "snapshot")],
            )
        return LINK_AXES, False
    if not variable.is_complex:
        names[_part_axis(variable)] = "complex"
    free = [axis for axis in long_axes(shape) if not names[axis]]
    is_cell = len(variable.arrays) > 1

    if is_cell and len(free) == 1:
        names[free[0]] = "antenna"
        return tuple(names), False
    if is_cell and len(free) == 2 and (path := _delay_axis(variable, companions, free)) is not None:
        names[path], names[sum(free) - path] = "path", "antenna"
        return tuple(names), False
    if not is_cell and len(free) == 2:
        sample, is_guess = _sample_axis(variable, companions, free)
        if sample is not None:
            names[sample], names[sum(free) - sample] = "sample", "antenna"
            return tuple(names), is_guess
    raise _ambiguous(
        variable, "does not show which axis is which", _readings(variable, names, free)
    )


def check_guess(variable: Variable, axes: Axes, channels: np.ndarray) -> None:
    """Refuse a guess from the lengths that the values contradict.

    Users differ in power, and the antennas of one array hardly do. The phase advances steadily
    along an array, and at random from user to user.
    """
    if len(channels) > MAX_ANTENNAS:
        return
    valid = channels[np.isfinite(channels).all(axis=1) & channels.any(axis=1)].astype(complex)
    if len(valid) < 2:
        return
    looks_swapped = _power_spread_db(valid.T) > max(3.0, 1.5 * _power_spread_db(valid))
    if len(channels) % 8 == 0 and len(channels) <= 256:  # the size of a likely array
        looks_swapped |= _steadiness(valid.T) > 0.5 and _steadiness(valid) < 0.95
    if looks_swapped:
        swapped = [{"sample": "antenna", "antenna": "sample"}.get(name, name) for name in axes]
        problem = "has values that suggest its shorter axis holds the samples"
        raise _ambiguous(variable, problem, [swapped, axes])


def _power_spread_db(rows: np.ndarray) -> float:
    """The standard deviation of the rows' powers."""
    norms = np.linalg.norm(rows[rows.any(axis=1)], axis=1)
    return float(np.std(20 * np.log10(norms)))


def _steadiness(rows: np.ndarray) -> float:
    """1 if the phase advances evenly along each row, and near 0 if at random."""
    steps = np.exp(1j * np.diff(np.angle(rows), axis=1))
    return float(np.abs(steps.mean(axis=1)).mean())


def _are_links(variable: Variable, companions: Companions) -> bool:
    """Whether the arrays are QuaDRiGa's coefficients, [receiver, antenna, path, snapshot]."""
    shapes, largest = variable.shapes, variable.largest
    if len(largest) not in (3, 4) or not variable.is_complex:
        return False
    has_delays = _delay_axis(variable, companions, [2]) is not None
    if len(variable.arrays) == 1:
        return has_delays and len(largest) == 3 and largest[0] == 1
    if companions.delay is not None and len(companions.delay.arrays) > 1:
        return has_delays
    is_named = variable.first.column_major and "coef" in variable.name.rpartition(".")[2].lower()
    only_paths_vary = len({shape[:2] for shape in shapes}) == 1 < len({s[2] for s in shapes})
    return (is_named or only_paths_vary) and largest[0] <= MOST_RECEIVERS and largest[1] > 1


def _delay_axis(variable: Variable, companions: Companions, axes: list[int]) -> int | None:
    """The one axis that is as long as the list of delays in every element."""
    for key, array in variable.arrays.items():
        if (delay := array_for(companions.delay, key)) is None:
            return None
        lengths = (delay.size, *delay.shape[:1]) if len(variable.largest) == 4 else (delay.size,)
        shape = array.shape + (1, 1)
        axes = [axis for axis in axes if shape[axis] in lengths or delay.shape == array.shape]
    return axes[0] if len(axes) == 1 else None


def _part_axis(variable: Variable) -> int:
    twos = [axis for axis, length in enumerate(variable.largest) if length == 2]
    if not twos or variable.rank < 3:
        raise real_only(variable)
    if len(twos) > 1:
        readings = []
        for axis in reversed(twos):
            names = ["complex" if n == axis else "" for n in range(len(variable.largest))]
            free = [n for n in long_axes(variable.largest) if n != axis]
            readings += _readings(variable, names, free)
        raise _ambiguous(variable, "has several axes that could hold the two parts", readings)
    return twos[0]


def real_only(variable: Variable) -> InputError:
    return InputError(
        f"{variable.name} ({variable.shape_text()}) is real, and channels are complex. Name both "
        "parts with `variable: REAL+IMAG`, or call an axis of length 2 `complex` in `axes`."
    )


def _sample_axis(
    variable: Variable, companions: Companions, free: list[int]
) -> tuple[int | None, bool]:
    """Which of two axes counts the samples, and whether that is a guess from their lengths."""
    shape = variable.largest
    short, long = sorted(free, key=lambda axis: shape[axis])

    def matching(companion: Variable | None, width: int) -> int | None:
        size = sum(array.size for array in companion.arrays.values()) if companion else 0
        axes = [axis for axis in free if shape[axis] * width == size]
        return axes[0] if len(axes) == 1 else None

    if (by_gain := matching(companions.gain, 1)) is not None:
        return by_gain, False
    # A power of two is a likely size for an array, so it needs a wider margin.
    margin = 4 if shape[long].bit_count() == 1 else 2
    is_clear = shape[long] >= margin * shape[short] or shape[long] > MAX_ANTENNAS >= shape[short]
    by_position = matching(companions.position, 3)
    if by_position is not None:  # they may be the antennas' positions, so they cannot overrule
        return (None if is_clear and by_position == short else by_position), False
    may_be_one_link = len(shape) == 3 and shape[0] == 1 and shape[2] <= MOST_PATHS
    if may_be_one_link and (variable.first.column_major or companions.delay):
        return None, False
    return (long if is_clear and shape[long] not in USUAL_ARRAYS else None), True


def _readings(variable: Variable, names: list[str], free: list[int]) -> list[list[str]]:
    """The likely namings of the free axes, the likeliest first."""
    shape, is_cell = variable.largest, len(variable.arrays) > 1
    by_length = sorted(free, key=lambda axis: -shape[axis])
    steady = [axis for axis in free if len({other[axis] for other in variable.shapes}) == 1]
    possible = [axis for axis in reversed(steady) if shape[axis] <= MAX_ANTENNAS] or free
    if not is_cell:
        possible.sort(key=lambda axis: axis == by_length[0])
    readings = []
    for antenna in possible:
        rest = [axis for axis in by_length if axis != antenna]
        is_link = is_cell or (shape[0] == 1 and len(shape) == 3)
        for role in ("path", "sample") if is_link and rest else ("sample",):
            roles = dict.fromkeys(rest, "subcarrier") | dict.fromkeys(rest[:1], role)
            roles[antenna] = "antenna"
            readings.append([roles.get(axis, name) for axis, name in enumerate(names)])
    return readings


def _ambiguous(variable: Variable, problem: str, readings: Sequence[Sequence[str]]) -> InputError:
    if not readings:
        return InputError(f"{variable.name} is a single number. Name the array of channels.")
    lines = [f"axes: [{', '.join(filter(None, reading))}]" for reading in readings]
    note = OTHER_AXES if "subcarrier" in readings[0] else ""
    return NeedsSetting(f"{variable.name} ({variable.shape_text()}) {problem}.", lines, note)
