"""Channel estimates from pilot observations y = Φᴴh + z, with z ~ CN(0, I / power)."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from channel_models.bank import Bank
from channel_models.component_estimators import DenseComponents, LowRankComponents
from channel_models.errors import InputError
from channel_models.hermitian import adjoint, hermitian_part, map_eigenvalues
from channel_models.low_rank import Covariances, LowRank, named_arrays, subset
from channel_models.probability import probabilities


class LinearEstimator(NamedTuple):
    """What the LMMSE estimator of each of K covariances needs besides the observation."""

    gain: np.ndarray  # (K, M, T): ĥ = gain y
    error_cov: np.ndarray  # (K, M, M)
    whitener: np.ndarray  # (K, T, T): whitener y ~ CN(0, I)
    log_determinant: np.ndarray  # (K,), of the covariance of y

    def estimate(self, observations: np.ndarray) -> np.ndarray:
        """Estimates (..., M, K) from observations (..., T, K)."""
        # One product per realization and user, so that a batch's size cannot change the rounding.
        estimates = (self.gain @ observations.swapaxes(-1, -2)[..., None])[..., 0]
        return np.ascontiguousarray(estimates.swapaxes(-1, -2))


def covariance_roots(covariances: np.ndarray) -> np.ndarray:
    """Hermitian roots (K, M, M) of semidefinite covariances: root w ~ CN(0, C) for white w.

    Unlike a factor made of eigenvectors, this root is unique, so a seed gives the same channels
    with every linear algebra library.
    """
    return map_eigenvalues(np.asarray(covariances, dtype=complex), np.sqrt)


class PilotModes:
    """What pilots Φ (M, T) see of covariances C = LLᴴ: the SVD ΦᴴL = USVᴴ, for every power."""

    def __init__(self, roots: np.ndarray, pilots: np.ndarray) -> None:
        self.pilots = pilots
        self._left, self._singular, right = np.linalg.svd(adjoint(pilots) @ roots)
        self._modes = roots @ adjoint(right)

    def estimator(self, power: float) -> LinearEstimator:
        """The LMMSE estimator in square-root form:

            gain = LV S (S² + I/ρ)⁻¹ Uᴴ        E = LV (I + ρS²)⁻¹ (LV)ᴴ

        Nothing is subtracted, so E stays semidefinite and accurate at any power and rank.
        """
        left, singular, modes = self._left, self._singular, self._modes
        (antennas, count), rank = self.pilots.shape, singular.shape[-1]
        seen = np.zeros((len(modes), max(antennas, count)))
        seen[:, :rank] = singular**2
        variances = seen[:, :count] + 1 / power
        shrunk = modes[..., :rank] * (singular / variances[:, :rank])[:, None, :]
        unseen = modes / np.sqrt(1 + power * seen[:, None, :antennas])
        return LinearEstimator(
            gain=shrunk @ adjoint(left[..., :rank]),
            error_cov=hermitian_part(unseen @ adjoint(unseen)),
            whitener=adjoint(left) / np.sqrt(variances)[..., None],
            log_determinant=np.log(variances).sum(-1),
        )


def lmmse(
    covariances: np.ndarray, pilots: np.ndarray, observations: np.ndarray, power: float
) -> tuple[np.ndarray, np.ndarray]:
    """LMMSE estimates of K users' channels, and their error covariances.

        ĥ_k = C_kΦ (ΦᴴC_kΦ + I/ρ)⁻¹ y_k        E_k = C_k − C_kΦ (ΦᴴC_kΦ + I/ρ)⁻¹ ΦᴴC_k

    Takes covariances (K, M, M), pilots (M, T), observations (..., T, K) and the linear power ρ.
    Returns estimates (..., M, K) and error covariances (K, M, M).
    """
    covariances = np.asarray(covariances, dtype=complex)
    pilots, observations = _checked(covariances, pilots, observations, power)
    if observations.shape[-1] != len(covariances):
        raise InputError(
            f"observations: shape {observations.shape} does not end in the {len(covariances)} "
            "users of the covariances. Pass (..., T, K), a column per user."
        )
    estimator = PilotModes(covariance_roots(covariances), pilots).estimator(power)
    return estimator.estimate(observations), estimator.error_cov


class BankPosterior:
    """`mixture_posterior` for a bank and pilots (M, T), which are decomposed once for all calls."""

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
        """The estimates (..., M, K) alone, from observations (..., T, K)."""
        estimator = self._estimator(power)
        means = [estimator.mean(*block) for block in self._blocks(observations, power)]
        return self._as_columns(means, observations)

    def __call__(self, observations: np.ndarray, power: float) -> tuple[np.ndarray, np.ndarray]:
        """Estimates (..., M, K) and error covariances (..., K, M, M)."""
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
        """The most probable component (..., K) of each channel."""
        labels = [posterior.argmax(1) for _, posterior in self._blocks(observations, power)]
        found = np.flatnonzero(self._used)[np.concatenate([np.empty(0, int), *labels])]
        return found.reshape(*observations.shape[:-2], observations.shape[-1])

    def _blocks(
        self, observations: np.ndarray, power: float
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Observations (n, T) and their components' probabilities (n, J), a few at a time."""
        estimator = self._estimator(power)
        rows = observations.swapaxes(-1, -2).reshape(-1, observations.shape[-2]).astype(complex)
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
    """Mean and covariance of each channel given its pilots, when h ~ Σ_j π_j CN(0, C_j).

    With ĥ_j and E_j the LMMSE estimate and error of component j:

        p_j ∝ π_j CN(y; 0, ΦᴴC_jΦ + I/ρ)
        ĥ = Σ_j p_j ĥ_j        E = Σ_j p_j (E_j + (ĥ_j − ĥ)(ĥ_j − ĥ)ᴴ)

    Takes covariances (J, M, M), weights (J,), pilots (M, T) and observations (..., T, K).
    Returns estimates (..., M, K) and error covariances (..., K, M, M).
    """
    if not isinstance(covariances, LowRank):
        covariances = np.asarray(covariances, dtype=complex)
    pilots, observations = _checked(covariances, pilots, observations, power)
    weights = np.asarray(weights, dtype=float)
    if weights.shape != covariances.shape[:1] or not (weights.min() >= 0 and weights.max() > 0):
        raise InputError(
            f"weights: expected {len(covariances)} non-negative numbers, one per covariance and "
            "not all zero."
        )
    return BankPosterior(Bank(covariances, weights), pilots)(observations, power)


def _checked(
    covariances: Covariances, pilots: np.ndarray, observations: np.ndarray, power: float
) -> tuple[np.ndarray, np.ndarray]:
    pilots, observations = (np.asarray(array, dtype=complex) for array in (pilots, observations))
    if not 0 < power < np.inf:
        raise InputError(f"power: {power} is not a positive number. Give it linear, not in dB.")
    if (
        pilots.ndim != 2
        or covariances.shape[1:] != (len(pilots), len(pilots))
        or observations.shape[-2:-1] != pilots.shape[1:]
    ):
        raise InputError(
            f"covariances {covariances.shape}, pilots {pilots.shape} and observations "
            f"{observations.shape} do not fit. Pass shapes (K, M, M), (M, T) and (..., T, K)."
        )
    arrays = *named_arrays(covariances).values(), pilots, observations
    if not all(np.isfinite(array).all() for array in arrays):
        raise InputError("covariances, pilots or observations hold NaN or infinity. Remove them.")
    return pilots, observations
