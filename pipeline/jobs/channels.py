"""Jobs that make a scenario's channel set."""

import hashlib
import sys
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from channel_models import generator, readers
from channel_models.channel_set import prepare_channel_set, read_channel_set, write_channel_set
from channel_models.errors import InputError
from pipeline.results.held_out import MAX_VALUES, HeldOut, write_held_out
from pipeline.results.provenance import file_checksum, versions


def import_channels(exports: list[Path], channels: Path, settings: dict[str, Any]) -> None:
    # The set keeps the warnings, for the terminal and the report to show.
    with catch_warnings(action="ignore", category=readers.ReadingWarning):
        export = readers.read_channels(exports, **settings["reader"])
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
    _prepare(channels, export, origin, settings)


def generate_channels(channels: Path, settings: dict[str, Any]) -> None:
    options = settings["generator"]
    array = tuple(settings["array"])
    generated = generator.generate_channels(**options, array=array, seed=settings["seed"])
    origin = {
        "source": f"synthetic {options['model']}",
        "description": f"{options['samples']} channels from the built-in 3GPP-like generator",
        "input_sha256": hashlib.sha256(np.ascontiguousarray(generated.channels).data).hexdigest(),
    }
    _prepare(channels, generated, origin, settings)


def extract_held_out(channels: Path, held_out: Path) -> None:
    channel_set = read_channel_set(channels)
    training, unseen = channel_set.training, channel_set.held_out
    limit = MAX_VALUES // unseen.shape[1]
    if len(unseen) > limit:
        unseen = unseen[np.linspace(0, len(unseen) - 1, limit).astype(int)]
    covariance = training.T @ training.conj() / len(training)
    write_held_out(held_out, HeldOut(unseen, covariance, channel_set.source))


def _prepare(path: Path, raw: Any, origin: dict[str, Any], settings: dict[str, Any]) -> None:
    record = {"seed": settings["seed"], "settings": {"channels": settings}, "versions": versions()}
    try:
        channel_set = prepare_channel_set(
            raw.channels,
            raw.path_gain_db,
            normalisation=settings["normalisation"],
            held_out_share=settings["held_out_share"],
            seed=settings["seed"],
            source=origin | record,
        )
    except InputError as error:
        raise InputError(f"{origin['source']}: {error}") from None
    write_channel_set(path, channel_set)
