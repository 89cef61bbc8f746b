"""The limit of ρ/M on each antenna's power."""

from dataclasses import replace

import numpy as np

from precoders.result import PrecodingResult

POWER_LIMITS = ("total", "per_antenna")


def limits_each_antenna(power_limit: str) -> bool:
    if not isinstance(power_limit, str) or power_limit not in POWER_LIMITS:
        raise ValueError(f"power_limit is {power_limit!r}; choose from {', '.join(POWER_LIMITS)}.")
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
