"""What the users have to report: the strongest layers of their estimates, on each subcarrier."""

from functools import cached_property

import numpy as np

from channel_models.feedback.codec import UserEstimates
from channel_models.layers import receivers
from downlink.stages.estimation import GENIE, Estimation
from downlink.stages.pilots import Observation
from precoders.streams import stream_count


class UserLayers:
    """A batch's estimates (R F, A M, K), as D = min(`streams`, A) layers (R, F, D, M, K).

    With one receive antenna, the layer is the estimate itself.
    """

    def __init__(self, estimation: Estimation, observation: Observation, mean: np.ndarray) -> None:
        self.observation, self._is_exact = observation, estimation.estimator is GENIE
        self._grid, self._mean = estimation.population.grid, mean
        self.count = stream_count(observation.setup.settings.streams, self._grid.receive_antennas)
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
        if self._is_exact or (pilots.ndim == 4 and self._grid.subcarriers == 1):
            received, pilots = self.estimates, np.eye(self._grid.antennas)
        else:
            received, pilots = self.observations, pilots if pilots.ndim == 2 else pilots[-1]
        return UserEstimates(self.estimates, received, pilots, power).mapped(self.squeezed)

    @staticmethod
    def squeezed(layers: np.ndarray) -> np.ndarray:
        """Return one layer on one subcarrier as (R, ·, K), and any others as they are."""
        return layers[:, 0, 0] if layers.shape[1:3] == (1, 1) else layers

    @cached_property
    def _receivers(self) -> np.ndarray:
        return receivers(np.moveaxis(self._unfolded(self._mean), -1, 2), self.count)

    def _unfolded(self, values: np.ndarray) -> np.ndarray:
        count = len(self._mean) // self._grid.subcarriers
        return values.reshape(count, *self._grid[1:3], -1, values.shape[-1])


def as_rows(values: np.ndarray) -> np.ndarray:
    """Return values (R, ..., K) with a row for each user of each realization."""
    return np.moveaxis(values, -1, 1).reshape(-1, *values.shape[1:-1])
