"""The error covariance of a stage that states none, measured by rehearsing it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from channel_models.hermitian import hermitian_part
from downlink.stage import Belief, for_each_user

MIN_EXAMPLES = 2048
EXAMPLES_PER_ANTENNA = 16


class Calibration(NamedTuple):
    """Channels are `scale` times a stage's estimates, plus an error of covariance (K, M, M)."""

    scale: float
    covariance: np.ndarray
    is_phase_free: bool

    def belief(self, estimates: np.ndarray) -> Belief:
        return Belief(self.scale * estimates, self.covariance, self.is_phase_free)


def rehearsal_length(antennas: int, users: int) -> int:
    """The realizations that make enough examples when `users` of them count in each."""
    return -(-max(MIN_EXAMPLES, EXAMPLES_PER_ANTENNA * antennas) // users)


def calibrate(
    rehearsed: Iterable[tuple[np.ndarray, np.ndarray]],
    *,
    is_phase_free: bool = False,
    by_user: bool = False,
) -> Calibration:
    """From batches of true channels and their estimates, both (R, M, K).

    Feedback may report a direction alone, so there each channel is turned to its estimate's
    phase, and the estimates get the scale that errs least. An estimator is taken as it is.
    """
    channels, estimates = (np.concatenate(part) for part in zip(*rehearsed, strict=True))
    scale = 1.0
    if is_phase_free:
        channels = in_phase(channels, estimates)
        scale = np.vdot(estimates, channels).real / (np.vdot(estimates, estimates).real or 1.0)
    errors = np.ascontiguousarray((channels - scale * estimates).T)
    covariance = hermitian_part(errors @ errors.conj().mT / len(channels))
    pooled = covariance if by_user else for_each_user(covariance.mean(0), len(covariance))
    return Calibration(float(scale), pooled, is_phase_free)


def in_phase(channels: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    """The channels (R, M, K), each times the phase that makes ĥᴴh real and positive."""
    return channels * np.exp(-1j * np.angle(np.vecdot(estimates.mT, channels.mT)))[:, None]
