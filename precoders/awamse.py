"""AWAMSE: the paper's iteration for the sum of lower bounds on the rates."""

from collections.abc import Callable
from copy import copy

import numpy as np

from precoders.batch import Batch, Goal
from precoders.iterative import iterative
from precoders.mmse import mmse_start
from precoders.result import PrecodingResult
from precoders.subspace import subspaces


@iterative
def awamse(batch: Batch, goal: Goal) -> PrecodingResult:
    """Maximise a lower bound on the weighted sum rate, by the paper's accelerated iteration.

    The bound, `sum_rate_bound`, counts all estimation error as noise. It is Σ_k w_k log₂ u_k, and
    no update lowers it. The iteration starts from `mmse`:

        τ_k = Σ_j (|ĥ_kᴴp_j|² + p_jᴴE_k p_j) + ‖P‖²/ρ
        g_k = p_kᴴĥ_k / τ_k,    u_k = 1 / (1 − |ĥ_kᴴp_k|²/τ_k),    t_k = w_k u_k |g_k|²
        P  ← (Σ_k t_k (ĥ_kĥ_kᴴ + E_k) + (Σ_k t_k / ρ) I)⁻¹ [w_k u_k g_k* ĥ_k]

    Parameters
    ----------
    estimates : array (M, K) or (R, M, K)
        The channel estimates ĥ_k, one column for each user, of one or of R realizations.
    error_cov : array (K, M, M) or (R, K, M, M), or None
        The covariances E_k of the estimation errors. None means perfect knowledge.
    power : float
        The total transmit power ρ over a noise of 1 (linear, not in dB).
    max_iterations : int
        The most updates.
    tolerance : float
        Stop when an update changes the objective by at most this share. With 0, never stop early.
    weights : array (K,), optional
        The weights w_k of the users' rates. They are equal by default.
    threads : int
        The number of threads that share the realizations. The result does not depend on it.

    Returns
    -------
    PrecodingResult
        Its `precoder` has the shape of the first argument.

    Examples
    --------
    >>> from precoders import sum_rate_bound
    >>> estimates = np.array([[1.0, 0.6], [0.0, 0.8]])
    >>> error_cov = 0.1 * np.array([np.eye(2), np.eye(2)])
    >>> result = awamse(estimates, error_cov, 100.0)
    >>> print(sum_rate_bound(estimates, error_cov, result.precoder).round(2))
    4.14
    """
    from precoders.kernels.awamse import awamse_batch

    return iterate_from_mmse(awamse_batch, batch, goal)


def iterate_from_mmse(kernel: Callable[..., int], batch: Batch, goal: Goal) -> PrecodingResult:
    """Run a kernel that improves precoders in place, starting from the MMSE precoder."""
    beams = np.empty_like(batch.estimates)
    for part in subspaces(batch):
        start = copy(part.batch)
        start.noise *= beams.shape[1] / start.estimates.shape[1]  # MMSE's M/ρ counts all antennas
        found = mmse_start(start)
        part.batch.iterate(kernel, found, goal)
        beams[part.rows] = part.lift(found)
    return batch.result(beams, goal)
