"""Generalised power iteration precoding (Choi, Lee, Hong and Caire, arXiv 1902.00824)."""

from precoders.awamse import iterate_from_mmse
from precoders.batch import Batch, Goal
from precoders.iterative import iterative
from precoders.result import PrecodingResult


@iterative
def gpip(batch: Batch, goal: Goal) -> PrecodingResult:
    """Maximise the objective of `awamse` by generalised power iterations, starting from `mmse`.

    With S_k = ĥ_kĥ_kᴴ + E_k + I/ρ, τ_k = tr(S_k PPᴴ) and I_k = τ_k − |ĥ_kᴴp_k|², an update is

        p_k ← (Σ_j w_j S_j / I_j − w_k ĥ_kĥ_kᴴ / I_k)⁻¹ (Σ_j w_j S_j / τ_j) p_k

    Parameters
    ----------
    estimates : array (M, K) or (R, M, K)
        The channel estimates ĥ_k, one column for each user, of one or of R realizations.
    error_cov : array (K, M, M) or (R, K, M, M), or None
        The covariances E_k of the estimation errors. None means perfect knowledge.
    power : float
        The total transmit power ρ over a noise of 1 (linear, not in dB).
    max_iterations, tolerance, weights, threads
        The stopping rule, the users' weights w_k and the number of threads, as in `awamse`.

    Returns
    -------
    PrecodingResult
        Its `precoder` has the shape of the first argument.

    Examples
    --------
    >>> import numpy as np
    >>> from precoders import sum_rate_bound
    >>> estimates = np.array([[1.0, 0.6], [0.0, 0.8]])
    >>> error_cov = 0.1 * np.array([np.eye(2), np.eye(2)])
    >>> result = gpip(estimates, error_cov, 100.0)
    >>> print(sum_rate_bound(estimates, error_cov, result.precoder).round(2))
    4.14
    """
    from precoders.kernels.gpip import gpip_batch

    return iterate_from_mmse(gpip_batch, batch, goal)
