"""A channel set: normalised channels, split into training and held-out samples."""

import json
from dataclasses import dataclass
from hashlib import blake2b
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from channel_models.array_evidence import examine
from channel_models.errors import InputError, suggest
from channel_models.grid import Grid, on_grid, squeezed
from channel_models.storage import create_stored, open_stored, to_json

KIND = "channel set"
FORMAT_VERSION = 2  # channels with five axes; sets of (N, M) are still written as version 1
NORMALISATIONS = ("auto", "path_gain", "per_sample", "set")

# Fading alone spreads the powers by at most 18 dB (a single Rayleigh path).
FADING_SPREAD_DB = 25.0
# Gains that belong to the channels narrow the spread; this much widening is not chance.
WIDENING_DB = 3.0
# What fading and an element's pattern leave after normalising.
USUAL_SPREAD_DB = 20.0
LARGEST_GAIN_DB = 500
FEWEST_TRACKS, MOST_TRACKS = 20, 2000  # to tell whether snapshots are related


@dataclass(frozen=True, eq=False)
class ChannelSet:
    """Normalised channels, split into those that are learned from and those that are scored.

    Attributes
    ----------
    training, held_out : (N, M) or (N, S, F, A, M) complex
        Over both, the mean power of an entry is 1. Sets with five axes have single precision.
    source : dict
        Where the channels came from, which normalisation was applied, what they show of the array
        (`array_evidence`) and what the user should be told (`warnings`).

    Examples
    --------
    >>> prepared = prepare_channel_set(np.exp(1j * np.arange(80).reshape(10, 8)), None, source={})
    >>> len(prepared.training), len(prepared.held_out), prepared.source["normalisation"]
    (8, 2, 'set')
    """

    training: np.ndarray
    held_out: np.ndarray
    source: dict[str, Any]

    @property
    def grid(self) -> Grid:
        """The size of one channel along each axis."""
        return Grid.of(self.training)


def prepare_channel_set(
    channels: np.ndarray,
    path_gain_db: np.ndarray | None,
    *,
    normalisation: str = "auto",
    held_out_share: float = 0.2,
    seed: int = 0,
    source: dict[str, Any],
    tracks: np.ndarray | None = None,
    overwrite: bool = False,
) -> ChannelSet:
    """Normalise channels, and split them at random into training and held-out samples.

    Copies of a channel, and windows of one track, stay on one side of the split, so that held-out
    channels are truly unseen.

    Parameters
    ----------
    channels : (N, M) or (N, S, F, A, M) complex
    path_gain_db : (N,) or None
        Each sample's gain in dB.
    normalisation : {"auto", "path_gain", "per_sample", "set"}
        What each sample is divided by: its gain, its own norm, or nothing. `auto` takes the gains
        if there are any. One factor then brings the mean power of an entry to 1.
    held_out_share : float
        The share of the distinct samples that is held out.
    seed : int
        Decides the split.
    source : dict
        A record of the channels' origin, which is kept with the set.
    tracks : (N,), optional
        A number that the windows of one track share.
    overwrite : bool
        Allows the result to take the memory of `channels`, which must not be used afterwards.

    Returns
    -------
    ChannelSet

    Examples
    --------
    >>> channels = np.exp(1j * np.arange(80).reshape(10, 8))
    >>> prepare_channel_set(channels, None, source={}).held_out.shape
    (2, 8)
    """
    if normalisation not in NORMALISATIONS:
        raise InputError(
            f"normalisation: '{normalisation}' is unknown. {suggest(normalisation, NORMALISATIONS)}"
        )
    if not 0 < held_out_share < 1:
        raise InputError(f"held_out_share: must lie between 0 and 1, not {held_out_share}.")
    channels = squeezed(np.asarray(channels))
    powers = _powers(channels)
    if not (np.isfinite(powers).all() and powers.all()):
        raise InputError("channels: some samples are NaN, infinite or all zero. Remove them.")
    if path_gain_db is not None and normalisation in ("auto", "path_gain"):
        path_gain_db = np.ravel(path_gain_db)  # MATLAB's vectors arrive as (N, 1) or (1, N)
        if len(path_gain_db) not in (1, len(channels)) or not np.isfinite(path_gain_db).all():
            raise InputError(f"path_gain_db: give {len(channels)} finite gains, one per sample.")
    held_out, distinct = _choose_held_out(channels, tracks, held_out_share, seed)
    if normalisation == "auto":
        normalisation = choose_normalisation(channels, path_gain_db)
    amplitudes = _amplitudes(powers, path_gain_db, normalisation)
    if channels.ndim == 2:
        normalised = np.array(channels, dtype=complex, order="C") / amplitudes[:, None]
        normalised *= np.sqrt(channels.shape[1] / _powers(normalised).mean())
        evidence, normalised = examine(normalised), normalised[np.argsort(held_out, kind="stable")]
    else:
        scales = np.sqrt(channels[0].size / np.mean(powers / amplitudes**2)) / amplitudes
        evidence, normalised = examine(channels), _scaled(channels, scales, overwrite)
        _move_to_the_end(normalised, held_out)
    warnings = spread_warnings(normalised, None, normalisation)
    warnings += _empty_subcarriers(normalised) + _unrelated_snapshots(normalised)
    details = {
        "normalisation": normalisation,
        "distinct_samples": distinct,
        "array_evidence": evidence,
        "warnings": [*source.get("warnings", []), *warnings],
    }
    training = np.count_nonzero(~held_out)
    return ChannelSet(normalised[:training], normalised[training:], source | details)


