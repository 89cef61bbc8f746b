"""Stage 5, `precoders`: (estimates, error_cov, power) → precoders (R, M, K), within a limit."""

from dataclasses import replace
from typing import Any

import numpy as np

from channel_models.errors import InputError
from downlink.stage import Stage, checked_array
from precoders import PRECODERS, PrecodingResult, Scores, capacity_user_rates

REFERENCES = ("perfect_csi", "perfect_linear")
OPTIONS = ("max_iterations", "tolerance", "samples", "weights")


def capacity(channels: np.ndarray, error_cov: np.ndarray, power: float) -> Scores:
    """Dirty-paper coding states its rates, and their shares stand for those of the power."""
    rates = capacity_user_rates(channels, power)
    total = rates.sum(-1)
    return Scores(rates, total, total, total, total, rates / np.maximum(total, 1e-300)[:, None])


PRECODER_STAGES = {
    name: Stage(function, is_reference=name in REFERENCES) for name, function in PRECODERS.items()
} | {"capacity": Stage(capacity, is_reference=True)}


def total_load(beams: np.ndarray) -> np.ndarray:
    """The power (R,) that beams (R, M, B) need under one limit for all antennas: ‖P‖²."""
    return np.sum(np.abs(beams) ** 2, axis=(1, 2))


def per_antenna_load(beams: np.ndarray) -> np.ndarray:
    """The same with the limit ρ/M on each antenna: M times the largest row's power."""
    return beams.shape[1] * np.sum(np.abs(beams) ** 2, axis=2).max(1)


POWER_LIMITS = {"total": total_load, "per_antenna": per_antenna_load}


def is_scaled_to_limit(precoder: Stage, power_limit: str) -> bool:
    """Whether the link scales down a precoder that was designed for the total power."""
    is_exempt = precoder.takes("power_limit") or precoder.function is capacity
    return POWER_LIMITS[power_limit] is not total_load and not is_exempt


def checked_precoder(
    result: Any, shape: tuple[int, ...], power: float, power_limit: str, subject: str
) -> PrecodingResult:
    if not isinstance(result, PrecodingResult):
        once = np.zeros(shape[0], dtype=int)
        result = PrecodingResult(result, once, once == 0)
    result = replace(result, precoder=checked_array(result.precoder, [shape], subject))
    if not POWER_LIMITS[power_limit](_beams(result)).max() <= power * (1 + 1e-6):
        raise InputError(
            f"{subject} uses more than the power. Scale each realization to ‖P‖² = power, and "
            "under power_limit 'per_antenna' each row to at most power / M."
        )
    return result


def _beams(result: PrecodingResult) -> np.ndarray:
    if result.common is None:
        return result.precoder
    return np.concatenate([result.precoder, result.common[..., None]], axis=2)
