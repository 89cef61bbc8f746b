"""What is known of the users before the pilots, and the best estimate that follows from it.

A prior keeps its decomposition for as long as it is shown the same pilots.
"""

from functools import cached_property

import numpy as np

from channel_models.bank import Bank
from channel_models.estimation.lmmse import PilotModes, covariance_roots
from channel_models.estimation.mixture import BankPosterior
from downlink.belief import for_each_user


class GaussianPrior:
    """User k's channel is CN(0, covariances[k]), so the best estimate is the LMMSE one."""

    def __init__(self, covariances: np.ndarray) -> None:
        self.covariances = covariances
        self._modes: PilotModes | None = None
        self._power = 0.0

    @cached_property
    def roots(self) -> np.ndarray:
        return covariance_roots(self.covariances)

    def posterior(
        self, observations: np.ndarray, pilots: np.ndarray, power: float
    ) -> tuple[np.ndarray, np.ndarray]:
        if self._modes is None or self._modes.pilots is not pilots:
            self._modes, self._power = PilotModes(self.roots, pilots), 0.0
        if power != self._power:
            self._estimator, self._power = self._modes.estimator(power), power
        return self._estimator.estimate(observations), self._estimator.error_cov

    def mean(self, observations: np.ndarray, pilots: np.ndarray, power: float) -> np.ndarray:
        return self.posterior(observations, pilots, power)[0]


class MixturePrior:
    """Each channel comes from the bank's mixture. `covariances` (K, M, M) is the mixture's."""

    def __init__(self, bank: Bank, users: int) -> None:
        self.bank, self.covariances = bank, for_each_user(bank.mean_covariance(), users)
        self._pilots: np.ndarray | None = None

    def posterior(
        self, observations: np.ndarray, pilots: np.ndarray, power: float
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._given(pilots)(observations, power)

    def mean(self, observations: np.ndarray, pilots: np.ndarray, power: float) -> np.ndarray:
        return self._given(pilots).mean(observations, power)

    def _given(self, pilots: np.ndarray) -> BankPosterior:
        if pilots is not self._pilots:
            self._pilots, self._posterior = pilots, BankPosterior(self.bank, pilots)
        return self._posterior


Prior = GaussianPrior | MixturePrior
