"""The MMSE precoder: the baseline, and the start of the paper's iterations."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from precoders.batch import Batch
from precoders.checks import POWERS, is_ready
from precoders.result import PrecodingResult

_NO_ITERATIONS: Any = np.int64(0), np.True_


def mmse(
    estimates: ArrayLike, error_cov: ArrayLike | None, power: float, *, threads: int = 1
) -> PrecodingResult:
    """Return the MMSE precoder, P ∝ (ĤĤᴴ + Σ_k E_k + (M/ρ) I)⁻¹ Ĥ, scaled to ‖P‖² = ρ.

    Parameters
    ----------
    estimates : array (M, K) or (R, M, K)
        The channel estimates ĥ_k, one column for each user, of one or of R realizations.
    error_cov : array (K, M, M) or (R, K, M, M), or None
        The covariances E_k of the estimation errors. None means perfect knowledge.
    power : float
        The total transmit power ρ over a noise of 1 (linear, not in dB).
    threads : int
        The number of threads that share the realizations.

    Returns
    -------
    PrecodingResult
        Its `precoder` has the shape of the first argument.

    Examples
    --------
    >>> from precoders import sum_rate_bound
    >>> estimates = np.array([[1.0, 0.6], [0.0, 0.8]])
    >>> error_cov = 0.1 * np.array([np.eye(2), np.eye(2)])
    >>> result = mmse(estimates, error_cov, 100.0)
    >>> print(sum_rate_bound(estimates, error_cov, result.precoder).round(2))
    4.14
    """
    if threads == 1 and (result := _single(estimates, error_cov, power)):
        return result
    batch = Batch(estimates, error_cov, power, threads=threads)
    return batch.result(mmse_start(batch))


def mmse_start(batch: Batch) -> np.ndarray:
    """Return the MMSE precoders (R, M, K) at unit norm, from which the iterations start."""
    from precoders.kernels.mmse import mmse_batch

    beams = np.empty_like(batch.estimates)
    batch.run(mmse_batch, (batch.estimates, batch.error_cov, beams), batch.noise, False)
    return beams


def _single(estimates: Any, error_cov: Any, power: Any) -> PrecodingResult | None:
    """One ordinary realization in one kernel call, since a `Batch` would cost more than the solve.

    None for anything else, faulty input included, which the general way then names.
    """
    from precoders.kernels.mmse import mmse_batch

    if not (is_ready(estimates) and is_ready(error_cov) and estimates.ndim in (2, 3)):
        return None
    *count, antennas, users = estimates.shape
    if error_cov.shape != (users, antennas, antennas) or not 0 < estimates.size == antennas * users:
        return None
    if not (isinstance(power, (int, float)) and POWERS[0] <= power <= POWERS[1]):
        return None
    beams = np.empty((1, antennas, users), np.complex128)
    if mmse_batch(estimates if count else estimates[None], error_cov[None], beams, 1 / power, True):
        return None
    if count:
        return PrecodingResult(beams, np.zeros(1, np.int64), np.array([True]))
    return PrecodingResult(beams[0], *_NO_ITERATIONS)
