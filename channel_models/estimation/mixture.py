"""The estimate of a channel whose component of the bank is not known."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial

import numpy as np

from channel_models.bank import Bank
from channel_models.covariance import Covariances, LowRank, subset
from channel_models.errors import InputError
from channel_models.estimation.components import DenseComponents, LowRankComponents
from channel_models.estimation.lmmse import PilotModes, checked_arguments, covariance_roots
from channel_models.probability import probabilities


class BankPosterior:
    """The estimator of `mixture_posterior`, prepared once for a bank and pilots.

    Parameters
    ----------
    bank : Bank
    pilots : ndarray (M, T)

    Examples
    --------
    >>> bank = Bank(np.array([np.diag([2.0, 0.0]), np.diag([0.0, 2.0])]), np.full(2, 0.5))
    >>> BankPosterior(bank, np.eye(2)).likeliest(np.array([[0.0], [1.0]]), power=100.0)
    array([1])
    """

    def __init__(self, bank: Bank, pilots: np.ndarray) -> None:
        used = bank.weights > 0
        self._log_weights = np.log(bank.weights[used])
        self._used, self._antennas = used, bank.antennas
        covariances = subset(bank.covariances, used)
        self._estimator: Callable[[float], DenseComponents | LowRankComponents]
        if isinstance(covariances, LowRank):
            self._estimator = lru_cache(1)(partial(LowRankComponents, covariances, pilots))
        else:
            modes = PilotModes(covariance_roots(covariances), pilots)
            self._estimator = lru_cache(1)(lambda power: DenseComponents(*modes.estimator(power)))

    def mean(self, observations: np.ndarray, power: float) -> np.ndarray:
        """Return the estimates (..., M, K) alone, from observations (..., T, K).

        Parameters
        ----------
        observations : ndarray (..., T, K)
        power : float
            The linear power ρ.

        Returns
        -------
        ndarray (..., M, K)
        """
        estimator = self._estimator(power)
        means = [estimator.mean(*block) for block in self._blocks(observations, power)]
        return self._as_columns(means, observations)

    def __call__(self, observations: np.ndarray, power: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the estimates (..., M, K) and error covariances (..., K, M, M)."""
        estimator, means, first = self._estimator(power), [], 0
        square = (self._antennas,) * 2
        error_cov = np.empty((*observations.shape[:-2], observations.shape[-1], *square), complex)
        for observed, posterior in self._blocks(observations, power):
            means.append(estimator.mean(observed, posterior))
            block = error_cov.reshape(-1, *square)[first : first + len(observed)]
            block[:] = estimator.covariance(observed, posterior, means[-1])
            first += len(observed)
        return self._as_columns(means, observations), error_cov

    def likeliest(self, observations: np.ndarray, power: float) -> np.ndarray:
        """Return the most probable component (..., K) of each channel."""
        labels = [posterior.argmax(1) for _, posterior in self._blocks(observations, power)]
        found = np.flatnonzero(self._used)[np.concatenate([np.empty(0, int), *labels])]
        return found.reshape(*observations.shape[:-2], observations.shape[-1])

    def _blocks(
        self, observations: np.ndarray, power: float
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield observations (n, T) and their components' probabilities (n, J), a few at a time."""
        estimator = self._estimator(power)
        rows = observations.mT.reshape(-1, observations.shape[-2]).astype(complex)
        for first in range(0, len(rows), estimator.block):
            observed = rows[first : first + estimator.block]
            yield observed, probabilities(estimator.log_evidence(observed) + self._log_weights)[0]

    def _as_columns(self, means: list[np.ndarray], observations: np.ndarray) -> np.ndarray:
        rows = np.concatenate([np.empty((0, self._antennas), complex), *means])
        shape = *observations.shape[:-2], observations.shape[-1], self._antennas
        return np.ascontiguousarray(rows.reshape(shape).swapaxes(-1, -2))


def mixture_posterior(
    covariances: Covariances,
    weights: np.ndarray,
    pilots: np.ndarray,
    observations: np.ndarray,
    power: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and covariance of channels h ~ Σ_j π_j CN(0, C_j), given their pilots.

    With ĥ_j and E_j the LMMSE estimate and the error covariance of component j:

        p_j ∝ π_j CN(y; 0, ΦᴴC_jΦ + I/ρ)
        ĥ = Σ_j p_j ĥ_j        E = Σ_j p_j (E_j + (ĥ_j − ĥ)(ĥ_j − ĥ)ᴴ)

    Parameters
    ----------
    covariances : ndarray (J, M, M) or LowRank
    weights : ndarray (J,)
    pilots : ndarray (M, T)
    observations : ndarray (..., T, K)
        A column y for each user.
    power : float
        The linear power ρ.

    Returns
    -------
    estimates : ndarray (..., M, K)
    error_cov : ndarray (..., K, M, M)

    Examples
    --------
    >>> covariances = np.array([np.diag([2.0, 0.0]), np.diag([0.0, 2.0])])
    >>> estimates, _ = mixture_posterior(covariances, [0.5, 0.5], np.eye(2), [[0.0], [1.0]], 100.0)
    >>> estimates[:, 0].real.round(2)
    array([0., 1.])
    """
    if not isinstance(covariances, LowRank):
        covariances = np.asarray(covariances, dtype=complex)
    pilots, observations = checked_arguments(covariances, pilots, observations, power)
    weights = np.asarray(weights, dtype=float)
    if weights.shape != covariances.shape[:1] or not (weights.min() >= 0 and weights.max() > 0):
        raise InputError(
            f"weights: expected {len(covariances)} non-negative numbers, one per covariance and "
            "not all zero."
        )
    return BankPosterior(Bank(covariances, weights), pilots)(observations, power)
