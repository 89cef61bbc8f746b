"""The base station's side of a scheme whose message is one index: a table of beliefs."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from channel_models.arrays import ArrayLike, antenna_array, dft_beams
from channel_models.feedback.beliefs import (
    PRIOR_SAMPLES,
    ErrorModel,
    in_phase,
    measured_errors,
    sums_by_cell,
    unit,
)
from channel_models.feedback.messages import from_bits
from channel_models.mixtures.kmeans import kmeans, nearest

SAMPLES_PER_COVARIANCE = 48
MAX_COVARIANCE_ENTRIES = 2**19


@dataclass(frozen=True, eq=False)
class BeliefTable:
    """A mean and an error covariance for each possible message, which is called a cell."""

    means: np.ndarray  # (cells, M)
    groups: np.ndarray  # (cells,): neighbours share a covariance where samples are few
    errors: ErrorModel

    @classmethod
    def measure(
        cls, channels: np.ndarray, cells: np.ndarray, directions: np.ndarray, array: ArrayLike
    ) -> Self:
        """Measure the table on channels (N, M) that were sent as these cells (N,).

        A cell's mean is the mean of its channels. Where it has few, the mean is drawn towards a
        linear function of the cell's direction (cells, M), which is fitted to all channels.
        """
        (count, antennas), sent = directions.shape, directions[cells]
        turned = in_phase(channels, sent)
        gain, ridge = np.vecdot(sent, turned).real.mean(), PRIOR_SAMPLES * np.eye(antennas)
        bend = np.linalg.solve(sent.conj().T @ sent + ridge, sent.conj().T @ (turned - gain * sent))
        common = gain * directions + directions @ bend
        residuals = turned - common[cells]
        sums = sums_by_cell(residuals, cells, count)
        sizes = np.bincount(cells, minlength=count)[:, None] + PRIOR_SAMPLES
        means = common + sums / sizes
        # Each error is taken about a mean that the channel itself had no part in.
        errors = residuals - (sums[cells] - residuals) / (sizes[cells] - 1)

        most = min(len(channels) // SAMPLES_PER_COVARIANCE, MAX_COVARIANCE_ENTRIES // antennas**2)
        groups = np.arange(count)
        if count > most:
            beams = np.abs(unit(means) @ dft_beams(antenna_array(array, antennas)).conj())
            groups = nearest(beams, kmeans(beams, max(most, 1), np.random.RandomState(0), 5))
        model = measured_errors(errors, means[cells], groups[cells], groups.max() + 1)
        return cls(means, groups, model)

    @property
    def bits(self) -> int:
        return (len(self.means) - 1).bit_length()

    def look_up(self, messages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the means (N, M) and the covariances (N, M, M) of messages (N, bits)."""
        cells = from_bits(messages, [self.bits])[:, 0] % len(self.means)
        means = self.means[cells]
        return means, self.errors.covariance(means, self.groups[cells])
