"""Read the channels of one file or of several."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from warnings import warn

import numpy as np

from channel_models.arrays import AntennaArray
from channel_models.errors import InputError
from channel_models.grid import Grid, squeezed
from channel_models.readers import limits
from channel_models.readers.axes import FOLDED_AXES
from channel_models.readers.choice import NeedsSetting
from channel_models.readers.companions import array_for, read_delays
from channel_models.readers.hints import Hints
from channel_models.readers.inputs import ReadingWarning, open_variables, paired_files
from channel_models.readers.offers import only_working_offers
from channel_models.readers.parts import PLAIN, check_plain, fold, interpret
from channel_models.readers.per_sample import read_companion, read_gains
from channel_models.readers.plan import ReadingPlan, plan_reading
from channel_models.readers.sources import Source, expand_sources

# Up to this size, a setting is tried on the values before it is offered, and not only planned.
TRIAL_VALUES, TRIAL_ARRAYS = 2**22, 1000


@dataclass(frozen=True, eq=False)
class Export:
    """The channels of one or more files, as `read_channels` returns them.

    Attributes
    ----------
    channels : (N, M) or (N, S, F, A, M) complex
        N samples at M antennas, at the scale and precision of the file. The five axes appear as
        soon as there are several snapshots S, subcarriers F or receive antennas A.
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
    tracks : (N,) or None
        With several snapshots, a number that the windows of one track share.
    unused : dict
        The length of each stored axis that the keys could keep, but of which one index is used.
        Paths with delays appear as `path`.

    Examples
    --------
    >>> np.savez("users.npz", H=np.full((100, 8), 1j), pg=np.full(100, -90.0))
    >>> read_channels("users.npz").description
    'users.npz (NumPy .npz): H (100 x 8) as sample x antenna; path gains from pg'
    """

    channels: np.ndarray
    path_gain_db: np.ndarray | None
    positions: np.ndarray | None
    description: str
    dropped: int = 0
    array: AntennaArray | None = None
    warnings: tuple[str, ...] = ()
    tracks: np.ndarray | None = None
    unused: dict[str, int] = field(default_factory=dict)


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
    subcarriers: int | str = 1,
    spacing_hz: float | None = None,
    receive_antennas: int | str = 1,
    snapshots: int | str = 1,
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
        The index to use on a receiver, snapshot, subcarrier or path axis, counted from 0. Where
        several are kept, this is the first.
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
    subcarriers : int or "all"
        How many of the file's subcarriers to keep, evenly spaced and as far apart as whole steps
        allow. If the file holds paths with delays, how many to compute, centred on the carrier.
    spacing_hz : float, optional
        The distance between computed subcarriers; by default 720 kHz.
    receive_antennas : int or "all"
        How many of each user's antennas to keep.
    snapshots : int or "all"
        How many consecutive snapshots make one sample. A longer track gives several samples.

    Returns
    -------
    Export

    Examples
    --------
    >>> np.save("wide.npy", np.full((100, 4, 8), 1j))
    >>> axes = ["sample", "subcarrier", "antenna"]
    >>> read_channels("wide.npy", axes=axes, select={"subcarrier": 2}).channels.shape
    (100, 8)
    >>> read_channels("wide.npy", axes=axes, subcarriers="all").channels.shape
    (100, 1, 4, 1, 8)
    """
    more = drop_invalid, subcarriers, spacing_hz, receive_antennas, snapshots
    hints = Hints(variable, axes, select, path_gain, frequency_offset_hz, parts, *more)
    files = paired_files(expand_sources(source))
    paths = [group[0] for group in files]
    exports: list[Export] = []
    first: ReadingPlan | None = None
    samples, energy, doubt, idle, in_part = 0, np.zeros(2), "", "", None
    for path, group in zip(paths, files, strict=True):
        with _planned(group, hints, first, len(files)) as (container, plan):
            first = first or plan
            if plan.grid != first.grid:
                raise InputError(
                    f"has {plan.grid}, and {paths[0]} has {first.grid}. Give each array size a "
                    "scenario of its own, and numbers in place of `all`."
                )
            if first.array and plan.array not in (None, first.array):
                raise InputError(
                    f"states another array than {paths[0]}. Give each a scenario of its own."
                )
            samples += plan.samples
            limits.check_kept("the set up to this file", samples, plan.grid)
            exports.append(_read_file(plan, hints, f"{path.name} ({container})", energy))
            doubt = doubt or (plan.doubt and f"{path.name}: {plan.doubt}")
            in_part = in_part or ((path, plan) if plan.unused else None)
            if spacing_hz and plan.grid.subcarriers > 1 and plan.reduction.offsets_hz is None:
                idle = f"{path.name}: `spacing_hz` has no effect on stored subcarriers. Remove it."
    ends = np.cumsum([len(export.channels) for export in exports])
    export = _without_invalid(_concatenate(exports), ends, paths, drop_invalid)
    is_power = hints.parts in (None, PLAIN) and 0 < energy[1] < np.inf
    share = energy[0] / energy[1] if is_power else None
    left_out = f"{in_part[0].name}: {in_part[1].left_out(share)}" if in_part else ""
    warnings = tuple(filter(None, (doubt, left_out, idle)))
    for warning in warnings:
        warn(warning, ReadingWarning, stacklevel=2)
    return replace(export, warnings=warnings)


