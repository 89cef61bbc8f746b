"""What the users have to report: the strongest layers of their estimates, on each subcarrier."""

from functools import cached_property

import numpy as np

from channel_models.feedback.codec import UserEstimates
from channel_models.layers import receivers
from downlink.stages.estimation import GENIE, Estimation
from downlink.stages.pilots import Observation


class UserLayers:
    """A batch's estimates (R F, A M, K), as D = min(`streams`, A) layers (R, F, D, M, K).

    With one receive antenna, the layer is the estimate itself.
    """

    def __init__(self, estimation: Estimation, observation: Observation, mean: np.ndarray) -> None:
        self.observation, self._mean, self._is_exact = (
            observation,
            mean,
            estimation.estimator is GENIE,
        )
        self._grid, streams = estimation.population.grid, estimation.population.settings.streams
        self.count = min(streams or self._grid.receive_antennas, self._grid.receive_antennas)
        self.estimates = self.of(mean)

    def of(self, values: np.ndarray) -> np.ndarray:
        """Return the same combinations (R, F, D, ·, K) of any values at the receive antennas."""
        values = self._unfolded(values)
        if values.shape[2] == 1:
            return values
        return np.moveaxis(self._receivers @ np.moveaxis(values, -1, 2), 2, -1)

    @cached_property
    def observations(self) -> np.ndarray:
        """What the layers received (R, F, D, T, K) in the last sounding."""
        values = self.observation.observations
        return self.of(values if values.ndim == 3 else values[:, -1])

    def error_covariance(self, covariance: np.ndarray) -> np.ndarray:
        """Return the layers' error covariance (R, F, K, D M, D M), given that of the estimates."""
        count, subcarriers, _, antennas, users = self.estimates.shape
        whole = np.broadcast_to(covariance, (count * subcarriers, users, *covariance.shape[-2:]))
        whole = whole.reshape(count, subcarriers, *whole.shape[1:])
        if self._grid.receive_antennas == 1:
            return whole
        mixing = np.kron(self._receivers, np.eye(antennas))
        return mixing @ whole @ mixing.conj().mT

    def for_codec(self) -> UserEstimates:
        """Return the users' knowledge as a codec takes it, with the users on a last axis.

        A codec follows the pilots of the last sounding. Estimates that rest on none, or on several
        matrices for one subcarrier, count as observations of every antenna.
        """
        _, _, pilots, power, _ = self.observation
        if not self._is_exact and (pilots.ndim == 2 or self._grid.subcarriers > 1):
            last = pilots if pilots.ndim == 2 else pilots[-1]
            known = UserEstimates(self.estimates, self.observations, last, power)
        else:
            known = UserEstimates(
                self.estimates, self.estimates, np.eye(self._grid.antennas), power
            )
        return known.mapped(self.squeezed)

    @staticmethod
    def squeezed(layers: np.ndarray) -> np.ndarray:
        """Return one layer on one subcarrier as (R, ·, K), and any others as they are."""
        return layers[:, 0, 0] if layers.shape[1:3] == (1, 1) else layers

    @cached_property
    def _receivers(self) -> np.ndarray:
        return receivers(np.moveaxis(self._unfolded(self._mean), -1, 2), self.count)

    def _unfolded(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(
            len(self._mean) // self._grid.subcarriers, *self._grid[1:3], -1, values.shape[-1]
        )


def as_rows(values: np.ndarray) -> np.ndarray:
    """Return values (R, ..., K) with a row for each user of each realization."""
    return np.moveaxis(values, -1, 1).reshape(-1, *values.shape[1:-1])


def stacked(
    means: np.ndarray, blocks: np.ndarray | None, count: int
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return reported layers as the link passes them on, filled up with zeros to `count` layers.

    The means (R, F, r, M, K) become (R F, D M, K). Their covariances (R, F, r, K, M, M) become
    block-diagonal ones (R F, K, D M, D M).
    """
    rank, antennas, users = means.shape[2:]
    padded = np.pad(means, [(0, 0), (0, 0), (0, count - rank), (0, 0), (0, 0)])
    mean = padded.reshape(-1, count * antennas, users)
    if blocks is None or count == 1:
        return mean, blocks if blocks is None else blocks.reshape(-1, users, antennas, antennas)
    whole = np.zeros((*means.shape[:2], users, count, antennas, count, antennas), complex)
    for layer in range(rank):
        whole[:, :, :, layer, :, layer] = blocks[:, :, layer]
    return mean, whole.reshape(len(mean), users, *[count * antennas] * 2)
