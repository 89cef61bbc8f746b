"""The estimate of a channel whose covariance is known."""

from typing import NamedTuple

import numpy as np

from channel_models.covariance import Covariances, named_arrays
from channel_models.errors import InputError
from channel_models.hermitian import adjoint, hermitian_part, map_eigenvalues


class LinearEstimator(NamedTuple):
    """The LMMSE estimators of K covariances, for given pilots and a given power.

    Examples
    --------
    >>> estimator = PilotModes(np.eye(2)[None], np.eye(2, 1)).estimator(power=3.0)
    >>> estimator.estimate(np.array([[2.0]]))[:, 0].real
    array([1.5, 0. ])
    """

    gain: np.ndarray  # (K, M, T): ĥ = gain y
    error_cov: np.ndarray  # (K, M, M)
    whitener: np.ndarray  # (K, T, T): whitener y ~ CN(0, I)
    log_determinant: np.ndarray  # (K,), of the covariance of y

    def estimate(self, observations: np.ndarray) -> np.ndarray:
        """Return the estimates (..., M, K) for observations (..., T, K)."""
        # One product per realization and user, so that a batch's size cannot change the rounding.
        estimates = (self.gain @ observations.swapaxes(-1, -2)[..., None])[..., 0]
        return np.ascontiguousarray(estimates.swapaxes(-1, -2))


def covariance_roots(covariances: np.ndarray) -> np.ndarray:
    """Return the Hermitian square roots of covariances.

    A root times a white vector is a draw from CN(0, C). Unlike a factor made of eigenvectors, this
    root is unique, so a seed gives the same channels with every linear algebra library.

    Parameters
    ----------
    covariances : ndarray (K, M, M)
        Positive semidefinite matrices.

    Returns
    -------
    ndarray (K, M, M)

    Examples
    --------
    >>> covariance_roots(np.diag([4.0, 9.0])[None]).real.diagonal(0, 1, 2)
    array([[2., 3.]])
    """
    return map_eigenvalues(np.asarray(covariances, dtype=complex), np.sqrt)


class PilotModes:
    """The part of the LMMSE estimator that does not depend on the power.

    This is the singular value decomposition ΦᴴL = USVᴴ for each covariance C = LLᴴ.

    Parameters
    ----------
    roots : ndarray (K, M, M)
        The roots L of the covariances.
    pilots : ndarray (M, T)

    Examples
    --------
    >>> PilotModes(np.eye(2)[None], np.eye(2, 1)).estimator(power=3.0).error_cov[0].diagonal().real
    array([0.25, 1.  ])
    """

    def __init__(self, roots: np.ndarray, pilots: np.ndarray) -> None:
        self.pilots = pilots
        self._left, self._singular, right = np.linalg.svd(adjoint(pilots) @ roots)
        self._modes = roots @ adjoint(right)

    def estimator(self, power: float) -> LinearEstimator:
        """Return the LMMSE estimator for a linear power ρ, in square-root form:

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
    """Return the LMMSE estimates of K users' channels, and their error covariances.

        ĥ_k = C_kΦ (ΦᴴC_kΦ + I/ρ)⁻¹ y_k        E_k = C_k − C_kΦ (ΦᴴC_kΦ + I/ρ)⁻¹ ΦᴴC_k

    Parameters
    ----------
    covariances : ndarray (K, M, M)
        Each user's channel covariance C_k.
    pilots : ndarray (M, T)
        The pilot matrix Φ.
    observations : ndarray (..., T, K)
        A column y_k for each user.
    power : float
        The linear power ρ.

    Returns
    -------
    estimates : ndarray (..., M, K)
    error_cov : ndarray (K, M, M)

    Examples
    --------
    One pilot on the first of two uncorrelated antennas tells nothing of the second.

    >>> estimates, error_cov = lmmse(np.eye(2)[None], np.eye(2, 1), [[2.0]], power=3.0)
    >>> estimates[:, 0].real, error_cov[0].diagonal().real
    (array([1.5, 0. ]), array([0.25, 1.  ]))
    """
    covariances = np.asarray(covariances, dtype=complex)
    pilots, observations = checked_arguments(covariances, pilots, observations, power)
    if observations.shape[-1] != len(covariances):
        raise InputError(
            f"observations: shape {observations.shape} does not end in the {len(covariances)} "
            "users of the covariances. Pass (..., T, K), a column per user."
        )
    estimator = PilotModes(covariance_roots(covariances), pilots).estimator(power)
    return estimator.estimate(observations), estimator.error_cov


def check_power(power: float) -> None:
    """Refuse a power that is not positive and finite, as one in dB may be."""
    if not 0 < power < np.inf:
        raise InputError(f"power: {power} is not a positive number. Give it linear, not in dB.")


def checked_arguments(
    covariances: Covariances, pilots: np.ndarray, observations: np.ndarray, power: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the pilots and observations as complex arrays, or refuse arguments that misfit."""
    pilots, observations = (np.asarray(array, dtype=complex) for array in (pilots, observations))
    check_power(power)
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
