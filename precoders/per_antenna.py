"""The limit of ρ/M on each antenna's power."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from precoders.batch import Batch, Goal
from precoders.result import PrecodingResult

_LIMITS = ("total", "per_antenna")


def limits_each_antenna(power_limit: str) -> bool:
    """Check the name of a power limit, and return whether it is the one on each antenna."""
    if not isinstance(power_limit, str) or power_limit not in _LIMITS:
        raise ValueError(f"power_limit is {power_limit!r}; choose from {', '.join(_LIMITS)}.")
    return power_limit == "per_antenna"


def scale_to_antenna_limit(result: PrecodingResult, power: float) -> PrecodingResult:
    """Scale beams so that the busiest antenna sends ρ/M, the common beam included.

    Parameters
    ----------
    result : PrecodingResult
        Precoders (..., M, K) that were designed for a total power.
    power : float
        The total power ρ (linear, not in dB).

    Returns
    -------
    PrecodingResult

    Examples
    --------
    >>> from precoders import matched_filter
    >>> result = matched_filter([[1.0], [2.0]], None, 2.0)
    >>> scale_to_antenna_limit(result, 2.0).precoder.real.round(3)
    array([[0.5],
           [1. ]])
    """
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
    """Scale two candidates (R, M, K) to the limit, and return the one with the higher `rates`.

    `solved` was optimised for the limit on each antenna, and `free` for the total power. The
    second can win when the search for the antennas' prices has been cut short.
    """
    solved = np.where(np.isfinite(solved).all((1, 2), keepdims=True), solved, free)
    fallback = scale_to_antenna_limit(batch.result(free, goal), batch.power).precoder
    result = scale_to_antenna_limit(batch.result(solved, goal), batch.power)
    estimates = batch.estimates.reshape(fallback.shape)
    error_cov = batch.error_cov[0] if len(batch.error_cov) == 1 else batch.error_cov
    lead = rates(estimates, error_cov, result.precoder) - rates(estimates, error_cov, fallback)
    behind = np.expand_dims(lead @ goal.weights < 0, (-2, -1))
    return replace(result, precoder=np.where(behind, fallback, result.precoder))
