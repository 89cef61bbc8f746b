"""How one file will be read, settled and checked before any channel is loaded."""

from dataclasses import dataclass

from channel_models.arrays import MAX_ANTENNAS
from channel_models.errors import InputError
from channel_models.readers import limits
from channel_models.readers.axes import PICKED_AXES, Axes, fit_axes
from channel_models.readers.axis_inference import infer_axes, real_only
from channel_models.readers.choice import choose_variable
from channel_models.readers.companions import Companions, find_companions
from channel_models.readers.reduction import Reduction
from channel_models.readers.variables import Variable, Variables, long_axes, padded


@dataclass(frozen=True)
class Hints:
    """The user's settings, with axis names in their standard form."""

    variable: str | None
    axes: Axes | None
    select: dict[str, int]
    path_gain: str | None
    frequency_offset_hz: float


@dataclass(frozen=True)
class Plan:
    variable: Variable
    companions: Companions
    reduction: Reduction
    is_guess: bool  # the axes were told apart by their lengths alone
    samples: int
    antennas: int

    def describe(self, frequency_offset_hz: float) -> str:
        """Such as 'H (24 x 5 x 8) as sample x subcarrier x antenna, subcarrier 0 of 5'."""
        variable, axes = self.variable, self.reduction.axes
        shape = variable.largest
        names = " x ".join(name or "1" for name in axes[: len(shape)])
        steps = [f"{variable.name} ({variable.shape_text()}) as {names}"]
        for name, length in zip(axes, shape, strict=False):
            if length > 1 and (name in PICKED_AXES or name in self.reduction.select):
                steps.append(f"{name} {self.reduction.select.get(name, 0)} of {length}")
            elif length > 1 and name == "path":
                offset = f" at {frequency_offset_hz:g} Hz from the carrier"
                steps.append("paths summed" + (offset if frequency_offset_hz else ""))
        if len(long_axes(variable.cell_shape)) > 1:
            steps.append(f"pooled from a {' x '.join(map(str, variable.cell_shape))} cell")
        return ", ".join(steps)


def plan_reading(variables: Variables, hints: Hints, earlier: tuple[Axes, int] | None) -> Plan:
    """`earlier` holds the axes and the antenna count of the set's first file."""
    variable = choose_variable(variables, hints.variable)
    other = variables.others.get(variable.name)
    if other is not None and other.remedy:
        raise InputError(f"part of {variable.name} is {other.kind}. {other.remedy}")
    size = sum(array.size * array.dtype.itemsize for array in variable.arrays.values())
    limits.check_limit(variable.name, size, limits.MAX_VARIABLE_BYTES, "bytes")
    companions = find_companions(variables, variable, hints.path_gain)

    if hints.axes is not None:
        axes, is_guess = fit_axes(hints.axes, variable), False
    elif earlier is not None and _continues(variable, *earlier):
        axes, is_guess = earlier[0], False
    else:
        axes, is_guess = infer_axes(variable, companions)
    _check_axes(variable, axes, hints)

    reduction = Reduction(axes, hints.select)
    counts = sorted({reduction.count(array, "antenna") for array in variable.arrays.values()})
    if len(counts) > 1:
        raise InputError(
            f"the arrays of {variable.name} have unequal antenna counts, from {counts[0]} to "
            f"{counts[-1]}. Check `axes`, or export one array size to a file."
        )
    samples = sum(reduction.count(array, "sample") for array in variable.arrays.values())
    limits.check_limit(variable.name, samples * counts[0], limits.MAX_VALUES, "channel values")
    if counts[0] > MAX_ANTENNAS:
        raise InputError(
            f"{variable.name} would have {counts[0]:,} antennas, above the limit of "
            f"{MAX_ANTENNAS:,}. Check the order of `axes`."
        )
    return Plan(variable, companions, reduction, is_guess, samples, counts[0])


def _continues(variable: Variable, axes: Axes, antennas: int) -> bool:
    """Whether a matrix fits the first file's axes; a set's last file is often too short to tell."""
    shape = padded(variable.largest, len(axes) if variable.first.column_major else 0)
    if len(variable.arrays) > 1 or len(shape) != len(axes) or variable.first.axes:
        return False
    lengths = {"": 1, "receiver": 1, "snapshot": 1, "antenna": antennas, "complex": 2}
    fits = all(lengths.get(name, n) == n for name, n in zip(axes, shape, strict=True))
    return fits and variable.is_complex != ("complex" in axes)


def _check_axes(variable: Variable, axes: Axes, hints: Hints) -> None:
    if "complex" not in axes and not variable.is_complex:
        raise real_only(variable)
    if "complex" in axes:
        lengths = {shape[axes.index("complex")] for shape in variable.shapes}
        if variable.is_complex or lengths != {2}:
            raise InputError(
                "the axis called complex must have length 2 in a real array, and "
                f"{variable.name} ({variable.shape_text()}) has no such axis there. Check `axes`."
            )
    for name, index in hints.select.items():
        if name not in axes and index > 0:
            raise InputError(
                f"`select` names a {name} axis, and {variable.name} has none. "
                "Name it in `axes`, or remove it from `select`."
            )
    if hints.frequency_offset_hz and axes.count("path") != 1:
        raise InputError(
            f"`frequency_offset_hz` needs one path axis with delays, and {variable.name} has "
            f"{axes.count('path')}. Remove it, or name the path axis in `axes`."
        )
