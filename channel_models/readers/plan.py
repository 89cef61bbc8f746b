"""How one file will be read, settled and checked before any channel is loaded."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from channel_models.arrays import MAX_ANTENNAS, AntennaArray
from channel_models.errors import InputError
from channel_models.grid import Grid
from channel_models.paths import subcarrier_offsets
from channel_models.readers import limits
from channel_models.readers.axes import FOLDED_AXES, GRID_KEYS, Axes, fit_axes
from channel_models.readers.axis_inference import guess_axes
from channel_models.readers.choice import NeedsSetting, choose_variable, yaml_lines
from channel_models.readers.companions import Companions, find_companions
from channel_models.readers.hints import Hints, check_axes, kept_size
from channel_models.readers.reduction import Reduction
from channel_models.readers.stated import stated_array
from channel_models.readers.variables import Variable, Variables, long_axes, padded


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
    doubt: str = ""  # a warning if the axes are a guess

    @property
    def grid(self) -> Grid:
        """The size of one sample along each axis."""
        return Grid._make([*self.reduction.kept.values(), self.antennas])

    @cached_property
    def tracks(self) -> np.ndarray:
        """For each sample, the number of the stored user or track that it is a window of."""
        arrays, reduction = self.variable.arrays.values(), self.reduction
        counts = [reduction.count(array, "sample") for array in arrays]
        windows = np.repeat([reduction.windows(array) for array in arrays], counts)
        return np.repeat(np.arange(sum(counts)), windows)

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
        """Return the warning that axes are `unused`. What is used has this share of the power."""
        part = ", ".join(f"{name} 0 of {length}" for name, length in self.unused.items())
        power = "" if share is None else f", with {100 * share:.3g}% of its power"
        (line,) = yaml_lines({"select": self.reduction.select | dict.fromkeys(self.unused, 0)})
        whole = " and ".join(f"`{GRID_KEYS[name]}: all`" for name in self.unused)
        return (
            f"only part of {self.variable.name} is used: {part}{power}. Add `{line}` if that is "
            f"meant, or {whole} to use the rest."
        )

    def describe(self, frequency_offset_hz: float = 0.0) -> str:
        """Return the plan in words, such as 'H (24 x 8) as sample x antenna'.

        A `frequency_offset_hz` is stated in place of the plan's own frequencies.
        """
        variable, axes, reduction = self.variable, self.axes, self.reduction
        offsets = [frequency_offset_hz] if frequency_offset_hz else reduction.offsets_hz
        shape, picks = variable.largest, reduction.indices(reduction.shape(variable.first))
        steps = [f"{variable} as {' x '.join(name or '1' for name in axes[: len(shape)])}"]
        for axis, (name, length) in enumerate(zip(axes, shape, strict=False)):
            if length == 1:
                continue
            if name == "snapshot" and self.grid.snapshots > 1:
                rest = (length - reduction.select.get(name, 0)) % self.grid.snapshots
                left = f" with {rest} left over" * (rest > 0)
                steps.append(f"tracks cut into windows of {self.grid.snapshots} snapshots{left}")
            elif axis in picks and len(used := picks[axis]) < length:
                every = f" in steps of {used.step}" * (used.step > 1)
                which = f"s {used[0]} to {used[-1]}{every}" if len(used) > 1 else f" {used[0]}"
                steps.append(f"{name}{which} of {length}")
            elif name == "path" and offsets is not None:
                last = f" to {offsets[-1]:g}" * (len(offsets) > 1)
                steps.append(f"paths summed at {offsets[0]:g}{last} Hz from the carrier")
            elif name == "path":
                steps.append("paths summed")
        if len(long_axes(variable.cell_shape)) > 1:
            steps.append(f"pooled from a {' x '.join(map(str, variable.cell_shape))} cell")
        return ", ".join(steps)


Plan = ReadingPlan  # the released name


def plan_reading(
    variables: Variables, hints: Hints, first: ReadingPlan | None, files: int
) -> ReadingPlan:
    """Choose a file's variable, name its axes and check its sizes, without loading it.

    The file is one of a set of `files`. `first` is the plan of the first, once there is one.
    """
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
        axes, doubt = guess_axes(variable, companions, files > 1, wanted)
    check_axes(variable, axes, hints)

    unfolded = tuple("antenna" if name in FOLDED_AXES else name for name in axes)
    kept = {name: kept_size(name, variable, axes, companions, hints) for name in GRID_KEYS}
    antennas = _one_antenna_count(variable, Reduction(unfolded, {}))
    grid = Grid._make([*kept.values(), antennas if unfolded == axes else antennas // 2])
    if grid.antennas > MAX_ANTENNAS:
        raise InputError(
            f"{variable.name} would have {grid.antennas:,} antennas, above the limit of "
            f"{MAX_ANTENNAS:,}. Check the order of `axes`."
        )
    grid.check()
    reduction = Reduction(unfolded, hints.select, kept, _offsets_hz(variable, axes, grid, hints))
    samples = sum(map(reduction.samples, variable.arrays.values()))
    limits.check_kept(variable.name, samples, grid)

    array = stated_array(variables, grid.antennas)
    return ReadingPlan(variable, companions, reduction, axes, samples, grid.antennas, array, doubt)


def _offsets_hz(variable: Variable, axes: Axes, grid: Grid, hints: Hints) -> np.ndarray | None:
    """The frequencies at which paths are summed, or None if their delays are not needed."""
    offsets = subcarrier_offsets(grid.subcarriers, hints.spacing_hz) + hints.frequency_offset_hz
    stored = [axes[axis] for axis in long_axes(variable.largest)]
    is_stored = grid.subcarriers > 1 and "subcarrier" in stored
    if is_stored and hints.frequency_offset_hz:
        raise InputError("`frequency_offset_hz` cannot move stored subcarriers. Remove it.")
    return offsets if offsets.any() and not is_stored else None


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