def peek(source: Source, **hints: Any) -> tuple[int, AntennaArray | None]:
    """Return the number of antennas and the stated array, without loading the channels.

    Parameters
    ----------
    source, **hints
        As for `read_channels`. Only the first file is examined.

    Returns
    -------
    antennas : int
    array : AntennaArray or None

    Examples
    --------
    >>> np.save("set.npy", np.full((100, 8), 1j))
    >>> peek("set.npy", axes=["sample", "antenna"])
    (8, None)
    """
    grid, array = peek_grid(source, **hints)
    return grid.antennas, array


def peek_grid(source: Source, **hints: Any) -> tuple[Grid, AntennaArray | None]:
    """Like `peek`, but return the whole grid that `read_channels` would give.

    Parameters
    ----------
    source, **hints
        As for `read_channels`. Only the first file is examined.

    Returns
    -------
    grid : Grid
    array : AntennaArray or None

    Examples
    --------
    >>> np.save("wide.npy", np.full((100, 4, 8), 1j))
    >>> print(peek_grid("wide.npy", axes="sample, subcarrier, antenna", subcarriers="all")[0])
    4 subcarriers × 8 antennas
    """
    settings, files = Hints(**hints), paired_files(expand_sources(source))
    with _planned(files[0], settings, None, len(files)) as (_, plan):
        return plan.grid, plan.array


@contextmanager
def _planned(
    group: tuple[Path, ...], hints: Hints, first: ReadingPlan | None, files: int
) -> Iterator[tuple[str, ReadingPlan]]:
    """Open a file, and give its format and plan. A question keeps only the offers that work."""

    def attempt(tried: Hints) -> None:
        plan = plan_reading(variables, tried, first, files)
        size = max(plan.variable.size, plan.samples * plan.grid.size)
        if len(plan.variable.arrays) <= TRIAL_ARRAYS and size <= TRIAL_VALUES:
            _read_file(plan, tried, "", np.zeros(2))

    with open_variables(group) as (container, variables), only_working_offers(hints, attempt):
        yield container, plan_reading(variables, hints, first, files)


def _read_file(plan: ReadingPlan, hints: Hints, title: str, energy: np.ndarray) -> Export:
    channels, steps = squeezed(_read_samples(plan, energy)), plan.describe()
    if hints.parts:
        channels, steps = interpret(channels, hints.parts), f"{steps}, parts: {hints.parts}"
    elif plan.variable.is_pairs:
        check_plain(channels, plan.variable.name)
    gains, gain_note = read_gains(plan, is_named=bool(hints.path_gain))
    has_band = plan.companions.delay and "path" in plan.axes and plan.grid.subcarriers == 1
    paths = {"path": plan.reduction.count(plan.variable.first, "path")} if has_band else {}
    return Export(
        channels,
        gains,
        read_companion(plan, plan.companions.position, width=3),
        f"{title}: {steps}; {gain_note}",
        array=plan.array,
        tracks=plan.tracks if plan.grid.snapshots > 1 else None,
        unused=plan.unused | paths,
    )