def _scaled(channels: np.ndarray, scales: np.ndarray, overwrite: bool) -> np.ndarray:
    """The scaled channels in single precision, if allowed at the start of their own memory."""
    if overwrite and channels.dtype.kind == "c" and channels.flags.carray:
        scaled = channels.reshape(-1).view(np.complex64)[: channels.size].reshape(channels.shape)
    else:
        scaled = np.empty(channels.shape, np.complex64)
    for sample, scale in enumerate(scales):
        scaled[sample] = scale * channels[sample]
    return scaled


def _move_to_the_end(channels: np.ndarray, chosen: np.ndarray) -> None:
    """Swap samples in place until the chosen ones come last."""
    boundary = np.count_nonzero(~chosen)
    early, late = np.flatnonzero(chosen[:boundary]), boundary + np.flatnonzero(~chosen[boundary:])
    for first, second in zip(early, late, strict=True):
        channels[[first, second]] = channels[[second, first]]


def _amplitudes(
    powers: np.ndarray, path_gain_db: np.ndarray | None, normalisation: str
) -> np.ndarray:
    """What each sample is divided by."""
    if normalisation != "path_gain":
        return np.sqrt(powers) if normalisation == "per_sample" else np.ones(len(powers))
    if path_gain_db is None:
        raise InputError(
            "normalisation: the channels come without path gains. Name the variable that "
            "holds them with `path_gain: NAME`, or set `normalisation: per_sample`."
        )
    if not np.abs(path_gain_db).max() < LARGEST_GAIN_DB:
        raise InputError(
            f"normalisation: some path gains lie beyond ±{LARGEST_GAIN_DB} dB, so they are "
            "not gains in dB. Correct them, or set `normalisation: per_sample`."
        )
    return 10 ** (np.asarray(path_gain_db, dtype=float) / 20)


def _empty_subcarriers(channels: np.ndarray) -> list[str]:
    """A warning if some subcarriers are zero for all users, as guard bands are."""
    is_used = np.asarray(on_grid(channels).any(axis=(0, 1, 3, 4)))
    if is_used.all():
        return []
    return [
        f"{np.count_nonzero(~is_used)} of the {len(is_used)} subcarriers are zero for all users, "
        "and each counts with a rate of 0. Export the band without its guard subcarriers."
    ]


