"""AWAMSE's objective, maximised over K uplink powers instead of the M K precoder entries."""

import numpy as np

from precoders.batch import Batch, Goal
from precoders.iterative import iterative
from precoders.per_antenna import best_within_limit, limits_each_antenna
from precoders.rates import user_rate_bounds
from precoders.result import PrecodingResult
from precoders.subspace import subspaces


@iterative
def fast_awamse(batch: Batch, goal: Goal, *, power_limit: str = "total") -> PrecodingResult:
    """Maximise the objective of `awamse` over the K powers q_k of the dual uplink.

    With I_k the interference and noise in user k's bound, an update is

        z_k = (Σ_j q_j (ĥ_jĥ_jᴴ + E_j + I/ρ))⁻¹ ĥ_k,    u_k = 1 / (1 − q_k ĥ_kᴴz_k)
        p_k = √(w_k u_k q_k) z_k,    q_k ← q_k (w_k ĥ_kᴴz_k / I_k)^stride

    The stride grows while the objective rises, and shrinks when it falls. Local optima differ
    mainly in who is served, so the search is repeated with users dropped, added and swapped.
    `max_iterations` limits the updates of all these trials together.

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
    power_limit : {"total", "per_antenna"}
        With "per_antenna" no antenna sends more than ρ/M. The search then goes on from the solution
        for the total power, and `iterations` counts those further steps.

    Returns
    -------
    PrecodingResult
        Its `precoder` has the shape of the first argument.

    Examples
    --------
    >>> from precoders import sum_rate_bound
    >>> estimates = np.array([[1.0, 0.6], [0.0, 0.8]])
    >>> error_cov = 0.1 * np.array([np.eye(2), np.eye(2)])
    >>> result = fast_awamse(estimates, error_cov, 100.0)
    >>> print(sum_rate_bound(estimates, error_cov, result.precoder).round(2))
    4.14
    """
    limited = limits_each_antenna(power_limit)
    powers, beams = uplink_start(batch, goal.weights), np.empty_like(batch.estimates)
    for part in subspaces(batch, is_quick=True):
        beams[part.rows] = part.lift(search_uplink(part.batch, goal, powers[part.rows]))
    return limit_uplink(batch, goal, powers, beams) if limited else batch.result(beams, goal)


def uplink_start(batch: Batch, weights: np.ndarray) -> np.ndarray:
    """Return the first uplink powers (R, K): w_k / tr(ĥ_kĥ_kᴴ + E_k + I/ρ), or 0 if ĥ_k = 0."""
    gains = np.vecdot(batch.estimates.mT, batch.estimates.mT).real
    errors = batch.error_cov.trace(0, 2, 3).real.clip(0) + batch.estimates.shape[1] * batch.noise
    return np.ascontiguousarray((gains > 1e-100 * batch.noise) * weights / (gains + errors))


def search_uplink(
    batch: Batch,
    goal: Goal,
    powers: np.ndarray,
    patience: int = 1,
    reselected: np.ndarray | None = None,
) -> np.ndarray:
    """Search from the uplink `powers` (R, K), overwrite them, and return precoders (R, M, K).

    `patience` trials without the weakest user may fail. What selection finds after that goes
    to `reselected`, if it is given. Else it replaces the result.
    """
    from precoders.kernels.uplink import fast_awamse_batch

    beams = np.empty_like(batch.estimates)
    outputs = powers, beams, beams if reselected is None else reselected, batch.updates
    arrays = batch.estimates, batch.error_cov, *outputs
    batch.run(fast_awamse_batch, arrays, patience, goal)
    return beams


def limit_uplink(
    batch: Batch, goal: Goal, powers: np.ndarray, beams: np.ndarray
) -> PrecodingResult:
    """Go on from the `powers` and `beams` of the total limit to the per-antenna limits."""
    from precoders.kernels.antenna_uplink import antenna_uplink_batch

    solved = beams.copy()
    arrays = batch.estimates, batch.error_cov, powers, solved, batch.updates
    batch.run(antenna_uplink_batch, arrays, goal)
    return best_within_limit(batch, goal, user_rate_bounds, solved, beams)
