"""Generalised power iteration precoding (Choi, Lee, Hong and Caire, arXiv 1902.00824)."""

from numpy.typing import ArrayLike

from precoders.awamse import iterate_from_mmse
from precoders.batch import Batch
from precoders.result import PrecodingResult


def gpip(
    estimates: ArrayLike,
    error_cov: ArrayLike | None,
    power: float,
    max_iterations: int = 100,
    tolerance: float = 1e-4,
    *,
    weights: ArrayLike | None = None,
    threads: int = 1,
) -> PrecodingResult:
    """Maximise the weighted `sum_rate_bound` as a product of Rayleigh quotients.

    With S_k = ĥ_kĥ_kᴴ + E_k + I/ρ, τ_k = tr(S_k PPᴴ) and I_k = τ_k − |ĥ_kᴴp_k|², from MMSE:

        p_k ← (Σ_j w_j S_j / I_j − w_k ĥ_kĥ_kᴴ / I_k)⁻¹ (Σ_j w_j S_j / τ_j) p_k

    The arguments are those of `awamse`.
    """
    from precoders.kernels.gpip import gpip_batch

    batch = Batch(estimates, error_cov, power, threads)
    return iterate_from_mmse(gpip_batch, batch, batch.goal(weights, max_iterations, tolerance))
