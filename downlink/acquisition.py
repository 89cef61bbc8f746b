"""How the base station comes by its belief: calling the pilots, the estimator and the feedback.

Whatever these stages learn or have measured comes from rehearsals on training channels.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from channel_models.feedback.codec import Codec, Seen, Training
from downlink.calibration import Calibration, calibrate, rehearsal_length
from downlink.populations import Draw, Population, Setup
from downlink.quantisation import spends_bits
from downlink.sounding import checked_pilots, is_learned, varies_by_setup
from downlink.stage import Belief, Offers, Stage, checked_statement
from downlink.streams import FIRST_REHEARSAL, Stream

REHEARSALS = 8  # where each setup has pilots of its own, feedback is learned over this many
TRAINING_BATCH = 4096

Statement = tuple[np.ndarray, np.ndarray | None]  # a mean, and its covariance if one is stated


@dataclass
class Learned:
    """What is learned once for a power. What is missing is learned when it is first needed."""

    pilots: np.ndarray | None = None
    codec: Codec | None = None
    calibration: Calibration | None = None


class Heard(NamedTuple):
    """A batch of a setup after the pilots (M, T): its observations are (R, T, K)."""

    setup: Setup
    draw: Draw
    pilots: np.ndarray
    power: float
    observations: np.ndarray


class Acquisition:
    def __init__(
        self,
        population: Population,
        pilot_design: Stage,
        estimator: Stage,
        feedback: Stage,
        learned: Callable[[float], Learned] | None = None,
    ) -> None:
        self.population, self.settings, self.cell = population, population.settings, population.cell
        self.pilot_design, self.estimator, self.feedback = pilot_design, estimator, feedback
        self.learned = lru_cache(16)(learned or (lambda power: Learned()))
        self._design = lru_cache(REHEARSALS + 16)(self._design_pilots)
        self._estimator_error = lru_cache(REHEARSALS + 1)(self._measure_estimator)

    def pilots(self, setup: Setup, power: float) -> np.ndarray:
        if (stored := self.learned(power).pilots) is not None:
            return stored
        design = self.pilot_design
        return self._design(
            setup if varies_by_setup(design) else None, power if design.takes("power") else None
        )

    def observe(self, setup: Setup, draw: Draw, pilots: np.ndarray, power: float) -> Heard:
        """y = Φᴴh + z, with z ~ CN(0, I / power)."""
        observations = pilots.conj().T @ draw.channels + draw.noise / np.sqrt(power)
        return Heard(setup, draw, pilots, power, observations)

    def estimate(self, heard: Heard) -> Statement:
        """What the users believe. The covariance is left out where no feedback reads it."""
        is_read = self.feedback.takes("error_cov")
        mean, covariance = self._call_estimator(heard, mean_only=not is_read)
        if covariance is not None or not is_read:
            return mean, covariance
        is_individual = varies_by_setup(self.pilot_design) or self._knows_users(heard.setup)
        error = self._estimator_error(heard.setup if is_individual else None, heard.power)
        return mean, error.covariance

    def feed_back(self, heard: Heard, estimate: Statement) -> Belief:
        mean, covariance = self._call_feedback(heard, *estimate)
        if covariance is not None:
            return Belief(mean, covariance, spends_bits(self.feedback))
        calibration = self.feedback_calibration(heard.power)
        assert calibration is not None
        return calibration.belief(mean)

    def codec(self, power: float) -> Codec:
        from channel_models.feedback import SCHEMES

        learned, settings = self.learned(power), self.settings
        if learned.codec is None:
            assert self.feedback.scheme and settings.feedback_bits
            learned.codec = SCHEMES[self.feedback.scheme](
                self._training(power), settings.feedback_bits
            )
        return learned.codec

    def bits_used(self, power: float) -> int | None:
        """What a user sends, which may be less than the budget. None for analog feedback."""
        return int(self.codec(power).bits) if self.feedback.scheme else self.settings.feedback_bits

    def feedback_calibration(self, power: float) -> Calibration | None:
        """None for a stage that states its error covariance."""
        learned = self.learned(power)
        if learned.calibration is None:
            pairs, setups = [], self._rehearsals()
            for setup in setups:
                examples = self.settings.users * len(setups)
                for heard in self._rehearse(setup, self.pilots(setup, power), power, examples):
                    mean, covariance = self._call_feedback(heard, *self.estimate(heard))
                    if covariance is not None:
                        return None
                    pairs.append((heard.draw.channels, mean))
            learned.calibration = calibrate(pairs, is_phase_free=True)
        return learned.calibration

    def _design_pilots(self, setup: Setup | None, power: float | None) -> np.ndarray:
        design, shape = self.pilot_design, (self.cell.bank.antennas, self.settings.pilots)
        if is_learned(design):
            setup = self.population.rehearsal()
        offers = {
            "power": lambda: power,
            "users": lambda: self.settings.users,
            "seed": lambda: self.settings.seed,
        }
        pilots = design(*shape, offers=offers | self._offers(setup, Stream.PILOTS, 0))
        if design.own_name:
            pilots = checked_pilots(pilots, *shape, f"pilot_design: {design.own_name}")
        return pilots

    def _call_estimator(self, heard: Heard, mean_only: bool = False) -> Statement:
        offers = self._offers(heard.setup, Stream.ESTIMATOR, heard.draw.number)
        if not self.estimator.own_name:
            offers["prior"] = lambda: heard.setup.prior
            offers["mean_only"] = lambda: mean_only
            offers["true_channels"] = lambda: heard.draw.channels
        result = self.estimator(heard.observations, heard.pilots, heard.power, offers=offers)
        return _statement("estimator", self.estimator, result, heard)

    def _call_feedback(
        self, heard: Heard, estimates: np.ndarray, error_cov: np.ndarray | None
    ) -> Statement:
        offers: Offers = self._offers(heard.setup, Stream.FEEDBACK, heard.draw.number) | {
            "error_cov": lambda: error_cov,
            "observations": lambda: heard.observations,
            "pilots": lambda: heard.pilots,
            "power": lambda: heard.power,
            **({"codec": lambda: self.codec(heard.power)} if self.feedback.scheme else {}),
        }
        result = self.feedback(estimates, self.settings.feedback_bits, offers=offers)
        return _statement("feedback", self.feedback, result, heard)

    def _offers(self, setup: Any, stream: Stream, batch: int) -> dict[str, Callable[[], Any]]:
        offers = {
            "bank": lambda: self.cell.bank,
            "training": lambda: self.cell.training,
            "array": lambda: self.settings.array,
            "rng": lambda: setup.random(stream, batch),
        }
        if stream != Stream.FEEDBACK:  # the bits are all that the base station learns of a user
            offers["covariances"] = lambda: setup.prior.covariances
        return offers

    def _knows_users(self, setup: Setup) -> bool:
        """Whether the estimator uses covariances that the training channels do not follow."""
        return self.estimator.takes("covariances") and setup.prior is not self.population.prior

    def _measure_estimator(self, setup: Setup | None, power: float) -> Calibration:
        rehearsal, by_user = self.population.rehearsal(), False
        pilots = self.pilots(setup or rehearsal, power)
        if setup and self._knows_users(setup):
            rehearsal, by_user = self.population.look_alike(setup), True
        batches = self._rehearse(rehearsal, pilots, power, self.settings.users)
        pairs = [(heard.draw.channels, self._call_estimator(heard)[0]) for heard in batches]
        return calibrate(pairs, by_user=by_user)

    def _rehearse(
        self, setup: Setup, pilots: np.ndarray, power: float, examples_each: int
    ) -> Iterator[Heard]:
        for draw in setup.draws(rehearsal_length(len(pilots), examples_each)):
            yield self.observe(setup, draw, pilots, power)

    def _rehearsals(self) -> list[Setup]:
        count = REHEARSALS if varies_by_setup(self.pilot_design) else 1
        return [self.population.rehearsal(number) for number in range(count)]

    def _training(self, power: float) -> Training:
        """Every training channel, with what a user would have seen of it."""
        settings, setups, seen = self.settings, self._rehearsals(), []
        channels = np.resize(self.cell.training, _padded(self.cell.training.shape, settings.users))
        realizations = channels.reshape(-1, settings.users, channels.shape[1]).mT
        for setup, part in zip(setups, np.array_split(realizations, len(setups)), strict=True):
            pilots, size = self.pilots(setup, power), max(TRAINING_BATCH // settings.users, 1)
            for number, first in enumerate(range(0, len(part), size)):
                draw = setup.with_noise(number, part[first : first + size])
                heard = self.observe(setup, draw, pilots, power)
                values = self._call_estimator(heard, mean_only=True)[0], heard.observations
                estimates, observations = (v.mT.reshape(-1, v.shape[1]) for v in values)
                seen.append(Seen(estimates, observations, pilots, power))
        return Training(
            channels, seen, self.cell.bank, settings.array, settings.users, settings.seed
        )


def _padded(shape: tuple[int, ...], users: int) -> tuple[int, int]:
    """The shape with as many more rows as make whole realizations."""
    return -(-shape[0] // users) * users, shape[1]


def _statement(key: str, stage: Stage, result: Any, heard: Heard) -> Statement:
    if not stage.own_name:
        return result if isinstance(result, tuple) else (result, None)
    what = subject(key, stage.own_name, heard.setup, heard.power)
    return checked_statement(result, heard.draw.channels.shape, what)


def subject(key: str, name: str | None, setup: Setup, power: float) -> str:
    """The start of a message about a stage's result."""
    where = "on training channels" if setup.index >= FIRST_REHEARSAL else f"in setup {setup.index}"
    return f"{key}: the result of {name} {where} at {10 * np.log10(power):g} dB"
