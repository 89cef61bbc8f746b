"""The files of what a link learns once for a power: pilots, and a codec's measured error."""

from pathlib import Path

import numpy as np

from channel_models.storage import create_stored, open_stored
from downlink.calibration import Calibration

FORMAT_VERSION = 2  # of pilots that hop; all else is written as version 1, which it fits
PILOTS, CALIBRATION = "pilot matrix", "feedback calibration"


def write_pilots(path: Path, pilots: np.ndarray) -> None:
    """Write a pilot matrix (M, T), or with leading axes one for each sounding and subcarrier."""
    with create_stored(path, PILOTS, 1 if pilots.ndim == 2 else FORMAT_VERSION) as file:
        file.create_dataset("pilots", data=pilots, fletcher32=True)


def read_pilots(path: Path) -> np.ndarray:
    """Read what `write_pilots` wrote."""
    with open_stored(path, PILOTS, FORMAT_VERSION) as file:
        return file["pilots"][()]


def write_calibration(path: Path, calibration: Calibration | None) -> None:
    """Write a codec's measured error, or None for a codec that states its own."""
    with create_stored(path, CALIBRATION, 1) as file:
        if calibration:
            file.attrs["scale"] = calibration.scale
            file.create_dataset("covariance", data=calibration.covariance, fletcher32=True)


def read_calibration(path: Path) -> Calibration | None:
    """Read what `write_calibration` wrote."""
    with open_stored(path, CALIBRATION, FORMAT_VERSION) as file:
        if "covariance" not in file:
            return None
        return Calibration(file.attrs["scale"], file["covariance"][()], is_phase_free=True)
