"""The precoder that maximises the exact expected sum rate."""

import numpy as np
from numpy.typing import ArrayLike

from precoders.batch import Batch, Goal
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
    """Maximise Σ_k w_k E[R_k | ĥ_k], the weighted `expected_sum_rate`, by L-BFGS.

    It keeps the best end of up to three climbs: from `fast_awamse` before and after it selects
    users, which win where the estimates carry the information, and from statistical beams, which
    win where the covariances do. `iterations` counts the winner's L-BFGS steps.

    power_limit "per_antenna" limits every row of P to ρ/M. It goes on from the solution above by
    Newton steps, which `iterations` then counts. The other arguments are those of `awamse`.
    """
    batch = Batch(estimates, error_cov, power, threads)
    goal = batch.goal(weights, max_iterations, tolerance)
    limited = limits_each_antenna(power_limit)
    powers, seeds = uplink_start(batch, goal.weights), _seeds(batch)
    beams = np.empty_like(batch.estimates)
    for part in subspaces(batch, seeds):
        found = _climb(part.batch, goal, powers[part.rows], part.project(seeds[part.rows]))
        beams[part.rows] = part.lift(found)
    return _limit(batch, goal, beams) if limited else batch.result(beams, goal)


def _climb(batch: Batch, goal: Goal, powers: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    from precoders.kernels.ergodic import ergodic_batch

    reselected = np.zeros_like(batch.estimates)
    beams = search_uplink(batch, Goal(goal.weights, 100, 1e-4), powers, 3, reselected)
    batch.updates[:] = 0
    arrays = batch.estimates, batch.error_cov, beams, seeds, reselected, batch.updates
    batch.run(ergodic_batch, arrays, batch.noise, *goal)
    return beams


def _limit(batch: Batch, goal: Goal, beams: np.ndarray) -> PrecodingResult:
    from precoders.kernels.antenna_ergodic import antenna_ergodic_batch

    solved = beams.copy()
    batch.iterate(antenna_ergodic_batch, solved, goal)
    return best_within_limit(batch, goal, expected_user_rates, solved, beams)


def _seeds(batch: Batch) -> np.ndarray:
    """Where the power iterations begin: at ĥ_k, or without one at the strongest column of E_k."""
    silent = ~batch.estimates.any(1, keepdims=True)
    if not silent.any():
        return batch.estimates
    strongest = batch.error_cov.diagonal(0, 2, 3).real.argmax(2)
    columns = np.take_along_axis(batch.error_cov, strongest[..., None, None], 3)[..., 0].mT
    return np.ascontiguousarray(np.where(silent, columns, batch.estimates))
