"""AWAMSE's objective, maximised over K uplink powers instead of the M K precoder entries."""

import numpy as np
from numpy.typing import ArrayLike

from precoders.batch import Batch, Goal
from precoders.per_antenna import limits_each_antenna, scale_to_antenna_limit
from precoders.result import PrecodingResult


def fast_awamse(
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
    """Maximise the weighted `sum_rate_bound` in the dual uplink. The arguments are `awamse`'s.

        z_k = (Σ_j q_j (ĥ_jĥ_jᴴ + E_j + I/ρ))⁻¹ ĥ_k,    u_k = 1 / (1 − q_k ĥ_kᴴz_k)
        p_k = √(w_k u_k q_k) z_k,    q_k ← q_k (w_k ĥ_kᴴz_k / I_k)^stride

    I_k is the interference and noise in user k's bound. A step that goes downhill is shortened.
    At a local optimum the weakest user is dropped on trial, for as long as that helps.
    """
    batch = Batch(estimates, error_cov, power, threads)
    goal = batch.goal(weights, max_iterations, tolerance)
    result = batch.result(search_uplink(batch, goal, batch.updates, patience=1), goal)
    return scale_to_antenna_limit(result, power) if limits_each_antenna(power_limit) else result


def search_uplink(batch: Batch, goal: Goal, updates: np.ndarray, patience: int) -> np.ndarray:
    """Unit-norm precoders (R, M, K), the best found before `patience` trials had failed."""
    from precoders.kernels.uplink import fast_awamse_batch

    beams = np.empty_like(batch.estimates)
    arrays = batch.estimates, batch.error_cov, beams, updates
    batch.run(fast_awamse_batch, arrays, batch.noise, *goal, patience)
    return beams
