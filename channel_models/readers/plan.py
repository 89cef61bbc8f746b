"""How one file will be read, settled and checked before any channel is loaded."""

from dataclasses import dataclass
from functools import cached_property
from math import isfinite
from typing import Any

import numpy as np

from channel_models.arrays import MAX_ANTENNAS, AntennaArray
from channel_models.errors import InputError
from channel_models.grid import Grid
from channel_models.paths import subcarrier_offsets
from channel_models.readers import limits
from channel_models.readers.axes import (
    FOLDED_AXES,
    GRID_KEYS,
    Axes,
    fit_axes,
    parse_axes,
    parse_count,
    parse_select,
)
from channel_models.readers.axis_inference import infer_axes
from channel_models.readers.choice import NeedsSetting, choose_variable, real_only, yaml_lines
from channel_models.readers.companions import Companions, find_companions
from channel_models.readers.parts import PLAIN, parse_parts
from channel_models.readers.reduction import Reduction
from channel_models.readers.stated import stated_array, stated_sampling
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
    subcarriers: int | str = 1
    spacing_hz: float | None = None
    receive_antennas: int | str = 1
    snapshots: int | str = 1

    def __post_init__(self) -> None:
        if not isfinite(offset := self.frequency_offset_hz):
            raise InputError(f"frequency_offset_hz: must be finite, not {offset}.")
        self.axes = parse_axes(self.axes) if self.axes else None
        self.select = parse_select(self.select or {})
        self.parts = parse_parts(self.parts) if self.parts else None
        self.wanted = {
            name: parse_count(key, getattr(self, key)) for name, key in GRID_KEYS.items()
        }


