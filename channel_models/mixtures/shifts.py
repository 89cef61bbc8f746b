"""More samples from few, by the symmetries of a uniform array.

A phase ramp across the array turns all of a channel's paths aside together. Reversing the array and
conjugating keeps the paths and changes their phases. Either gives a channel about as likely.
"""

import numpy as np

from channel_models.arrays import AntennaArray

WIDTHS = (1.0, 0.5, 0.25, 0.125, 0.0)  # the largest shifts to try, in beamwidths
PROBES, NEIGHBOURS = 1024, 8192
TOLERATED_LOSS = 0.02


def shifted(
    channels: np.ndarray, array: AntennaArray, width: float, rng: np.random.Generator
) -> np.ndarray:
    """Channels (N, M) turned by up to `width` beamwidths in azimuth, and half of them reversed."""
    polarisation, column, row = array.places
    opposite = array.ports[polarisation, array.columns - 1 - column, array.rows - 1 - row]
    reverse = rng.random((len(channels), 1)) < 0.5
    turns = rng.uniform(-width, width, (len(channels), 1)) * np.arange(array.columns)
    angles = (2 * np.pi / array.columns * turns).astype(channels.real.dtype)
    ramps = np.cos(angles) + 1j * np.sin(angles)
    return np.where(reverse, channels[:, opposite].conj(), channels) * ramps[:, column]


def plausible_width(
    channels: np.ndarray, array: AntennaArray, rng: np.random.Generator
) -> float | None:
    """The widest shift after which channels resemble the others as much as they did before.

    None if even reversing shows, as it does when the array is not the uniform one stated.
    """
    chosen = channels[rng.permutation(len(channels))[: PROBES + NEIGHBOURS]]
    chosen = chosen / np.linalg.norm(chosen, axis=1, keepdims=True).clip(1e-30)
    probes, others = np.split(chosen, [min(PROBES, len(chosen) // 2)])

    def resemblance(directions: np.ndarray) -> float:
        return float((np.abs(directions @ others.conj().T).max(1) ** 2).mean())

    needed = (1 - TOLERATED_LOSS) * resemblance(probes)
    return next((w for w in WIDTHS if resemblance(shifted(probes, array, w, rng)) >= needed), None)
