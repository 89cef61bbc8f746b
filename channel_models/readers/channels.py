"""Read the channels of one file or of several."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from warnings import warn

import numpy as np

from channel_models.arrays import AntennaArray
from channel_models.errors import InputError
from channel_models.readers import limits
from channel_models.readers.axes import FOLDED_AXES
from channel_models.readers.choice import NeedsSetting, Option
from channel_models.readers.companions import array_for, read_delays
from channel_models.readers.inputs import ReadingWarning, open_variables, paired_files
from channel_models.readers.parts import PLAIN, check_plain, fold, interpret
from channel_models.readers.per_sample import read_companion, read_gains
from channel_models.readers.plan import Hints, ReadingPlan, plan_reading
from channel_models.readers.sources import Source, expand_sources

# Up to this size, a setting is tried on the values before it is offered, and not only planned.
TRIAL_VALUES, TRIAL_ARRAYS = 2**22, 1000


@dataclass(frozen=True, eq=False)
class Export:
    """The channels of one or more files, as `read_channels` returns them.

    Attributes
    ----------
    channels : (N, M) complex
        N samples at M antennas, at the scale and precision of the file.
    path_gain_db : (N,) or None
        Each sample's gain in dB, if the file stores it.
    positions : (N, 3) or None
        Each user's position, if the file stores it.
    description : str
        Which variable was read, and how its axes were understood.
    dropped : int
        The number of invalid samples that `drop_invalid` left out.
    array : AntennaArray or None
        The array that the file states.
    warnings : tuple of str
        What was guessed or left unused, with the line that settles it.
    """

    channels: np.ndarray
    path_gain_db: np.ndarray | None
    positions: np.ndarray | None
    description: str
    dropped: int = 0
    array: AntennaArray | None = None
    warnings: tuple[str, ...] = ()


def read_channels(
    source: Source,
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    *,
    select: Mapping[str, int] | None = None,
    path_gain: str | None = None,
    frequency_offset_hz: float = 0.0,
    drop_invalid: bool = False,
    parts: str | None = None,
) -> Export:
    """Read channels that a simulator or a measurement has saved.

    The keys are those of a scenario. Most files need none: where one is needed, the error or a
    `ReadingWarning` holds the line to add.

    Parameters
    ----------
    source : path or list of paths
        A MAT, HDF5, NumPy or Octave file, a folder, a pattern, or a list of these.
    variable : str, optional
        The variable that holds the channels. By default, the only one that can.
    axes : sequence of str, optional
        A name for each axis, in the order that MATLAB or NumPy shows them: sample, antenna,
        receiver, path, snapshot, subcarrier or complex.
    select : mapping, optional
        The index to use on a receiver, snapshot, subcarrier or path axis, counted from 0.
    path_gain : str, optional
        The variable that holds each sample's gain in dB. Usual names are found without it.
    frequency_offset_hz : float
        The offset f from the carrier at which paths with coefficients a and delays τ are summed:
        h = Σ a exp(-j 2π f τ).
    drop_invalid : bool
        Leave out samples that are NaN, infinite or all zero, which are otherwise an error.
    parts : str, optional
        What a pair of real numbers means: real_imag, magnitude_phase, magnitude_degrees, either of
        these two reversed, or 'offset 0.5'.

    Returns
    -------
    Export

    Examples
    --------
    >>> np.save("wide.npy", np.full((100, 4, 8), 1j))
    >>> axes = ["sample", "subcarrier", "antenna"]
    >>> read_channels("wide.npy", axes=axes, select={"subcarrier": 2}).channels.shape
    (100, 8)
    """
    hints = Hints(variable, axes, select, path_gain, frequency_offset_hz, drop_invalid, parts)
    files = paired_files(expand_sources(source))
    paths = [group[0] for group in files]
    exports: list[Export] = []
    first: ReadingPlan | None = None
    values, energy, doubt, in_part = 0, np.zeros(2), "", None
    for path, group in zip(paths, files, strict=True):
        with _planned(group, hints, first, len(files)) as (container, plan):
            first = first or plan
            if plan.antennas != first.antennas:
                raise InputError(
                    f"has {plan.antennas} antennas, and {paths[0]} has {first.antennas}. "
                    "Give each array size a scenario of its own."
                )
            if first.array and plan.array not in (None, first.array):
                raise InputError(
                    f"states another array than {paths[0]}. Give each a scenario of its own."
                )
            values += plan.samples * plan.antennas
            limits.check_limit("the set up to this file", values, limits.MAX_VALUES, "values")
            exports.append(_read_file(plan, hints, f"{path.name} ({container})", energy))
            doubt = doubt or (plan.doubt and f"{path.name}: {plan.doubt}")
            in_part = in_part or (plan if plan.left_out(None) else None)
    export = _without_invalid(_concatenate(exports), exports, paths, drop_invalid)
    share = energy[0] / energy[1] if hints.parts in (None, PLAIN) else None
    left_out = f"{paths[0].name}: {in_part.left_out(share)}" if in_part else ""
    warnings = tuple(filter(None, (doubt, left_out)))
    for warning in warnings:
        warn(warning, ReadingWarning, stacklevel=2)
    return replace(export, warnings=warnings)


def peek(source: Source, **hints: Any) -> tuple[int, AntennaArray | None]:
    """Return the number of antennas and the stated array, without loading the channels.

    Parameters
    ----------
    source, **hints
        As for `read_channels`. Only the first file is examined.

    Examples
    --------
    >>> np.save("set.npy", np.full((100, 8), 1j))
    >>> peek("set.npy", axes=["sample", "antenna"])
    (8, None)
    """
    settings, files = Hints(**hints), paired_files(expand_sources(source))
    with _planned(files[0], settings, None, len(files)) as (_, plan):
        return plan.antennas, plan.array


@contextmanager
def _planned(
    group: tuple[Path, ...], hints: Hints, first: ReadingPlan | None, files: int
) -> Iterator[tuple[str, ReadingPlan]]:
    """Open a file, and give its format and plan. A question keeps only the offers that work."""

    def attempt(option: Option) -> None:
        plan = plan_reading(variables, tried := replace(hints, **option), first, files)
        if len(plan.variable.arrays) <= TRIAL_ARRAYS and plan.variable.size <= TRIAL_VALUES:
            _read_file(plan, tried, "", np.zeros(2))

    with open_variables(group) as (container, variables):
        try:
            yield container, plan_reading(variables, hints, first, files)
        except NeedsSetting as question:
            raise question.tried(attempt) from None


def _read_file(plan: ReadingPlan, hints: Hints, title: str, energy: np.ndarray) -> Export:
    channels = _read_samples(plan, hints.frequency_offset_hz, energy)
    steps = plan.describe(hints.frequency_offset_hz)
    if hints.parts:
        channels, steps = interpret(channels, hints.parts), f"{steps}, parts: {hints.parts}"
    elif plan.variable.is_pairs:
        check_plain(channels, plan.variable.name)
    gains, gain_note = read_gains(plan, is_named=bool(hints.path_gain))
    positions = read_companion(plan, plan.companions.position, width=3)
    return Export(channels, gains, positions, f"{title}: {steps}; {gain_note}", array=plan.array)


def _read_samples(plan: ReadingPlan, offset_hz: float, energy: np.ndarray) -> np.ndarray:
    arrays, reduction = plan.variable.arrays, plan.reduction
    stored = reduction.count(plan.variable.first, "antenna")
    is_single = all(np.can_cast(array.dtype, np.complex64) for array in arrays.values())
    channels = np.zeros((plan.samples, stored), np.complex64 if is_single else complex)
    start = 0
    for key, array in arrays.items():
        turns = None
        if offset_hz:
            if (delay := array_for(plan.companions.delay, key)) is None:
                raise InputError(
                    f"`frequency_offset_hz` needs delays, and {plan.variable.name} has none "
                    "beside it. Save them as `delay`, in seconds, or remove the setting."
                )
            turns = read_delays(delay, array, reduction.axes)
            turns *= offset_hz
        end = start + reduction.count(array, "sample")
        energy += reduction.channels(array, channels[start:end], turns)
        start = end
    folded = next((name for name in plan.axes if name in FOLDED_AXES), None)
    return fold(channels, folded) if folded else channels


def _concatenate(parts: list[Export]) -> Export:
    if len(parts) == 1:
        return parts[0]

    def joined(arrays: list[np.ndarray | None]) -> np.ndarray | None:
        present = [array for array in arrays if array is not None]
        return np.concatenate(present) if len(present) == len(arrays) else None

    gains = joined([part.path_gain_db for part in parts])
    description = f"{len(parts)} files, the first being {parts[0].description}"
    if gains is None and any(part.path_gain_db is not None for part in parts):
        description += "; path gains are left unused, as some files lack them"
    channels = np.concatenate([part.channels for part in parts])
    positions = joined([part.positions for part in parts])
    return Export(channels, gains, positions, description, array=parts[0].array)


def _without_invalid(whole: Export, parts: list[Export], paths: list[Path], drop: bool) -> Export:
    not_finite = ~np.isfinite(whole.channels).all(axis=1)
    zero = ~whole.channels.any(axis=1)
    invalid = not_finite | zero
    counts = {"NaN or infinite": not_finite.sum(), "all zero": zero.sum()}
    if whole.path_gain_db is not None:
        counts["without a finite path gain"] = (~np.isfinite(whole.path_gain_db) & ~invalid).sum()
        invalid |= ~np.isfinite(whole.path_gain_db)
    if not invalid.any():
        return whole

    ends = np.cumsum([len(part.channels) for part in parts])
    path = paths[int(np.searchsorted(ends, invalid.argmax(), side="right"))]
    kinds = ", ".join(f"{count} {kind}" for kind, count in counts.items() if count)
    problem = f"{invalid.sum()} of {len(invalid)} samples are invalid ({kinds})"
    where = f"{path}: " if len(paths) == 1 else f"{path} is the first file with a fault: "
    if invalid.all():
        raise InputError(f"{where}{problem}. Check the export.")
    if not drop:
        raise NeedsSetting(f"{where}{problem}.", [{"drop_invalid": True}], " It leaves them out.")
    return Export(
        whole.channels[~invalid],
        None if whole.path_gain_db is None else whole.path_gain_db[~invalid],
        None if whole.positions is None else whole.positions[~invalid],
        f"{whole.description}; {problem} and were dropped",
        int(invalid.sum()),
        whole.array,
    )