def _unrelated_snapshots(channels: np.ndarray) -> list[str]:
    """A warning if no snapshot tells anything about the next.

    A moving user's channel turns by about the same phase in each step. Between independent draws,
    even of one user, that phase is random.
    """
    grid = Grid.of(channels)
    if grid.snapshots == 1 or len(channels) < FEWEST_TRACKS:
        return []
    some = channels[:: -(-len(channels) // MOST_TRACKS), :, grid.subcarriers // 2]
    some = some.reshape(len(some), grid.snapshots, -1)
    steps = np.vecdot(some[:, :-1], some[:, 1:])
    turns = np.sign(steps)
    if grid.snapshots > 2:
        agreement = (turns[:, 1:] * turns[:, :-1].conj()).real.mean(1)
    else:  # with a single step, all that can show is that both snapshots are of one user
        with_other_user = np.vecdot(some[:, 0], np.roll(some[:, 1], 1, 0))
        agreement = np.sign(abs(steps[:, 0]) - abs(with_other_user))
    for values in agreement, turns.mean(1):
        if abs(values.mean()) >= 3.5 * values.std() / np.sqrt(len(values)):
            return []
    return [
        "the snapshots seem to be unrelated draws and not a moving user, so none can be predicted "
        "from another. Call that axis `sample` in `axes`, or export snapshots closer in time."
    ]


def spread_warnings(
    channels: np.ndarray, path_gain_db: np.ndarray | None, normalisation: str
) -> list[str]:
    """Return a warning, in a list, if the samples' powers still span tens of dB.

    The gains (N,) in dB, if there are any, are first taken out of the channels (N, ...).
    """
    spread = _spread(
        10 * np.log10(_powers(channels)) - (0 if path_gain_db is None else path_gain_db)
    )
    if spread <= USUAL_SPREAD_DB:
        return []
    return [
        f"after `normalisation: {normalisation}` the samples' powers still span {spread:.0f} dB, "
        "so the strongest dominate the bank and the rates. Unless that is meant, name each "
        "sample's gain with `path_gain`, or set `normalisation: per_sample`."
    ]


def choose_normalisation(channels: np.ndarray, path_gain_db: np.ndarray | None) -> str:
    """Return what `normalisation: auto` means for channels (N, ...) and their gains (N,) in dB.

    That is "path_gain" if there are gains, and "set" otherwise. An `InputError` asks the user to
    choose if the gains do not fit, or if a few strong samples would swamp the rest.
    """
    power_db = 10 * np.log10(_powers(channels))
    spread = _spread(power_db)
    if path_gain_db is None:
        if spread <= FADING_SPREAD_DB:
            return "set"
        raise InputError(
            f"normalisation: the samples' powers span {spread:.0f} dB, so path gains seem to be "
            "left in, and none are stored. Add `normalisation: per_sample` to scale each sample "
            "to the same power, or `normalisation: set` to keep the differences."
        )
    remaining = _spread(power_db - path_gain_db)
    if remaining <= spread + WIDENING_DB:
        return "path_gain"
    raise InputError(
        f"normalisation: taking out the stored path gains widens the span of powers from "
        f"{spread:.0f} to {remaining:.0f} dB, so they are already out or are not gains in dB. Add "
        "`normalisation: set` or `normalisation: per_sample`, or insist with "
        "`normalisation: path_gain`."
    )


def _powers(channels: np.ndarray) -> np.ndarray:
    """‖h‖² of each sample, in double precision and with no copy of the set."""
    rows = channels.reshape(len(channels), prod(channels.shape[1:]))
    real, imaginary = (np.einsum("nm,nm->n", x, x, dtype=float) for x in (rows.real, rows.imag))
    return real + imaginary


def _spread(values_db: np.ndarray) -> float:
    """The span between the 5th and the 95th percentile."""
    return float(np.ptp(np.percentile(values_db, [5, 95])))


def label_copies(channels: np.ndarray) -> np.ndarray:
    """Return a label (N,) for each channel, counted from 0. Equal channels share theirs."""
    labels: dict[bytes, int] = {}
    digests = (blake2b(row.tobytes(), digest_size=16).digest() for row in channels)
    return np.array([labels.setdefault(digest, len(labels)) for digest in digests], dtype=int)


def held_out_count(distinct: int, share: float) -> int:
    """Return how many of the distinct channels are held out. Each side gets at least one."""
    return min(max(round(share * distinct), 1), distinct - 1)


def _choose_held_out(
    channels: np.ndarray, tracks: np.ndarray | None, share: float, seed: int
) -> tuple[np.ndarray, int]:
    """A mask of the held-out samples, and the number of distinct vectors."""
    labels = label_copies(channels)
    if tracks is not None:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        # Samples belong together if they are copies or share a track, also through others.
        tracks = np.unique(tracks, return_inverse=True)[1]
        size = 2 * len(labels)
        links = coo_array((np.ones(len(labels)), (labels, tracks + len(labels))), (size, size))
        groups = connected_components(links, directed=False)[1][labels]
        labels = np.unique(groups, return_inverse=True)[1]
        if not labels.any():
            raise InputError(
                "snapshots: all windows come from one track, and a track is never split into "
                "training and held-out channels. Export several users or tracks."
            )
    distinct = int(labels.max(initial=-1)) + 1
    if distinct < 2:
        raise InputError(
            f"channels: {len(channels)} samples hold {distinct} distinct vector, too few to split "
            "into training and held-out samples. Export more users."
        )
    count = held_out_count(distinct, share)
    return np.random.default_rng(seed).permutation(distinct)[labels] < count, distinct


def write_channel_set(path: str | Path, channel_set: ChannelSet) -> None:
    """Write a channel set as HDF5, atomically.

    Parameters
    ----------
    path : str or Path
    channel_set : ChannelSet

    Examples
    --------
    >>> write_channel_set("set.h5", ChannelSet(np.ones((8, 4)), np.ones((2, 4)), {}))
    """
    with create_stored(path, KIND, 1 if channel_set.grid.is_plain else FORMAT_VERSION) as file:
        file.create_dataset("training", data=channel_set.training, fletcher32=True)
        file.create_dataset("held_out", data=channel_set.held_out, fletcher32=True)
        file.attrs["source"] = to_json(channel_set.source)


def read_channel_set(path: str | Path) -> ChannelSet:
    """Read a set that `write_channel_set` or the workflow wrote.

    Parameters
    ----------
    path : str or Path

    Returns
    -------
    ChannelSet

    Examples
    --------
    >>> write_channel_set("set.h5", ChannelSet(np.ones((8, 4)), np.ones((2, 4)), {}))
    >>> read_channel_set("set.h5").held_out.shape
    (2, 4)
    """
    with open_stored(path, KIND, FORMAT_VERSION) as file:
        return ChannelSet(
            file["training"][()], file["held_out"][()], json.loads(file.attrs["source"])
        )
