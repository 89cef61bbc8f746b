"""The error covariance of a stage that states none, measured on training channels."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from channel_models.hermitian import hermitian_part
from downlink.belief import Belief, for_each_user

MIN_EXAMPLES = 2048
EXAMPLES_PER_ANTENNA = 16


class Calibration(NamedTuple):
    """The measured error of a stage: channels are `scale` times its estimates, plus an error.

    The error has the `covariance` (K, M, M). If it `is_phase_free`, this holds once each channel
    is turned to its estimate's phase.
    """

    scale: float | np.ndarray  # (D M, 1) if each of D stacked layers has its own
    covariance: np.ndarray
    is_phase_free: bool

    def belief(self, estimates: np.ndarray) -> Belief:
        """Return what the stage's estimates (R, M, K) say about the channels."""
        return Belief(self.scale * estimates, self.covariance, self.is_phase_free)


def training_length(antennas: int, users: int) -> int:
    """Return how many realizations a measurement needs, if each gives `users` examples."""
    return -(-max(MIN_EXAMPLES, EXAMPLES_PER_ANTENNA * antennas) // users)


def calibrate(
    rehearsed: Iterable[tuple[np.ndarray, np.ndarray]],
    *,
    is_phase_free: bool = False,
    by_user: bool = False,
    layers: int = 1,
) -> Calibration:
    """Measure the error covariance of a stage.

    Parameters
    ----------
    rehearsed : iterable of (channels, estimates)
        Batches of training channels and the stage's estimates of them, both (R, M, K).
    is_phase_free : bool
        Set for feedback, which may report a direction alone. Each channel is then turned to its
        estimate's phase, and the estimates get the scale that errs least.
    by_user : bool
        Whether each user gets a covariance of its own. Otherwise all get the mean one.
    layers : int
        How many layers are stacked along M. Each is measured on its own.

    Returns
    -------
    Calibration

    Examples
    --------
    >>> channels = np.ones((5, 2, 1), complex)
    >>> round(calibrate([(channels, 0.5j * channels)], is_phase_free=True).scale, 6)
    2.0
    """
    channels, estimates = (np.concatenate(part) for part in zip(*rehearsed, strict=True))
    if layers > 1:
        pairs = zip(np.split(channels, layers, 1), np.split(estimates, layers, 1), strict=True)
        each = [calibrate([pair], is_phase_free=is_phase_free, by_user=by_user) for pair in pairs]
        scales = np.repeat([part.scale for part in each], channels.shape[1] // layers)
        blocks = np.einsum("de,dkmn->kdmen", np.eye(layers), [part.covariance for part in each])
        return Calibration(scales[:, None], blocks.reshape(-1, *scales.shape * 2), is_phase_free)
    scale = 1.0
    if is_phase_free:
        channels = in_phase(channels, estimates)
        scale = np.vdot(estimates, channels).real / (np.vdot(estimates, estimates).real or 1.0)
    errors = np.ascontiguousarray((channels - scale * estimates).T)
    covariance = hermitian_part(errors @ errors.conj().mT / len(channels))
    pooled = covariance if by_user else for_each_user(covariance.mean(0), len(covariance))
    return Calibration(float(scale), pooled, is_phase_free)


def in_phase(channels: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    """Return the channels (R, M, K), each times the phase that makes ĥᴴh real and positive."""
    return channels * np.exp(-1j * np.angle(np.vecdot(estimates.mT, channels.mT)))[:, None]


rehearsal_length = training_length  # its released name
