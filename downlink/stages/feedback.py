"""Stage 4, `feedback`: (estimates (R, M, K), bits) → what the base station makes of them.

A stage that returns no error covariance beside them has one measured on training channels.
"""

import numpy as np

from channel_models.feedback.codec import Codec, Seen, Training
from downlink.belief import Belief, Estimate
from downlink.calibration import Calibration, calibrate
from downlink.random_streams import Stream
from downlink.stage import Stage
from downlink.stages.estimation import Estimation, as_estimate
from downlink.stages.pilots import Observation, varies_by_setup
from downlink.stages.users import Setup

TRAINING_SETUPS = 8  # where each setup has pilots of its own, feedback is learned over this many
TRAINING_BATCH = 4096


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
    """Each user encodes what it has seen. The decoder gets at most `bits` booleans, and no more."""
    count, antennas, users = estimates.shape
    means, covariances = [], []
    for user in range(users):
        seen = Seen(estimates[..., user], observations[..., user], pilots, power)
        messages = np.array(codec.encode(seen, user), dtype=bool)
        if messages.shape != (count, codec.bits) or codec.bits > bits:
            raise ValueError(f"messages of shape {messages.shape} break the budget of {bits} bits")
        mean, covariance = codec.decode(messages, user)
        means.append(mean)
        covariances.append(covariance)
    stated = [covariance for covariance in covariances if covariance is not None]
    return np.stack(means, axis=-1), np.stack(stated, axis=-3) if stated else None


ANALOG = Stage(analog)
FEEDBACK = {"analog": ANALOG} | {
    name: Stage(through_bits, scheme=name)
    for name in ("rvq", "lloyd", "component", "learned", "nr_type1", "nr_type2")
}


def spends_bits(feedback: Stage) -> bool:
    """Return whether the stage quantises."""
    return feedback is not ANALOG


class Feedback:
    """The way from the users' estimates to the base station's belief.

    Parameters
    ----------
    stage : Stage
    estimation : Estimation
        The stage before this one, through which training channels are sent to learn a codec.
    """

    def __init__(self, stage: Stage, estimation: Estimation) -> None:
        self.stage, self.estimation, self.sounding = stage, estimation, estimation.sounding
        self.population, self.settings = estimation.population, estimation.population.settings

    def feed_back(self, observation: Observation, estimate: Estimate) -> Belief:
        """Return what the base station believes once the users have reported their estimate."""
        mean, covariance = self._call(observation, *estimate)
        if covariance is not None:
            return Belief(mean, covariance, spends_bits(self.stage))
        calibration = self.calibration(observation.power)
        assert calibration is not None
        return calibration.belief(mean)

    def codec(self, power: float) -> Codec:
        """Return a built-in scheme's codec for a linear power, and learn it if none is stored."""
        from channel_models.feedback import SCHEMES

        learned, bits = self.sounding.learned(power), self.settings.feedback_bits
        if learned.codec is None:
            assert self.stage.scheme and bits
            learned.codec = SCHEMES[self.stage.scheme](self._training(power), bits)
        return learned.codec

    def bits_used(self, power: float) -> int | None:
        """Return the bits that a user sends, which may be below the budget, or None for analog."""
        return int(self.codec(power).bits) if self.stage.scheme else self.settings.feedback_bits

    def calibration(self, power: float) -> Calibration | None:
        """Return the error measured on training channels, or None if the stage states its own."""
        learned = self.sounding.learned(power)
        if learned.calibration is None:
            pairs, setups = [], self._training_setups()
            for setup in setups:
                examples = self.settings.users * len(setups)
                for batch in self.sounding.observe_training(setup, power, examples):
                    mean, covariance = self._call(batch, *self.estimation.estimate(batch))
                    if covariance is not None:
                        return None
                    pairs.append((batch.draw.channels, mean))
            learned.calibration = calibrate(pairs, is_phase_free=True)
        return learned.calibration

    def _call(
        self, observation: Observation, estimates: np.ndarray, error_cov: np.ndarray | None
    ) -> Estimate:
        setup, draw, pilots, power, values = observation
        arguments = {
            **self.population.stage_arguments(setup, Stream.FEEDBACK, draw.number),
            "error_cov": lambda: error_cov,
            "observations": lambda: values,
            "pilots": lambda: pilots,
            "power": lambda: power,
            **({"codec": lambda: self.codec(power)} if self.stage.scheme else {}),
        }
        result = self.stage(estimates, self.settings.feedback_bits, offers=arguments)
        return as_estimate("feedback", self.stage, result, observation)

    def _training_setups(self) -> list[Setup]:
        count = TRAINING_SETUPS if varies_by_setup(self.sounding.design) else 1
        return [self.population.training_setup(number) for number in range(count)]

    def _training(self, power: float) -> Training:
        """Return every training channel, with what a user would have estimated of it."""
        settings, cell, seen = self.settings, self.population.cell, []
        setups, (count, antennas) = self._training_setups(), cell.training.shape
        # Repeat a few channels to make whole realizations.
        channels = np.resize(cell.training, (count + -count % settings.users, antennas))
        realizations = channels.reshape(-1, settings.users, antennas).mT
        size = max(TRAINING_BATCH // settings.users, 1)
        for setup, part in zip(setups, np.array_split(realizations, len(setups)), strict=True):
            for number, first in enumerate(range(0, len(part), size)):
                draw = setup.with_noise(number, part[first : first + size])
                batch = self.sounding.observe(setup, draw, power)
                values = self.estimation.mean(batch), batch.observations
                estimates, observations = (v.mT.reshape(-1, v.shape[1]) for v in values)
                seen.append(Seen(estimates, observations, batch.pilots, power))
        return Training(channels, seen, cell.bank, settings.array, settings.users, settings.seed)