def _read_samples(plan: ReadingPlan, energy: np.ndarray) -> np.ndarray:
    """Return the channels (N, S, F, A, M). `energy` gains that of the used and of all values."""
    arrays, reduction = plan.variable.arrays, plan.reduction
    shape = (plan.samples, *plan.grid[:3], reduction.count(plan.variable.first, "antenna"))
    is_single = all(np.can_cast(array.dtype, np.complex64) for array in arrays.values())
    channels = np.zeros(shape, np.complex64 if is_single else complex)
    start = 0
    for key, array in arrays.items():
        delays = None
        if reduction.offsets_hz is not None:
            stored = plan.companions.delay
            if stored is None or (delay := array_for(stored, key)) is None:
                raise InputError(
                    f"a frequency beside the carrier needs delays, and {plan.variable.name} has "
                    "none beside it. Save them as `delay`, in seconds, or remove "
                    "`frequency_offset_hz` and `subcarriers`."
                )
            delays = read_delays(delay, array, reduction.axes, stored.leaf)
        end = start + reduction.samples(array)
        energy += reduction.accumulate(array, channels[start:end], delays)
        start = end
    folded = next((name for name in plan.axes if name in FOLDED_AXES), None)
    return fold(channels, folded) if folded else channels


def _concatenate(parts: list[Export]) -> Export:
    """Join the files' exports. The list is emptied, so that no channel is held twice."""
    if len(parts) == 1:
        return parts.pop()

    def joined(arrays: list[np.ndarray | None]) -> np.ndarray | None:
        present = [array for array in arrays if array is not None]
        return np.concatenate(present) if len(present) == len(arrays) else None

    gains = joined([part.path_gain_db for part in parts])
    description = f"{len(parts)} files, the first being {parts[0].description}"
    if gains is None and any(part.path_gain_db is not None for part in parts):
        description += "; path gains are left unused, as some files lack them"
    starts = np.cumsum([0] + [len(part.channels) for part in parts])
    tracks = [x.tracks if x.tracks is None else x.tracks + starts[n] for n, x in enumerate(parts)]
    dtype = np.result_type(*{part.channels.dtype for part in parts})
    whole = replace(
        parts[0],
        channels=np.empty((starts[-1], *parts[0].channels.shape[1:]), dtype),
        path_gain_db=gains,
        positions=joined([part.positions for part in parts]),
        description=description,
        tracks=joined(tracks),
    )
    while parts:
        whole.channels[starts[len(parts) - 1] : starts[len(parts)]] = parts[-1].channels
        parts.pop()
    return whole


def _without_invalid(whole: Export, ends: np.ndarray, paths: list[Path], drop: bool) -> Export:
    """Refuse or drop invalid samples. `ends` holds where each file's samples end."""
    rows = whole.channels.reshape(len(whole.channels), -1)
    with np.errstate(invalid="ignore"):
        not_finite = ~np.isfinite(rows.sum(axis=1, dtype=complex))  # needs no large mask
    zero = ~rows.any(axis=1)
    invalid = not_finite | zero
    counts = {"NaN or infinite": not_finite.sum(), "all zero": zero.sum()}
    if whole.path_gain_db is not None:
        counts["without a finite path gain"] = (~np.isfinite(whole.path_gain_db) & ~invalid).sum()
        invalid |= ~np.isfinite(whole.path_gain_db)
    if not invalid.any():
        return whole

    path = paths[int(np.searchsorted(ends, invalid.argmax(), side="right"))]
    kinds = ", ".join(f"{count} {kind}" for kind, count in counts.items() if count)
    problem = f"{invalid.sum()} of {len(invalid)} samples are invalid ({kinds})"
    where = f"{path}: " if len(paths) == 1 else f"{path} is the first file with a fault: "
    if invalid.all():
        is_empty_part = zero.all() and set(whole.unused) - {"path"}
        remedy = " If only the first index is empty, choose another with `select`."
        raise InputError(f"{where}{problem}. Check the export.{remedy * bool(is_empty_part)}")
    if not drop:
        raise NeedsSetting(f"{where}{problem}.", [{"drop_invalid": True}], " It leaves them out.")
    by_sample = ("channels", "path_gain_db", "positions", "tracks")
    valid = {key: x[~invalid] for key in by_sample if (x := getattr(whole, key)) is not None}
    description = f"{whole.description}; {problem} and were dropped"
    return replace(whole, **valid, description=description, dropped=int(invalid.sum()))
