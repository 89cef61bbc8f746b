"""How one file will be read, settled and checked before any channel is loaded."""

from dataclasses import dataclass
from math import isfinite
from typing import Any

from channel_models.arrays import MAX_ANTENNAS, AntennaArray
from channel_models.errors import InputError
from channel_models.readers import limits
from channel_models.readers.axes import (
    FOLDED_AXES,
    PICKED_AXES,
    Axes,
    fit_axes,
    parse_axes,
    parse_select,
)
from channel_models.readers.axis_inference import infer_axes
from channel_models.readers.choice import NeedsSetting, choose_variable, real_only, yaml_lines
from channel_models.readers.companions import Companions, find_companions
from channel_models.readers.parts import PLAIN, parse_parts
from channel_models.readers.reduction import Reduction
from channel_models.readers.stated import stated_array
from channel_models.readers.variables import Variable, Variables, long_axes, padded


@dataclass
class Hints:
    """The keys of `read_channels`. They are checked, and names take their standard form."""

    variable: str | None = None
    axes: Any = None
    select: Any = None
    path_gain: str | None = None
    frequency_offset_hz: float = 0.0
    drop_invalid: bool = False
    parts: str | None = None

    def __post_init__(self) -> None:
        if not isfinite(offset := self.frequency_offset_hz):
            raise InputError(f"frequency_offset_hz: must be finite, not {offset}.")
        self.axes = parse_axes(self.axes) if self.axes else None
        self.select = parse_select(self.select or {})
        self.parts = parse_parts(self.parts) if self.parts else None


@dataclass(frozen=True)
class ReadingPlan:
    """Which variable of a file holds the channels, and what happens to each of its axes."""

    variable: Variable
    companions: Companions
    reduction: Reduction
    axes: Axes  # as the user names them; for the reduction, a folded axis is the antennas
    samples: int
    antennas: int
    array: AntennaArray | None
    doubt: str  # a warning if the axes are a guess

    def left_out(self, share: float | None) -> str:
        """A warning if the scenario did not ask for the part that is used, of this much power."""
        unasked = {
            name: length
            for name, length in zip(self.axes, self.variable.largest, strict=False)
            if length > 1 and name in PICKED_AXES and name not in self.reduction.select
        }
        if not unasked:
            return ""
        part = ", ".join(f"{name} 0 of {length}" for name, length in unasked.items())
        power = "" if share is None else f", with {100 * share:.3g}% of its power"
        (line,) = yaml_lines({"select": self.reduction.select | dict.fromkeys(unasked, 0)})
        return f"only part of {self.variable.name} is used: {part}{power}. Add `{line}` if meant."

    def describe(self, frequency_offset_hz: float) -> str:
        """Such as 'H (24 x 5 x 8) as sample x subcarrier x antenna, subcarrier 0 of 5'."""
        variable, axes = self.variable, self.axes
        shape = variable.largest
        names = " x ".join(name or "1" for name in axes[: len(shape)])
        steps = [f"{variable} as {names}"]
        for name, length in zip(axes, shape, strict=False):
            if length > 1 and (name in PICKED_AXES or name in self.reduction.select):
                steps.append(f"{name} {self.reduction.select.get(name, 0)} of {length}")
            elif length > 1 and name == "path":
                offset = f" at {frequency_offset_hz:g} Hz from the carrier"
                steps.append("paths summed" + (offset if frequency_offset_hz else ""))
        if len(long_axes(variable.cell_shape)) > 1:
            steps.append(f"pooled from a {' x '.join(map(str, variable.cell_shape))} cell")
        return ", ".join(steps)


def plan_reading(
    variables: Variables, hints: Hints, first: ReadingPlan | None, files: int
) -> ReadingPlan:
    """The plan for one of a set's files; `first` is that of the first, once there is one."""
    variable = choose_variable(variables, hints.variable)
    other = variables.others.get(variable.name)
    if other is not None and other.remedy:
        raise InputError(f"part of {variable.name} is {other.kind}. {other.remedy}")
    limits.check_limit(variable.name, variable.nbytes, limits.MAX_VARIABLE_BYTES, "bytes")
    companions = find_companions(variables, variable, hints.path_gain)

    doubt = ""
    if hints.axes is not None:
        axes = fit_axes(hints.axes, variable)
    elif first is not None and _continues(variable, first.axes, first.antennas):
        axes = first.axes
    else:
        axes, doubt = infer_axes(variable, companions, has_siblings=files > 1)
    _check_axes(variable, axes, hints)

    unfolded = tuple("antenna" if name in FOLDED_AXES else name for name in axes)
    reduction = Reduction(unfolded, hints.select)
    antennas = _one_antenna_count(variable, reduction) // (1 if unfolded == axes else 2)
    samples = sum(reduction.count(array, "sample") for array in variable.arrays.values())
    limits.check_limit(variable.name, samples * antennas, limits.MAX_VALUES, "channel values")
    if antennas > MAX_ANTENNAS:
        raise InputError(
            f"{variable.name} would have {antennas:,} antennas, above the limit of "
            f"{MAX_ANTENNAS:,}. Check the order of `axes`."
        )
    array = stated_array(variables, antennas)
    return ReadingPlan(variable, companions, reduction, axes, samples, antennas, array, doubt)


def _one_antenna_count(variable: Variable, reduction: Reduction) -> int:
    elements = {reduction.count(array, "antenna"): key for key, array in variable.arrays.items()}
    if len(elements) == 1:
        return next(iter(elements))
    raise NeedsSetting(
        f"the sizes of the arrays of {variable.name} differ: they have unequal antenna counts, "
        f"from {min(elements)} to {max(elements)}, and a scenario takes one.",
        [{"variable": f"{variable.name}{{{key[0] + 1}}}"} for key in elements.values()],
    )


def _continues(variable: Variable, axes: Axes, antennas: int) -> bool:
    """Whether a matrix fits the first file's axes; a set's last file is often too short to tell."""
    shape = padded(variable.largest, len(axes) if variable.first.column_major else 0)
    if len(variable.arrays) > 1 or len(shape) != len(axes) or variable.first.axes:
        return False
    lengths = {"": 1, "receiver": 1, "snapshot": 1, "antenna": antennas, "complex": 2}
    fits = all(lengths.get(name, n) == n for name, n in zip(axes, shape, strict=True))
    return fits and variable.is_complex != ("complex" in axes)


def _check_axes(variable: Variable, axes: Axes, hints: Hints) -> None:
    holders = [(axis, name) for axis, name in enumerate(axes) if name in ("complex", *FOLDED_AXES)]
    if not (holders or variable.is_complex):
        raise real_only(variable)
    for axis, name in holders:
        is_pair = name == "complex"
        if variable.is_complex or not all(
            shape[axis] == 2 if is_pair else shape[axis] % 2 == 0 for shape in variable.shapes
        ):
            raise InputError(
                f"the axis called {name} must have {'length 2' if is_pair else 'an even length'} "
                f"in a real array, and {variable} has no such "
                "axis there. Check `axes`."
            )
    if hints.parts not in (None, PLAIN) and "path" in axes:
        raise InputError(
            f"paths cannot be summed with `parts: {hints.parts}`. Export complex coefficients."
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
