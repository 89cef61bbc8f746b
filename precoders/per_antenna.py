"""The limit of ρ/M on each antenna's power."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from precoders.batch import Batch, Goal
from precoders.result import PrecodingResult

_LIMITS = ("total", "per_antenna")


def limits_each_antenna(power_limit: str) -> bool:
    if not isinstance(power_limit, str) or power_limit not in _LIMITS:
        raise ValueError(f"power_limit is {power_limit!r}; choose from {', '.join(_LIMITS)}.")
    return power_limit == "per_antenna"


def scale_to_antenna_limit(result: PrecodingResult, power: float) -> PrecodingResult:
    """The same beams, scaled so that the busiest antenna sends ρ/M, the common beam included."""
    loads = np.vecdot(result.precoder, result.precoder).real
    if result.common is not None:
        loads += np.abs(result.common) ** 2
    busiest = loads.max(-1, keepdims=True)
    factor = np.sqrt(power / loads.shape[-1] / np.where(busiest > 0, busiest, 1))
    common = None if result.common is None else result.common * factor
    return replace(result, precoder=result.precoder * factor[..., None], common=common)


def best_within_limit(
    batch: Batch, goal: Goal, rates: Callable[..., np.ndarray], solved: np.ndarray, free: np.ndarray
) -> PrecodingResult:
    """The `solved` beams (R, M, K) at the limit, or the `free` ones where those do better there.

    That happens when the search for the antennas' prices has been cut short.
    """
    solved = np.where(np.isfinite(solved).all((1, 2), keepdims=True), solved, free)
    fallback = scale_to_antenna_limit(batch.result(free, goal), batch.power).precoder
    result = scale_to_antenna_limit(batch.result(solved, goal), batch.power)
    estimates = batch.estimates.reshape(fallback.shape)
    error_cov = batch.error_cov[0] if len(batch.error_cov) == 1 else batch.error_cov
    lead = rates(estimates, error_cov, result.precoder) - rates(estimates, error_cov, fallback)
    behind = np.expand_dims(lead @ goal.weights < 0, (-2, -1))
    return replace(result, precoder=np.where(behind, fallback, result.precoder))
