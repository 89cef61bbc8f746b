"""Baselines that ignore the estimation error and give all users the same power."""

import numpy as np
from numpy.typing import ArrayLike

from precoders.batch import Batch
from precoders.result import PrecodingResult


def matched_filter(
    estimates: ArrayLike, error_cov: ArrayLike | None, power: float
) -> PrecodingResult:
    """Point each beam along its user's estimate, p_k ∝ ĥ_k, with equal powers.

    Parameters
    ----------
    estimates : array (M, K) or (R, M, K)
        The channel estimates ĥ_k, one column for each user, of one or of R realizations.
    error_cov : array (K, M, M) or (R, K, M, M), or None
        Checked, and otherwise ignored.
    power : float
        The total transmit power ρ over a noise of 1 (linear, not in dB).

    Returns
    -------
    PrecodingResult
        Its `precoder` has the shape of the first argument.

    Examples
    --------
    >>> matched_filter([[3, 0], [4, 1]], None, 2.0).precoder.real
    array([[0.6, 0. ],
           [0.8, 1. ]])
    """
    batch = Batch(estimates, error_cov, power)
    return batch.result(_unit_columns(batch.estimates))


def zero_forcing(
    estimates: ArrayLike, error_cov: ArrayLike | None, power: float
) -> PrecodingResult:
    """Take the columns of the pseudo-inverse of Ĥᴴ as beams, with equal powers.

    If the estimates are linearly independent and exact, no user hears another's beam.

    Parameters
    ----------
    estimates : array (M, K) or (R, M, K)
        The channel estimates ĥ_k, one column for each user, of one or of R realizations.
    error_cov : array (K, M, M) or (R, K, M, M), or None
        Checked, and otherwise ignored.
    power : float
        The total transmit power ρ over a noise of 1 (linear, not in dB).

    Returns
    -------
    PrecodingResult
        Its `precoder` has the shape of the first argument.

    Examples
    --------
    >>> estimates = np.array([[1.0, 0.6], [0.0, 0.8]])
    >>> np.abs(estimates.T @ zero_forcing(estimates, None, 2.0).precoder).round(2)
    array([[0.8, 0. ],
           [0. , 0.8]])
    """
    batch = Batch(estimates, error_cov, power)
    # Unit columns keep a weak user from passing for a dependent one.
    directions = _unit_columns(batch.estimates)
    beams = np.linalg.pinv(directions.conj().mT, rtol=1e-10)
    return batch.result(_unit_columns(beams * directions.any(1, keepdims=True)))


def rzf(estimates: ArrayLike, error_cov: ArrayLike | None, power: float) -> PrecodingResult:
    """Return regularised zero-forcing, p_k ∝ (ĤĤᴴ + (K/ρ) I)⁻¹ ĥ_k, with equal powers.

    It tends to `matched_filter` at low power and to `zero_forcing` at high power.

    Parameters
    ----------
    estimates : array (M, K) or (R, M, K)
        The channel estimates ĥ_k, one column for each user, of one or of R realizations.
    error_cov : array (K, M, M) or (R, K, M, M), or None
        Checked, and otherwise ignored.
    power : float
        The total transmit power ρ over a noise of 1 (linear, not in dB).

    Returns
    -------
    PrecodingResult
        Its `precoder` has the shape of the first argument.

    Examples
    --------
    >>> from precoders import sum_rate
    >>> estimates = np.array([[1.0, 0.6], [0.0, 0.8]])
    >>> error_cov = 0.1 * np.array([np.eye(2), np.eye(2)])
    >>> result = rzf(estimates, error_cov, 100.0)
    >>> print(sum_rate(estimates, result.precoder).round(2))
    10.12
    """
    batch = Batch(estimates, error_cov, power)
    left, values, _ = np.linalg.svd(batch.estimates, full_matrices=False)
    gains = 1 / (values**2 + batch.estimates.shape[2] * batch.noise)
    gains[values <= 1e-12 * values[:, :1]] = 0  # directions that only rounding has made
    beams = (left * gains[:, None]) @ (left.conj().mT @ batch.estimates)
    return batch.result(_unit_columns(beams))


def _unit_columns(matrices: np.ndarray) -> np.ndarray:
    norms = np.linalg.norm(matrices, axis=1, keepdims=True)
    return np.ascontiguousarray(matrices / np.where(norms > 0, norms, 1))
