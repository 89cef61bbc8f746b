"""Stage 4, `feedback`: (estimates (R, M, K), bits) → what the base station makes of them.

On a grid, the users report the layers of their estimates. A stage that returns no error covariance
has one measured on training channels.
"""

from typing import Any

import numpy as np

from channel_models.feedback import SCHEMES
from channel_models.feedback.codec import Codec, UserEstimates, adapted
from channel_models.feedback.learned import is_staged
from downlink.belief import Belief, Estimate
from downlink.calibration import Calibration, calibrate
from downlink.random_streams import Stream
from downlink.stage import Stage
from downlink.stages.estimation import Estimation
from downlink.stages.feedback_training import pilots_change, training_of, training_setups
from downlink.stages.own_feedback import call_own_feedback
from downlink.stages.pilots import Observation
from downlink.stages.shapes import stacked
from downlink.stages.user_layers import UserLayers, as_rows

# These precoders take the base station's means for the truth, and get NR's plain codeword.
IGNORE_ERRORS = (
    *("matched_filter", "zero_forcing", "rzf", "iwmmse", "iwmmse_bisection"),
    "block_diagonalisation",
)


def analog(
    estimates: np.ndarray, bits: None, error_cov: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give the base station the users' estimates exactly."""
    return estimates, error_cov


def through_bits(
    estimates: np.ndarray,
    bits: int,
    *,
    codec: Codec,
    observations: np.ndarray,
    pilots: np.ndarray,
    power: float,
) -> tuple[np.ndarray, np.ndarray | None]:
    """Each user encodes what it has seen. The decoder gets at most `bits` booleans, and no more.

    The estimates are (R, M, K), or layers (R, F, D, M, K). The means come back in the same form,
    with covariances (R, K, M, M) or (R, F, r, K, M, M) for the r layers that the codec reports.
    """

    def sent(known: np.ndarray, received: np.ndarray, user: int) -> tuple[Any, Any]:
        messages = np.array(codec.encode(UserEstimates(known, received, pilots, power), user), bool)
        if messages.shape != (len(known), codec.bits) or codec.bits > bits:
            raise ValueError(f"messages of shape {messages.shape} break the budget of {bits} bits")
        return codec.decode(messages, user)

    count, users = len(estimates), estimates.shape[-1]
    if getattr(codec, "ignores_user", False):
        means, errors = sent(as_rows(estimates), as_rows(observations), 0)
        if errors is not None:
            errors = np.broadcast_to(errors, (*means.shape, means.shape[-1]))
            errors = np.moveaxis(errors.reshape(count, users, *errors.shape[1:]), 1, -3)
        return np.moveaxis(means.reshape(count, users, *means.shape[1:]), 1, -1), errors
    beliefs = [sent(estimates[..., user], observations[..., user], user) for user in range(users)]
    stated = [covariance for _, covariance in beliefs if covariance is not None]
    return np.stack([mean for mean, _ in beliefs], -1), np.stack(stated, -3) if stated else None


ANALOG = Stage(analog)
FEEDBACK = {"analog": ANALOG} | {name: Stage(through_bits, scheme=name) for name in SCHEMES}


def spends_bits(feedback: Stage) -> bool:
    """Return whether the stage quantises."""
    return feedback is not ANALOG


def changing_pilots_warning(
    feedback: str,
    design_name: str,
    design: Stage,
    evaluation: str,
    nr_ports: str | None = "best",
    bits: int | None = None,
    components: int = 1,
) -> str | None:
    """Return a warning if a built-in scheme cannot follow pilots that change with the setup.

    `learned` follows them unless its `bits` are hardly more than the index of one of the bank's
    `components` takes.

    Examples
    --------
    >>> from downlink.stages.pilots import PILOT_DESIGNS
    >>> changing_pilots_warning("lloyd", "random", PILOT_DESIGNS["random"], "held_out")
    'The feedback lloyd keeps one codebook, while random pilots change from setup to setup. ...'
    >>> changing_pilots_warning("learned", "random", PILOT_DESIGNS["random"], "held_out")
    """
    is_fixed = feedback in ("rvq", "lloyd", "component")
    if feedback.startswith("nr_") and nr_ports == "antennas":
        is_fixed, feedback = True, f"{feedback} of the antennas"
    if feedback == "learned" and bits and not is_staged(bits, components, pilots_change=True):
        is_fixed, feedback = True, "learned, with its smallest budgets,"
    if not (is_fixed and pilots_change(design, evaluation)):
        return None
    return (
        f"The feedback {feedback} keeps one codebook, while {design_name} pilots change from "
        "setup to setup. Its rates may be lower than with fixed pilots."
    )


class Feedback:
    """The way from the users' estimates to the base station's belief.

    Parameters
    ----------
    stage : Stage
    estimation : Estimation
        The stage before this one, through which training channels are sent to learn a codec.

    Examples
    --------
    >>> from channel_models import Bank
    >>> from downlink.link import Cell, Link, Settings
    >>> cell = Cell(Bank(np.eye(4)[None], np.ones(1)), load_training=None)
    >>> link = Link(Settings("rzf", "dft", 2, 3, "gaussian", realizations=5, seed=0), cell)
    >>> observation, belief = next(link.acquire(link.population.setup(0), power=10.0))
    >>> link.feedback.feed_back(observation, link.estimation.estimate(observation)).mean.shape
    (5, 4, 3)
    """

    def __init__(self, stage: Stage, estimation: Estimation) -> None:
        self.stage, self.estimation, self.sounding = stage, estimation, estimation.sounding
        self.population, self.settings = estimation.population, estimation.population.settings
        self._ignores_errors = self.settings.precoder in IGNORE_ERRORS
        self._adapted: tuple[np.ndarray, float, Codec] | None = None

    def feed_back(self, observation: Observation, estimate: Estimate) -> Belief:
        """Return what the base station believes once the users have reported their estimate."""
        if not spends_bits(self.stage):
            assert estimate[1] is not None
            return Belief(estimate[0], estimate[1])
        layers = UserLayers(self.estimation, observation, estimate[0])
        mean, covariance = self._call(layers, estimate[1])
        if covariance is not None:
            return Belief(mean, covariance, is_phase_free=True)
        calibration = self.calibration(observation.power)
        assert calibration is not None
        return calibration.belief(mean)

    def codec(self, power: float) -> Codec:
        """Return a built-in scheme's codec for a linear power, and learn it if none is stored."""
        learned, bits = self.sounding.learned(power), self.settings.feedback_bits
        if learned.codec is None:
            assert self.stage.scheme and bits
            learned.codec = SCHEMES[self.stage.scheme](training_of(self.estimation, power), bits)
        return learned.codec

    def bits_used(self, power: float) -> int | None:
        """Return the bits that a user sends, which may be below the budget, or None for analog."""
        if not self.stage.scheme:
            return self.settings.feedback_bits
        codec = self.codec(power)
        return int((getattr(codec, "plain", codec) if self._ignores_errors else codec).bits)

    def calibration(self, power: float) -> Calibration | None:
        """Return the error measured on training channels, or None if the stage states its own."""
        learned = self.sounding.learned(power)
        if learned.calibration is None and spends_bits(self.stage):
            pairs, setups = [], training_setups(self.sounding)
            for setup in setups:
                for batch in self.sounding.observe_training(setup, power, len(setups)):
                    estimates, error_cov = self.estimation.estimate(batch)
                    layers = UserLayers(self.estimation, batch, estimates)
                    mean, covariance = self._call(layers, error_cov)
                    if covariance is not None:
                        return None
                    pairs.append((layers.of(batch.draw.channels).reshape(mean.shape), mean))
            learned.calibration = calibrate(pairs, is_phase_free=True, layers=layers.count)
        return learned.calibration

    def _call(self, layers: UserLayers, error_cov: np.ndarray | None) -> Estimate:
        """Return the reported layers (R F, D M, K), and their covariance if the stage states it."""
        setup, draw, sent, power, _ = layers.observation
        if not self.stage.scheme:
            whole = self.stage.takes("grid")
            offers = self.population.stage_arguments(setup, Stream.FEEDBACK, draw.number, whole)
            return call_own_feedback(self.stage, layers, error_cov, offers)
        estimates, observations, pilots, _ = layers.for_codec()
        # A codec's form for some pilots is kept until they change.
        if not self._adapted or self._adapted[0] is not sent or self._adapted[1] != power:
            codec = adapted(self.codec(power), pilots, power, self._ignores_errors)
            self._adapted = sent, power, codec
        known = {"observations": observations, "pilots": pilots, "power": power}
        bits, codec = self.settings.feedback_bits, self._adapted[2]
        means, errors = self.stage.function(estimates, bits, codec=codec, **known)
        if estimates.ndim == 3:
            return means, errors
        if means.ndim == 3:  # one layer on one subcarrier
            means, errors = means[:, None, None], errors[:, None, None]
        return stacked(means, errors, layers.count)
