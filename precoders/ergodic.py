"""The precoder that maximises the exact expected sum rate."""

from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from precoders.batch import Batch
from precoders.fast_awamse import search_uplink, uplink_start
from precoders.per_antenna import best_within_limit, limits_each_antenna
from precoders.rates import expected_user_rates
from precoders.result import PrecodingResult
from precoders.subspace import subspaces


def ergodic(
    estimates: ArrayLike,
    error_cov: ArrayLike | None,
    power: float,
    max_iterations: int = 100,
    tolerance: float = 1e-4,
    *,
    weights: ArrayLike | None = None,
    threads: int = 1,
    power_limit: str = "total",
) -> PrecodingResult:
    """Maximise the exact expected sum rate, Σ_k w_k E[R_k | ĥ_k], for h_k ~ CN(ĥ_k, E_k).

    The objective is `expected_sum_rate`. L-BFGS climbs it from up to three starts, and the best end
    wins. Two come from `fast_awamse`, before and after it selects users: they win where the
    estimates are informative. The third is beams steered by the covariances, which wins under line
    of sight with few pilots. `iterations` counts the winner's steps.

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
    >>> from precoders import expected_sum_rate
    >>> estimates = np.array([[1.0, 0.6], [0.0, 0.8]])
    >>> error_cov = 0.1 * np.array([np.eye(2), np.eye(2)])
    >>> result = ergodic(estimates, error_cov, 100.0)
    >>> print(expected_sum_rate(estimates, error_cov, result.precoder).round(2))
    6.42
    """
    batch = Batch(estimates, error_cov, power, max_iterations, tolerance, weights, threads)
    limited = limits_each_antenna(power_limit)
    powers, seeds = uplink_start(batch), _seeds(batch)
    beams = np.empty_like(batch.estimates)
    for part in subspaces(batch, seeds):
        found = _climb(part.batch, powers[part.rows], part.project(seeds[part.rows]))
        beams[part.rows] = part.lift(found)
    return _limit(batch, beams) if limited else batch.result(beams)


def _climb(batch: Batch, powers: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    from precoders.kernels.ergodic import ergodic_batch

    reselected = np.zeros_like(batch.estimates)
    start = copy(batch)
    start.goal = batch.goal._replace(max_iterations=100, tolerance=1e-4)
    beams = search_uplink(start, powers, 3, reselected)
    batch.updates[:] = 0
    arrays = batch.estimates, batch.error_cov, beams, seeds, reselected, batch.updates
    batch.run(ergodic_batch, arrays, batch.goal)
    return beams


def _limit(batch: Batch, beams: np.ndarray) -> PrecodingResult:
    from precoders.kernels.antenna_ergodic import antenna_ergodic_batch

    solved = beams.copy()
    batch.iterate(antenna_ergodic_batch, solved)
    return best_within_limit(batch, expected_user_rates, solved, beams)


def _seeds(batch: Batch) -> np.ndarray:
    """Where the power iterations begin: at ĥ_k, or without one at the strongest column of E_k."""
    silent = ~batch.estimates.any(1, keepdims=True)
    if not silent.any():
        return batch.estimates
    strongest = batch.error_cov.diagonal(0, 2, 3).real.argmax(2)
    columns = np.take_along_axis(batch.error_cov, strongest[..., None, None], 3)[..., 0].mT
    return np.ascontiguousarray(np.where(silent, columns, batch.estimates))
