"""Pack wideband exports of export_quadriga.m into one small file with 8-bit parts.

Usage: python data/pack_wideband.py OUTPUT.h5 EXPORT.mat [EXPORT.mat ...]
"""

import sys

import h5py
import numpy as np
from scipy.io import loadmat

STEP = 0.032  # of the rms amplitude; a finer one would make uma_wideband.h5 larger than 15 MB
SETTINGS = ("array", "polarisations", "snapshots", "subcarriers", "receive_antennas", "spacing_hz")


def pack(output: str, exports: list[str]) -> None:
    """Write the exports' users in order, and print the rounding noise."""
    files = [loadmat(export) for export in exports]
    channels = np.concatenate([file["channels"] for file in files]).astype(complex, order="C")
    parts = channels.view(float).reshape(len(channels), -1)
    parts /= np.sqrt(2 * np.mean(parts**2, axis=1, keepdims=True))
    steps = np.maximum(STEP, np.abs(parts).max(axis=1, keepdims=True) / 127)
    rounded = np.rint(parts / steps)
    pairs = rounded.astype("i1").view([("real", "i1"), ("imag", "i1")]).reshape(channels.shape)
    with h5py.File(output, "w") as file:
        chunk = (min(len(pairs), 500), *pairs.shape[1:])
        file.create_dataset("channels", data=pairs, chunks=chunk, compression=9, track_times=False)
        file["path_gain_db"] = 10 * np.log10(2 * np.mean(rounded**2, axis=1))
        for name in SETTINGS:
            file[f"settings/{name}"] = files[0]["settings"][name].item().squeeze()
    noise = 2 * np.mean((rounded * steps - parts) ** 2)
    print(f"{len(channels)} users, with rounding noise at {10 * np.log10(noise):.1f} dB")


if __name__ == "__main__":
    pack(sys.argv[1], sys.argv[2:])
