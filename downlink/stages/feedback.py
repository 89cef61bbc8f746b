"""Stage 4, `feedback`: (estimates (R, M, K), bits) → what the base station makes of them.

A stage that returns no error covariance beside them has one measured on training channels.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from channel_models.feedback.codec import Codec, Training, UserEstimates, adapted
from downlink.belief import Belief, Estimate
from downlink.calibration import Calibration, calibrate
from downlink.random_streams import FIRST_TRAINING_SETUP, Stream
from downlink.stage import Stage
from downlink.stages.estimation import Estimation, as_estimate
from downlink.stages.pilots import Observation, varies_by_setup
from downlink.stages.users import Draw, Setup
from precoders import ergodic, rzf, sum_rate

TRAINING_SETUPS = 8  # where each setup has pilots of its own, feedback is learned over this many
TRAINING_BATCH = 4096
DRAWN_USERS, DRAWN_CHANNELS = 128, 8192  # where training setups are drawn from the bank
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
    """Each user encodes what it has seen. The decoder gets at most `bits` booleans, and no more."""
    count, antennas, users = estimates.shape
    means, covariances = [], []
    for user in range(users):
        seen = UserEstimates(estimates[..., user], observations[..., user], pilots, power)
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


def pilots_change(design: Stage, evaluation: str) -> bool:
    """Return whether setups differ in their pilots. Only Gaussian users differ in covariance."""
    return varies_by_setup(design) and (design.takes("rng") or evaluation == "gaussian")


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
    from channel_models.feedback.learned import is_staged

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


def _sum_rate(
    users: int, power: float, channels: np.ndarray, means: np.ndarray, errors: np.ndarray | None
) -> float:
    """Return the sum rate of `ergodic`, or of `rzf` without errors, on rows grouped into users."""
    groups = np.resize(np.arange(len(channels)), (max(len(channels) // users, 1), users))
    if errors is None:
        result = rzf(means[groups].mT, None, power)
    else:
        result = ergodic(means[groups].mT, errors[groups], power)
    return float(sum_rate(channels[groups].mT, result.precoder).mean())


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
        self._adapted: tuple[np.ndarray, float, Codec] | None = None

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
        if not self.stage.scheme:
            return self.settings.feedback_bits
        codec = self.codec(power)
        return int((getattr(codec, "plain", codec) if self._ignores_errors else codec).bits)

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

    @property
    def _ignores_errors(self) -> bool:
        return self.settings.precoder in IGNORE_ERRORS

    def _codec_under(self, pilots: np.ndarray, power: float) -> Codec:
        """Return the codec's form for these pilots, which is kept until they change."""
        if not self._adapted or self._adapted[0] is not pilots or self._adapted[1] != power:
            codec = adapted(self.codec(power), pilots, power, self._ignores_errors)
            self._adapted = pilots, power, codec
        return self._adapted[2]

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
            **({"codec": lambda: self._codec_under(pilots, power)} if self.stage.scheme else {}),
        }
        result = self.stage(estimates, self.settings.feedback_bits, offers=arguments)
        return as_estimate("feedback", self.stage, result, observation)

    def _training_setups(self) -> list[Setup]:
        count = TRAINING_SETUPS if varies_by_setup(self.sounding.design) else 1
        return [self.population.training_setup(number) for number in range(count)]

    def _training(self, power: float) -> Training:
        """Return training channels, with what a user would have estimated of them."""
        settings, channels, seen = self.settings, [], []
        for setup, draw in self._training_draws():
            batch = self.sounding.observe(setup, draw, power)
            values = draw.channels, self.estimation.mean(batch), batch.observations
            truth, estimates, observations = (v.mT.reshape(-1, v.shape[1]) for v in values)
            channels.append(truth)
            seen.append(UserEstimates(estimates, observations, batch.pilots, power))
        return Training(
            np.concatenate(channels),
            seen,
            self.population.cell.bank,
            settings.array,
            settings.users,
            settings.seed,
            pilots_change=pilots_change(self.sounding.design, settings.evaluation),
            nr_ports=settings.nr_ports or "best",
            sum_rate=partial(_sum_rate, settings.users, power),
        )

    def _training_draws(self) -> Iterator[tuple[Setup, Draw]]:
        """Yield every training channel in batches, each with the setup that sounds it."""
        design = self.sounding.design
        users, training = self.settings.users, self.population.cell.training
        if self.settings.evaluation == "gaussian" and (
            varies_by_setup(design) and design.takes("covariances")
        ):
            # Pilots that are made for a setup's users must meet channels of those users.
            count = max(DRAWN_USERS // users, TRAINING_SETUPS)
            for number in range(count):
                setup = self.population.setup(FIRST_TRAINING_SETUP + number)
                for draw in setup.draws(-(-DRAWN_CHANNELS // (count * users))):
                    yield setup, draw
            return
        setups, (count, antennas) = self._training_setups(), training.shape
        # Repeat a few channels to make whole realizations.
        channels = np.resize(training, (count + -count % users, antennas))
        realizations, size = channels.reshape(-1, users, antennas).mT, TRAINING_BATCH // users or 1
        for setup, part in zip(setups, np.array_split(realizations, len(setups)), strict=True):
            for number, first in enumerate(range(0, len(part), size)):
                yield setup, setup.with_noise(number, part[first : first + size])
