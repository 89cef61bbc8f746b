"""Read the channels of one file or of several."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import isfinite
from pathlib import Path
from typing import Any
from warnings import warn

import numpy as np

from channel_models.arrays import AntennaArray
from channel_models.errors import InputError
from channel_models.readers import limits
from channel_models.readers.axes import FOLDED_AXES, parse_axes, parse_select
from channel_models.readers.choice import NeedsSetting
from channel_models.readers.companions import array_for, read_delays
from channel_models.readers.inputs import ReadingWarning, open_variables, paired_files
from channel_models.readers.offers import only_working_offers
from channel_models.readers.parts import PLAIN, check_plain, fold, interpret, parse_parts
from channel_models.readers.per_sample import read_companion, read_gains
from channel_models.readers.plan import Hints, Plan, plan_reading
from channel_models.readers.sources import Source, expand_sources

# Up to this size, a setting is tried on the values before it is offered, and not only planned.
TRIAL_VALUES, TRIAL_ARRAYS = 2**22, 1000


@dataclass(frozen=True, eq=False)
class Export:
    """channels (N, M), complex and as stored; path_gain_db (N,) and positions (N, 3) or None.

    description says how the files were read, and dropped counts the invalid samples left out.
    array is the shape that the files state, if they do. warnings say what was guessed or left out.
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
    """Read narrowband channels from a file, a folder, a pattern or a list of these.

    variable and axes settle what a file leaves open. Axes are named in the order that MATLAB or
    NumPy shows them: sample, antenna, receiver, path, snapshot, subcarrier or complex. select
    gives the index to use on a receiver, snapshot or subcarrier axis (default 0). path_gain names
    the variable with the gains in dB. Paths with coefficients a_l and delays τ_l become
    h = Σ_l a_l exp(-j 2π frequency_offset_hz τ_l). Samples that are NaN, infinite or all zero
    are an error unless drop_invalid is set. parts says what pairs of real numbers mean:
    real_imag, magnitude_phase, magnitude_degrees, either of these two reversed, or 'offset 0.5'.
    """
    hints = _parse_hints(variable, axes, select, path_gain, frequency_offset_hz, parts)
    files = paired_files(expand_sources(source))
    paths = [group[0] for group in files]
    exports: list[Export] = []
    first: Plan | None = None
    values, energy = 0, np.zeros(2)
    doubts: dict[tuple[str, ...], str] = {}
    parts_used: dict[str, Plan] = {}
    for path, group in zip(paths, files, strict=True):
        with open_variables(group) as (container, variables):
            planner = partial(plan_reading, variables, first=first, files=len(paths))
            with only_working_offers(hints, partial(_try, planner)):
                plan = planner(hints)
                first = first or plan
                if plan.antennas != first.antennas:
                    raise InputError(
                        f"has {plan.antennas} antennas, and {paths[0]} has {first.antennas}. "
                        "Give each array size a scenario of its own."
                    )
                values += plan.samples * plan.antennas
                limits.check_limit("the set up to this file", values, limits.MAX_VALUES, "values")
                exports.append(_read_file(plan, hints, f"{path.name} ({container})", energy))
                doubts.setdefault(plan.axes, plan.doubt and f"{path.name}: {plan.doubt}")
                parts_used.setdefault(plan.left_out(None), plan)
            if plan.array not in (None, first.array) and first.array is not None:
                raise InputError(
                    f"states another array than {paths[0]}. Give each a scenario of its own."
                )
    export = _without_invalid(_concatenate(exports), exports, paths, drop_invalid)
    share = energy[0] / energy[1] if hints.parts in (None, PLAIN) else None
    left_out = [f"{paths[0].name}: {p.left_out(share)}" for text, p in parts_used.items() if text]
    warnings = (*filter(None, doubts.values()), *left_out[:1])
    for warning in warnings:
        warn(warning, ReadingWarning, stacklevel=2)
    return replace(export, warnings=warnings)


def peek(source: Source, **hints: Any) -> tuple[int, AntennaArray | None]:
    """The number of antennas and the stated array, without loading the channels.

    Takes the arguments of `read_channels`. Only the first file is opened.
    """
    hints.pop("drop_invalid", None)
    settings, files = _parse_hints(**hints), paired_files(expand_sources(source))
    with open_variables(files[0]) as (_, variables):
        planner = partial(plan_reading, variables, first=None, files=len(files))
        with only_working_offers(settings, partial(_try, planner)):
            plan = planner(settings)
    return plan.antennas, plan.array


def _parse_hints(
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    select: Mapping[str, int] | None = None,
    path_gain: str | None = None,
    frequency_offset_hz: float = 0.0,
    parts: str | None = None,
) -> Hints:
    if not isfinite(frequency_offset_hz):
        raise InputError(f"frequency_offset_hz: must be finite, not {frequency_offset_hz}.")
    names, picks = parse_axes(axes) if axes else None, parse_select(select or {})
    meaning = parse_parts(parts) if parts else None
    return Hints(variable, names, picks, path_gain, frequency_offset_hz, meaning)


def _try(planner: Callable[[Hints], Plan], hints: Hints) -> None:
    plan = planner(hints)
    arrays = plan.variable.arrays.values()
    if len(arrays) <= TRIAL_ARRAYS and sum(array.size for array in arrays) <= TRIAL_VALUES:
        _read_file(plan, hints, "", np.zeros(2))


def _read_file(plan: Plan, hints: Hints, title: str, energy: np.ndarray) -> Export:
    channels = _read_samples(plan, hints.frequency_offset_hz, energy)
    steps = plan.describe(hints.frequency_offset_hz)
    if hints.parts:
        channels, steps = interpret(channels, hints.parts), f"{steps}, parts: {hints.parts}"
    elif plan.variable.is_pairs:
        check_plain(channels, plan.variable.name)
    gains, gain_note = read_gains(plan, is_named=bool(hints.path_gain))
    positions = read_companion(plan, plan.companions.position, width=3)
    return Export(channels, gains, positions, f"{title}: {steps}; {gain_note}", array=plan.array)


def _read_samples(plan: Plan, offset_hz: float, energy: np.ndarray) -> np.ndarray:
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
