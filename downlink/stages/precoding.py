"""Stage 5, `precoders`: (estimates, error_cov, power) → precoders (R, M, K), within a limit."""

import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from channel_models.errors import InputError
from downlink.belief import Belief
from downlink.checks import checked_array, subject
from downlink.random_streams import Stream
from downlink.scheduling import UTILITIES, SumRate
from downlink.settings import Settings
from downlink.stage import Stage
from downlink.stages.users import Setup
from precoders import (
    PRECODERS,
    PrecodingResult,
    Scores,
    capacity_user_rates,
    scale_to_antenna_limit,
    score,
)

REFERENCES = ("perfect_csi", "perfect_linear")
OPTIONS = ("max_iterations", "tolerance", "samples", "weights")


def capacity(channels: np.ndarray, error_cov: np.ndarray, power: float) -> Scores:
    """Return the rates of dirty-paper coding. Their shares stand in for those of the power."""
    rates = capacity_user_rates(channels, power)
    total = rates.sum(-1)
    return Scores(rates, total, total, total, total, rates / np.maximum(total, 1e-300)[:, None])


PRECODER_STAGES = {
    name: Stage(function, is_reference=name in REFERENCES) for name, function in PRECODERS.items()
} | {"capacity": Stage(capacity, is_reference=True)}


def total_load(beams: np.ndarray) -> np.ndarray:
    """Return the power (R,) that beams (R, M, B) need under one limit for all antennas: ‖P‖²."""
    return np.sum(np.abs(beams) ** 2, axis=(1, 2))


def per_antenna_load(beams: np.ndarray) -> np.ndarray:
    """Return the power (R,) that beams need if each antenna may send an M-th of it."""
    return beams.shape[1] * np.sum(np.abs(beams) ** 2, axis=2).max(1)


POWER_LIMITS = {"total": total_load, "per_antenna": per_antenna_load}


def is_scaled_to_limit(precoder: Stage, power_limit: str) -> bool:
    """Return whether the link scales down a precoder that was designed for the total power."""
    is_exempt = precoder.takes("power_limit") or precoder.function is capacity
    return POWER_LIMITS[power_limit] is not total_load and not is_exempt


def checked_precoder(
    result: Any, shape: tuple[int, ...], power: float, power_limit: str, subject: str
) -> PrecodingResult:
    """Return a precoder's result as a `PrecodingResult`, or refuse its shape or its power."""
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


class Precoding:
    """The base station's precoder, with its options, its power limit and its utility.

    Parameters
    ----------
    precoder : Stage
    settings : Settings

    Attributes
    ----------
    seconds : float
        The CPU time that the precoder has taken so far, without the loading of its kernels.
    """

    def __init__(self, precoder: Stage, settings: Settings) -> None:
        self.precoder, self.settings, self.seconds = precoder, settings, 0.0
        self._warm: set[float] = set()

    def scheduler(self, setup: Setup, power: float) -> SumRate:
        """Return what serves a setup's batches in turn, by the link's `utility`."""
        # A utility acts through the weights, so it leaves a precoder without them as it is.
        utility = UTILITIES[self.settings.utility] if self.precoder.takes("weights") else SumRate
        weights = self.settings.options.get("weights") or np.ones(self.settings.users)
        return utility(partial(self.precode, setup, power), np.asarray(weights))

    def precode(
        self, setup: Setup, power: float, belief: Belief, number: int, **options: Any
    ) -> Any:
        """Return the checked precoders of batch `number`. `options` override the config's."""
        limit = self.settings.power_limit
        given = self.settings.options | options | {"power_limit": limit}
        arguments: dict[str, Any] = {name: partial(given.get, name) for name in given}
        arguments["rng"] = partial(setup.random, Stream.PRECODER, number)
        if power not in self._warm:  # the power may choose a kernel, whose loading is not timed
            self._warm.add(power)
            few, briefly = belief[:2], arguments | {"max_iterations": lambda: 1}
            self.precoder(few.mean, few.covariance, power, offers=briefly)
        started = time.process_time()
        result = self.precoder(belief.mean, belief.covariance, power, offers=arguments)
        self.seconds += time.process_time() - started
        if isinstance(result, Scores):
            return result
        what = subject("precoders", self.settings.precoder, setup, power)
        if not is_scaled_to_limit(self.precoder, limit):
            return checked_precoder(result, belief.mean.shape, power, limit, what)
        result = checked_precoder(result, belief.mean.shape, power, "total", what)
        return scale_to_antenna_limit(result, power)


def scored(
    channels: np.ndarray, belief: Belief, result: PrecodingResult | Scores
) -> tuple[PrecodingResult | None, Scores]:
    """Return the precoders and their rates. A bound such as the capacity has only rates."""
    if isinstance(result, Scores):
        return None, result
    return result, score(channels, belief.mean, belief.covariance, result)
