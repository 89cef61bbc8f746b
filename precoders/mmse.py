"""The MMSE precoder: the baseline, and the start of the paper's iterations."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from precoders.batch import Batch
from precoders.checks import POWERS, is_ready
from precoders.result import PrecodingResult

_NO_ITERATIONS: Any = np.int64(0), np.True_


def mmse(
    estimates: ArrayLike, error_cov: ArrayLike | None, power: float, *, threads: int = 1
) -> PrecodingResult:
    """P ∝ (ĤĤᴴ + Σ_k E_k + (M/ρ) I)⁻¹ Ĥ, with ‖P‖² = ρ.

    estimates Ĥ: (M, K) or (R, M, K). error_cov E: (K, M, M) or (R, K, M, M), or None for perfect
    knowledge. power ρ: linear.
    """
    if threads == 1 and (result := _single(estimates, error_cov, power)):
        return result
    batch = Batch(estimates, error_cov, power, threads)
    return batch.result(mmse_start(batch))


def mmse_start(batch: Batch) -> np.ndarray:
    """The MMSE precoders (R, M, K) at unit norm."""
    from precoders.kernels.mmse import mmse_batch

    beams = np.empty_like(batch.estimates)
    batch.run(mmse_batch, (batch.estimates, batch.error_cov, beams), batch.noise, False)
    return beams


def _single(estimates: Any, error_cov: Any, power: Any) -> PrecodingResult | None:
    """One ordinary realization in one kernel call, since a `Batch` would cost more than the solve.

    None for anything else, faulty input included, which the general way then names.
    """
    from precoders.kernels.mmse import mmse_batch

    if not (is_ready(estimates) and is_ready(error_cov) and estimates.ndim in (2, 3)):
        return None
    *count, antennas, users = estimates.shape
    if error_cov.shape != (users, antennas, antennas) or not 0 < estimates.size == antennas * users:
        return None
    if not (isinstance(power, (int, float)) and POWERS[0] <= power <= POWERS[1]):
        return None
    beams = np.empty((1, antennas, users), np.complex128)
    if mmse_batch(estimates if count else estimates[None], error_cov[None], beams, 1 / power, True):
        return None
    if count:
        return PrecodingResult(beams, np.zeros(1, np.int64), np.array([True]))
    return PrecodingResult(beams[0], *_NO_ITERATIONS)
