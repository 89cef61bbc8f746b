"""What evaluation on real channels needs of a channel set, small enough for every job to load."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from channel_models.storage import create_stored, open_stored, to_json

KIND = "held-out set"
FORMAT_VERSION = 2  # of channels on a grid; others are written as version 1, which they fit
MAX_VALUES = 2**22  # 64 MB: 131,072 channels at 32 antennas
MAX_VALUES_ON_GRID = 2**25  # 256 MB in single precision: 480 users of 273 × 4 × 64


@dataclass(frozen=True, eq=False)
class HeldOut:
    """The channels that rates are measured on, and the covariance of the training channels.

    `channels` (N, M), or (N, S, F, A, M) on a grid, are those that nothing has learned from.
    `training_covariance` (M, M) is all that `held_out_one_covariance` lets a link know.
    """

    channels: np.ndarray
    training_covariance: np.ndarray
    provenance: dict[str, Any]


def write_held_out(path: Path, held_out: HeldOut) -> None:
    """Write held-out channels as HDF5."""
    with create_stored(path, KIND, 1 if held_out.channels.ndim == 2 else FORMAT_VERSION) as file:
        for name in ("channels", "training_covariance"):
            file.create_dataset(name, data=getattr(held_out, name), fletcher32=True)
        file.attrs["provenance"] = to_json(held_out.provenance)


def read_held_out(path: Path) -> HeldOut:
    """Read what `write_held_out` wrote."""
    with open_stored(path, KIND, FORMAT_VERSION) as file:
        provenance = json.loads(file.attrs["provenance"])
        return HeldOut(file["channels"][()], file["training_covariance"][()], provenance)
