"""The precoder that maximises the exact expected sum rate."""

import numpy as np
from numpy.typing import ArrayLike

from precoders.batch import Batch, Goal
from precoders.fast_awamse import search_uplink
from precoders.per_antenna import limits_each_antenna, scale_to_antenna_limit
from precoders.result import PrecodingResult


def ergodic(
    estimates: ArrayLike,
    error_cov: ArrayLike,
    power: float,
    max_iterations: int = 100,
    tolerance: float = 1e-4,
    *,
    weights: ArrayLike | None = None,
    threads: int = 1,
    power_limit: str = "total",
) -> PrecodingResult:
    """Maximise Σ_k w_k E[R_k | ĥ_k], the weighted `expected_sum_rate`, by L-BFGS.

    It climbs from two starts and keeps the better end: `fast_awamse` with a longer search over
    the served users, which wins where the estimates carry the information, and statistical beams,
    which win where the covariances do. `iterations` counts the winner's L-BFGS steps.
    The arguments are those of `awamse`.
    """
    from precoders.kernels.ergodic import ergodic_batch

    batch = Batch(estimates, error_cov, power, threads)
    goal = batch.goal(weights, max_iterations, tolerance)
    beams = search_uplink(batch, Goal(goal.weights, 100, 1e-4), batch.updates.copy(), patience=3)
    arrays = batch.estimates, batch.error_cov, beams, _seeds(batch), batch.updates
    batch.run(ergodic_batch, arrays, batch.noise, *goal)
    result = batch.result(beams, goal)
    return scale_to_antenna_limit(result, power) if limits_each_antenna(power_limit) else result


def _seeds(batch: Batch) -> np.ndarray:
    """Where the power iterations begin: at ĥ_k, or without one at the strongest column of E_k."""
    silent = ~batch.estimates.any(1, keepdims=True)
    if not silent.any():
        return batch.estimates
    strongest = batch.error_cov.diagonal(0, 2, 3).real.argmax(2)
    columns = np.take_along_axis(batch.error_cov, strongest[..., None, None], 3)[..., 0].mT
    return np.ascontiguousarray(np.where(silent, columns, batch.estimates))
