"""AWAMSE's objective, maximised over K uplink powers instead of the M K precoder entries."""

import numpy as np
from numpy.typing import ArrayLike

from precoders.batch import Batch, Goal
from precoders.per_antenna import best_within_limit, limits_each_antenna
from precoders.rates import user_rate_bounds
from precoders.result import PrecodingResult
from precoders.subspace import subspaces


def fast_awamse(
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
    """Maximise the weighted `sum_rate_bound` in the dual uplink. The arguments are `awamse`'s.

        z_k = (Σ_j q_j (ĥ_jĥ_jᴴ + E_j + I/ρ))⁻¹ ĥ_k,    u_k = 1 / (1 − q_k ĥ_kᴴz_k)
        p_k = √(w_k u_k q_k) z_k,    q_k ← q_k (w_k ĥ_kᴴz_k / I_k)^stride

    I_k is the interference and noise in user k's bound. A step that goes downhill is shortened.
    Then other sets of users are tried: without the weakest one, and those that adding, dropping
    and swapping find in a K × K model. `max_iterations` limits the updates of all trials together.

    power_limit "per_antenna" limits every row of P to ρ/M. It goes on from the solution above,
    with a price for each antenna's power in place of the I; `iterations` counts those updates.
    """
    batch = Batch(estimates, error_cov, power, threads)
    goal = batch.goal(weights, max_iterations, tolerance)
    limited = limits_each_antenna(power_limit)
    powers, beams = uplink_start(batch, goal.weights), np.empty_like(batch.estimates)
    for part in subspaces(batch):
        beams[part.rows] = part.lift(search_uplink(part.batch, goal, powers[part.rows]))
    return limit_uplink(batch, goal, powers, beams) if limited else batch.result(beams, goal)


def uplink_start(batch: Batch, weights: np.ndarray) -> np.ndarray:
    """Powers (R, K): w_k / tr(ĥ_kĥ_kᴴ + E_k + I/ρ), and 0 for a user without an estimate."""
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
    """Unit-norm precoders (R, M, K). The uplink `powers` (R, K) are the start, and get the end.

    `patience` trials without the weakest user may fail. The precoders that selection finds after
    that go to `reselected`, if it is given, and otherwise replace the result.
    """
    from precoders.kernels.uplink import fast_awamse_batch

    beams = np.empty_like(batch.estimates)
    outputs = powers, beams, beams if reselected is None else reselected, batch.updates
    arrays = batch.estimates, batch.error_cov, *outputs
    batch.run(fast_awamse_batch, arrays, batch.noise, *goal, patience)
    return beams


def limit_uplink(
    batch: Batch, goal: Goal, powers: np.ndarray, beams: np.ndarray
) -> PrecodingResult:
    """Go on from the `powers` and `beams` of the total limit to the per-antenna limits."""
    from precoders.kernels.antenna_uplink import antenna_uplink_batch

    solved = beams.copy()
    arrays = batch.estimates, batch.error_cov, powers, solved, batch.updates
    batch.run(antenna_uplink_batch, arrays, batch.noise, *goal)
    return best_within_limit(batch, goal, user_rate_bounds, solved, beams)
