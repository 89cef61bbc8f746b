"""Channel estimates from pilot observations y = Φᴴh + z, with z ~ CN(0, I / power)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from channel_models.bank import Bank
from channel_models.errors import InputError
from channel_models.hermitian import adjoint, hermitian_part, map_eigenvalues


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
    covariances, pilots, observations = _checked(covariances, pilots, observations, power)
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
        self._estimator = lru_cache(1)(
            PilotModes(covariance_roots(bank.covariances[used]), pilots).estimator
        )

    def mean(self, observations: np.ndarray, power: float) -> np.ndarray:
        """The estimates (..., M, K) alone, from observations (..., T, K)."""
        return self(observations, power)[0]

    def __call__(self, observations: np.ndarray, power: float) -> tuple[np.ndarray, np.ndarray]:
        """Estimates (..., M, K) and error covariances (..., K, M, M)."""
        estimator = self._estimator(power)
        prior = self._log_weights - estimator.log_determinant
        batch, users = observations.shape[:-2], observations.shape[-1]
        antennas = estimator.gain.shape[1]
        estimates = np.empty((*batch, antennas, users), complex)
        error_cov = np.empty((*batch, users, antennas, antennas), complex)
        for realization in np.ndindex(batch):
            observed = observations[realization]
            evidence = prior - (np.abs(estimator.whitener @ observed) ** 2).sum(1).T
            posterior = np.exp(evidence - evidence.max(1, keepdims=True))
            posterior /= posterior.sum(1, keepdims=True)  # (K, J)
            candidates = (estimator.gain @ observed).transpose(2, 1, 0)  # (K, M, J)
            mean = candidates @ posterior[..., None]
            spread = (candidates - mean) * np.sqrt(posterior)[:, None, :]
            within = np.tensordot(posterior, estimator.error_cov, 1)
            estimates[realization] = mean[..., 0].T
            error_cov[realization] = hermitian_part(within + spread @ adjoint(spread))
        return estimates, error_cov


def mixture_posterior(
    covariances: np.ndarray,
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
    covariances, pilots, observations = _checked(covariances, pilots, observations, power)
    weights = np.asarray(weights, dtype=float)
    if weights.shape != covariances.shape[:1] or not (weights.min() >= 0 and weights.max() > 0):
        raise InputError(
            f"weights: expected {len(covariances)} non-negative numbers, one per covariance and "
            "not all zero."
        )
    return BankPosterior(Bank(covariances, weights), pilots)(observations, power)


def _checked(
    covariances: np.ndarray, pilots: np.ndarray, observations: np.ndarray, power: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    covariances, pilots, observations = (
        np.asarray(array, dtype=complex) for array in (covariances, pilots, observations)
    )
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
    if not all(np.isfinite(array).all() for array in (covariances, pilots, observations)):
        raise InputError("covariances, pilots or observations hold NaN or infinity. Remove them.")
    return covariances, pilots, observations
