"""AWAMSE: the paper's iteration for the sum of lower bounds on the rates."""

from collections.abc import Callable
from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from precoders.batch import Batch, Goal
from precoders.mmse import mmse_start
from precoders.result import PrecodingResult
from precoders.subspace import subspaces


def awamse(
    estimates: ArrayLike,
    error_cov: ArrayLike | None,
    power: float,
    max_iterations: int = 100,
    tolerance: float = 1e-4,
    *,
    weights: ArrayLike | None = None,
    threads: int = 1,
) -> PrecodingResult:
    """Maximise Σ_k w_k log₂ u_k, the weighted `sum_rate_bound`, from the MMSE precoder:

        τ_k = Σ_j (|ĥ_kᴴp_j|² + p_jᴴE_k p_j) + ‖P‖²/ρ
        g_k = p_kᴴĥ_k / τ_k,    u_k = 1 / (1 − |ĥ_kᴴp_k|²/τ_k),    t_k = w_k u_k |g_k|²
        P  ← (Σ_k t_k (ĥ_kĥ_kᴴ + E_k) + (Σ_k t_k / ρ) I)⁻¹ [w_k u_k g_k* ĥ_k]

    estimates Ĥ: (M, K) or (R, M, K). error_cov E: (K, M, M) or (R, K, M, M). power ρ: linear.
    weights w: (K,). Stops when the objective changes by at most `tolerance` of its value; with a
    tolerance of 0 it makes `max_iterations` updates.
    """
    from precoders.kernels.awamse import awamse_batch

    batch = Batch(estimates, error_cov, power, threads)
    return iterate_from_mmse(awamse_batch, batch, batch.goal(weights, max_iterations, tolerance))


def iterate_from_mmse(kernel: Callable[..., int], batch: Batch, goal: Goal) -> PrecodingResult:
    beams = np.empty_like(batch.estimates)
    for part in subspaces(batch):
        start = copy(part.batch)
        start.noise *= beams.shape[1] / start.estimates.shape[1]  # MMSE's M/ρ counts all antennas
        found = mmse_start(start)
        part.batch.iterate(kernel, found, goal)
        beams[part.rows] = part.lift(found)
    return batch.result(beams, goal)