@dataclass(frozen=True)
class ReadingPlan:
    """Which variable of a file holds the channels, and what happens to each of its axes."""

    variable: Variable
    companions: Companions
    reduction: Reduction
    axes: Axes  # as the user names them; for the reduction, a folded axis is the antennas
    grid: Grid
    array: AntennaArray | None
    sampling: dict[str, float]  # spacing_hz, interval_ms and speed_kmh, where they are known
    doubt: str  # a warning if the axes are a guess

    @cached_property
    def tracks(self) -> np.ndarray:
        """For each sample, the number of the stored user or track that it is a window of."""
        arrays, reduction = self.variable.arrays.values(), self.reduction
        counts = [reduction.count(array, "sample") for array in arrays]
        windows = np.repeat([reduction.windows(array) for array in arrays], counts)
        return np.repeat(np.arange(sum(counts)), windows)

    @property
    def computes_band(self) -> bool:
        """Whether the subcarriers come from paths with delays."""
        return self.reduction.offsets_hz is not None

    @property
    def unused(self) -> dict[str, int]:
        """The length of each axis of which only the first index is used, without being asked."""
        kept, select = self.reduction.kept, self.reduction.select
        return {
            name: length
            for name, length in zip(self.axes, self.variable.largest, strict=False)
            if length > 1 and kept.get(name) == 1 and name not in select
        }

    def left_out(self, share: float | None) -> str:
        """The warning that axes are `unused`. The rest holds this share of the power."""
        part = ", ".join(f"{name} 0 of {length}" for name, length in self.unused.items())
        power = "" if share is None else f", with {100 * share:.3g}% of its power"
        (line,) = yaml_lines({"select": self.reduction.select | dict.fromkeys(self.unused, 0)})
        whole = " and ".join(f"`{GRID_KEYS[name]}: all`" for name in self.unused)
        return (
            f"only part of {self.variable.name} is used: {part}{power}. Add `{line}` if that is "
            f"meant, or {whole} to use the rest."
        )

    def describe(self) -> str:
        """Such as 'H (24 x 5 x 8) as sample x subcarrier x antenna, subcarrier 0 of 5'."""
        variable, axes, offsets = self.variable, self.axes, self.reduction.offsets_hz
        shape, picks = variable.largest, self.reduction.picks(variable.first)
        steps = [f"{variable} as {' x '.join(name or '1' for name in axes[: len(shape)])}"]
        for axis, (name, length) in enumerate(zip(axes, shape, strict=False)):
            if length == 1:
                continue
            if name == "snapshot" and self.grid.snapshots > 1:
                rest = (length - self.reduction.select.get(name, 0)) % self.grid.snapshots
                left = f" with {rest} left over" * (rest > 0)
                steps.append(f"tracks cut into windows of {self.grid.snapshots} snapshots{left}")
            elif axis in picks and len(used := picks[axis]) < length:
                every = f" in steps of {used.step}" * (used.step > 1)
                which = f"s {used[0]} to {used[-1]}{every}" if len(used) > 1 else f" {used[0]}"
                steps.append(f"{name}{which} of {length}")
            elif name == "path" and offsets is None:
                steps.append("paths summed")
            elif name == "path" and offsets is not None:
                last = f" to {offsets[-1]:g}" * (len(offsets) > 1)
                steps.append(f"paths summed at {offsets[0]:g}{last} Hz from the carrier")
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
    elif first is not None and _continues(variable, first):
        axes = first.axes
    else:
        wanted = {name for name, count in hints.wanted.items() if count != 1}
        axes, doubt = infer_axes(variable, companions, files > 1, wanted)
    _check_axes(variable, axes, hints)

    unfolded = tuple("antenna" if name in FOLDED_AXES else name for name in axes)
    kept = {name: _kept(name, variable, axes, companions, hints) for name in GRID_KEYS}
    antennas = _one_antenna_count(variable, Reduction(unfolded, {}, kept, None))
    grid = Grid._make([*kept.values(), antennas if unfolded == axes else antennas // 2])
    if grid.antennas > MAX_ANTENNAS:
        raise InputError(
            f"{variable.name} would have {grid.antennas:,} antennas, above the limit of "
            f"{MAX_ANTENNAS:,}. Check the order of `axes`."
        )
    grid.check()
    is_computed = grid.subcarriers > max(_lengths("subcarrier", variable, axes), default=1)
    band = subcarrier_offsets(grid.subcarriers if is_computed else 1, hints.spacing_hz)
    offsets = band + hints.frequency_offset_hz if is_computed or hints.frequency_offset_hz else None
    if offsets is not None and len(band) < grid.subcarriers:
        raise InputError("`frequency_offset_hz` cannot move stored subcarriers. Remove it.")
    reduction = Reduction(unfolded, hints.select, kept, offsets)
    samples = sum(
        reduction.count(x, "sample") * reduction.windows(x) for x in variable.arrays.values()
    )
    limits.check_kept(variable.name, samples, grid)

    sampling = stated_sampling(variables)
    if is_computed:
        sampling["spacing_hz"] = float(band[1] - band[0])
    elif "spacing_hz" in sampling:
        picks = reduction.picks(variable.first)
        sampling["spacing_hz"] *= max((picks[n].step for n in picks), default=1)
    lengths = {"spacing_hz": grid.subcarriers}
    sampling = {key: x for key, x in sampling.items() if lengths.get(key, grid.snapshots) > 1}
    array = stated_array(variables, grid.antennas)
    return ReadingPlan(variable, companions, reduction, axes, grid, array, sampling, doubt)


def _lengths(name: str, variable: Variable, axes: Axes) -> list[int]:
    """The shortest length, among the variable's arrays, of each axis with this name."""
    shapes = [padded(shape, len(axes)) for shape in variable.shapes]
    return [min(shape[n] for shape in shapes) for n, other in enumerate(axes) if other == name]


def _kept(name: str, variable: Variable, axes: Axes, companions: Companions, hints: Hints) -> int:
    """The size of the grid along one axis, or an error if the file cannot give what is asked."""
    key, wanted = GRID_KEYS[name], hints.wanted[name]
    if wanted == 1:
        return 1
    lengths = _lengths(name, variable, axes)
    if sum(length > 1 for length in lengths) > 1:
        raise InputError(
            f"{key}: several axes of {variable} are called {name}. Rename all but one."
        )
    stored = max(lengths, default=1)
    if name == "subcarrier" and stored == 1 and axes.count("path") == 1:
        if companions.delay is None:
            raise InputError(
                f"{key}: {variable} holds paths without delays, so no subcarriers can be computed. "
                "Save the delays beside it as `delay`, in seconds."
            )
        if isinstance(wanted, str):
            raise InputError(
                f"{key}: {variable} holds paths, from which any number of subcarriers can be "
                f"computed. Give a number in place of all, such as `{key}: 13`."
            )
        return wanted
    if not lengths and (wanted != "all" or name == "subcarrier"):
        paths = ", and no paths with delays" * (name == "subcarrier")
        raise InputError(
            f"{key}: {variable} has no {name} axis{paths}. Name that axis in `axes`, or remove "
            f"`{key}`."
        )
    available = max(stored - hints.select.get(name, 0), 1)
    if isinstance(wanted, int) and wanted > available:
        raise InputError(
            f"{key}: {wanted} are asked for, and {variable} has only {available}. Ask for fewer."
        )
    return available if isinstance(wanted, str) else wanted


def _one_antenna_count(variable: Variable, reduction: Reduction) -> int:
    elements = {reduction.count(array, "antenna"): key for key, array in variable.arrays.items()}
    if len(elements) == 1:
        return next(iter(elements))
    raise NeedsSetting(
        f"the sizes of the arrays of {variable.name} differ: they have unequal antenna counts, "
        f"from {min(elements)} to {max(elements)}, and a scenario takes one.",
        [{"variable": f"{variable.name}{{{key[0] + 1}}}"} for key in elements.values()],
    )


def _continues(variable: Variable, first: ReadingPlan) -> bool:
    """Whether a matrix fits the first file's axes; a set's last file is often too short to tell."""
    axes, antennas = first.axes, first.grid.antennas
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
