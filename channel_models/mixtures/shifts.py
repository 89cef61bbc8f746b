"""Data augmentation: more training channels from few, by the symmetries of a uniform array.

A phase ramp across the array turns all of a channel's paths aside together. Reversing the array and
conjugating keeps the paths and changes their phases. Either often gives a channel about as likely.
"""

from typing import NamedTuple

import numpy as np

from channel_models.arrays import AntennaArray

WIDTHS = (1.0, 0.5, 0.25, 0.125)  # the largest turns to try, in beamwidths
PROBES, NEIGHBOURS = 1024, 8192
TOLERATED_LOSS = 0.02


class Shifts(NamedTuple):
    """Random changes that turn a channel into another one that is about as likely.

    Each channel is turned in azimuth by up to `width` beamwidths. With `reverses`, half of them are
    also reversed along the array and conjugated.
    """

    width: float = 0.0
    reverses: bool = False

    def applied(
        self, channels: np.ndarray, array: AntennaArray, rng: np.random.Generator
    ) -> np.ndarray:
        """Return the channels (N, M), each turned and perhaps reversed at random."""
        polarisation, column, row = array.places
        if self.reverses:
            opposite = array.ports[polarisation, array.columns - 1 - column, array.rows - 1 - row]
            is_reversed = rng.random((len(channels), 1)) < 0.5
            channels = np.where(is_reversed, channels[:, opposite].conj(), channels)
        turns = rng.uniform(-self.width, self.width, (len(channels), 1)) * np.arange(array.columns)
        angles = (2 * np.pi / array.columns * turns).astype(channels.real.dtype)
        return np.ascontiguousarray(channels * (np.cos(angles) + 1j * np.sin(angles))[:, column])


def plausible_shifts(channels: np.ndarray, array: AntennaArray, rng: np.random.Generator) -> Shifts:
    """Find the widest shifts that still give realistic channels.

    A shift passes if a shifted channel is about as close to its nearest neighbour among the other
    channels as an unshifted one. Reversing fails that test on an uncalibrated array, and where the
    two polarisations keep a fixed phase between them.
    """
    chosen = channels[rng.permutation(len(channels))[: PROBES + NEIGHBOURS]]
    chosen = chosen / np.linalg.norm(chosen, axis=1, keepdims=True).clip(1e-30)
    probes, others = np.split(chosen, [min(PROBES, len(chosen) // 2)])

    def resemblance(shifts: Shifts) -> float:
        products = shifts.applied(probes, array, rng) @ others.conj().T
        return float((np.abs(products).max(1) ** 2).mean())

    needed = (1 - TOLERATED_LOSS) * resemblance(Shifts())
    width = next((width for width in WIDTHS if resemblance(Shifts(width)) >= needed), 0.0)
    return Shifts(width, resemblance(Shifts(reverses=True)) >= needed)
