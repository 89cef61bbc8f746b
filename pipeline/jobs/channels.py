"""Jobs that make a scenario's channel set."""

import hashlib
import sys
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from channel_models import generator, readers
from channel_models.channel_set import (
    ChannelSet,
    prepare_channel_set,
    read_channel_set,
    write_channel_set,
)
from channel_models.errors import InputError
from pipeline.results.held_out import MAX_VALUES, MAX_VALUES_ON_GRID, HeldOut, write_held_out
from pipeline.results.provenance import file_checksum, versions

BLOCKS = 64


def import_channels(exports: list[Path], channels: Path, settings: dict[str, Any]) -> None:
    """Read a scenario's files, and write them as a normalised and split channel set."""
    write_channel_set(channels, _imported(exports, settings))


def generate_channels(channels: Path, settings: dict[str, Any]) -> None:
    """Draw a scenario's channels, and write them as a normalised and split channel set."""
    write_channel_set(channels, _generated(settings))


def extract_held_out(channels: Path, held_out: Path) -> None:
    """Write what the evaluation needs of a channel set."""
    channel_set = read_channel_set(channels)
    most = MAX_VALUES if channel_set.grid.is_plain else MAX_VALUES_ON_GRID
    unseen, limit = channel_set.held_out, most // channel_set.grid.size
    if len(unseen) > limit:
        unseen = unseen[np.linspace(0, len(unseen) - 1, limit).astype(int)]
    vectors = channel_set.training.reshape(-1, channel_set.grid.antennas)
    # In single precision, blocks keep the sum accurate and the copies small.
    blocks = [vectors] if vectors.dtype == complex else np.array_split(vectors, BLOCKS)
    products = (block.T @ block.conj().astype(complex) for block in blocks)
    covariance = np.asarray(sum(products)) / len(vectors)
    write_held_out(held_out, HeldOut(unseen, covariance, channel_set.source))


def _imported(exports: list[Path], settings: dict[str, Any]) -> ChannelSet:
    # The set keeps the warnings, for the terminal and the report to show.
    with catch_warnings(action="ignore", category=readers.ReadingWarning):
        export = readers.read_channels(exports, **settings["reader"], **settings["grid"])
    print(export.description)
    if export.dropped:
        print(f"{exports[0]}: dropped {export.dropped} invalid samples.", file=sys.stderr)
    others = f" and {len(exports) - 1} more" if len(exports) > 1 else ""
    origin = {
        "source": f"file {exports[0].name}{others}",
        "description": export.description,
        "warnings": list(export.warnings),
        "dropped_samples": export.dropped,
        "input_sha256": file_checksum(exports),
    }
    return _prepared(export, origin, settings, export.tracks)


def _generated(settings: dict[str, Any]) -> ChannelSet:
    options = settings["generator"] | settings["grid"]
    array = tuple(settings["array"])
    generated = generator.generate_channels(**options, array=array, seed=settings["seed"])
    origin = {
        "source": f"synthetic {options['model']}",
        "description": f"{options['samples']} channels from the built-in 3GPP-like generator",
        "input_sha256": hashlib.sha256(np.ascontiguousarray(generated.channels).data).hexdigest(),
    }
    return _prepared(generated, origin, settings, None)


def _prepared(
    raw: Any, origin: dict[str, Any], settings: dict[str, Any], tracks: np.ndarray | None
) -> ChannelSet:
    record = {"seed": settings["seed"], "settings": {"channels": settings}, "versions": versions()}
    try:
        return prepare_channel_set(
            raw.channels,
            raw.path_gain_db,
            normalisation=settings["normalisation"],
            held_out_share=settings["held_out_share"],
            seed=settings["seed"],
            source=origin | record,
            tracks=tracks,
            overwrite=True,
        )
    except InputError as error:
        raise InputError(f"{origin['source']}: {error}") from None
