"""A chunk: the results of one series on a range of setups, which one job writes."""

import hashlib
import json
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from channel_models.errors import InputError
from channel_models.storage import create_stored, open_stored, to_json

KIND = "chunk of results"
FORMAT_VERSION = 2  # 1 lacks the last two measures

MEASURES = (
    "sum_rate",
    "bound",
    "expected_sum_rate",
    "estimated_sum_rate",
    "fairness",
    "served_users",
    "nmse",
    "iterations",
    "converged",
    "seconds",
    "sgcs",
    "served_streams",
)
# These are NaN where they are not defined, such as the bound of users with several antennas.
MAY_BE_EMPTY = ("bound", "expected_sum_rate", "estimated_sum_rate", "sgcs")
INSTANCE_MEASURES = ("sum_rate", "estimated_sum_rate", "start_sum_rate", "start_estimated_sum_rate")
BINS_PER_BIT = 64
RATE_BINS = 64 * BINS_PER_BIT


@dataclass(frozen=True, eq=False)
class Chunk:
    """The results of one curve on S setups, at P powers and for K users.

    Rates are in bits per channel use.

    Attributes
    ----------
    means : ndarray (S, P, MEASURES)
        Each measure's mean over a setup's realizations.
    user_means : ndarray (S, P, K, 2)
        Each user's mean rate and mean share of the power.
    histogram : ndarray (P, bins)
        How often a user's rate fell into each bin of 1 / BINS_PER_BIT bits.
    instance : ndarray (1, P, INSTANCE_MEASURES)
        The sum rates of the first realization of the first setup.
    instance_users : ndarray (1, P, K, 2)
        The users' rates and shares of the power in that realization.
    updates : ndarray (U,)
        The numbers of updates at which convergence is traced, if the precoder iterates.
    convergence : ndarray (traced setups, U, 2)
        The expected sum rate and its lower bound after so many updates.
    provenance : dict
        The settings, the bank and the versions that it was made with.
    """

    means: np.ndarray
    user_means: np.ndarray
    histogram: np.ndarray
    instance: np.ndarray
    instance_users: np.ndarray
    updates: np.ndarray
    convergence: np.ndarray
    provenance: dict[str, Any]


_ARRAYS = [field.name for field in fields(Chunk) if field.name != "provenance"]


def write_chunk(path: Path, chunk: Chunk) -> None:
    """Write a chunk as HDF5, with a checksum of its contents."""
    with create_stored(path, KIND, FORMAT_VERSION) as file:
        for name in _ARRAYS:
            values = getattr(chunk, name)
            file.create_dataset(name, data=values, compression="gzip" if values.size else None)
        file.attrs["provenance"] = to_json(chunk.provenance)
        file.attrs["sha256"] = _checksum(chunk)


def read_chunk(path: Path) -> Chunk:
    """Read a chunk, and refuse one that was altered or that holds a NaN."""
    with open_stored(path, KIND, FORMAT_VERSION) as file:
        arrays = {name: file[name][()] for name in _ARRAYS}
        try:
            chunk = Chunk(**arrays, provenance=json.loads(file.attrs["provenance"]))
        except ValueError as error:
            raise OSError("its settings cannot be read") from error
        if file.attrs["sha256"] != _checksum(chunk):
            raise OSError("its checksum does not match")
        if file.attrs["format_version"] == 1:  # a user had one stream
            served = chunk.means[..., [MEASURES.index("served_users")]]
            chunk = replace(chunk, means=np.dstack([chunk.means, served * np.nan, served]))
    required = chunk.means[..., [name not in MAY_BE_EMPTY for name in MEASURES]]
    if not all(
        np.isfinite(part).all() for part in (required, chunk.user_means, chunk.instance_users)
    ):
        raise InputError(f"{path}: holds values that are not finite. Delete it and run again.")
    return chunk


def _checksum(chunk: Chunk) -> str:
    digest = hashlib.sha256(to_json(chunk.provenance).encode())
    for name in _ARRAYS:
        digest.update(getattr(chunk, name).tobytes())
    return digest.hexdigest()
