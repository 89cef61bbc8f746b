"""The link: draw → sound → estimate → feed back → form streams → precode → score."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from downlink.belief import Belief
from downlink.catalogue import OwnFunctions, stages_of
from downlink.released.acquisition import ReleasedLink
from downlink.settings import Cell, Learned, Settings, remembered
from downlink.stages.estimation import Estimation
from downlink.stages.feedback import Feedback
from downlink.stages.pilots import Observation, Sounding
from downlink.stages.precoding import Precoding
from downlink.stages.streams import scored
from downlink.stages.users import EVALUATIONS, Setup
from precoders import PrecodingResult, Scores


class Link(ReleasedLink):
    """One downlink: pilots, estimation, feedback and precoding for a cell's users.

    Parameters
    ----------
    settings : Settings
    cell : Cell
    own : mapping, optional
        Users' own functions, by kind of stage and then by name.
    learned : callable, optional
        Returns the stored pilots and codec for a linear power. What it lacks is learned here.

    Examples
    --------
    >>> from channel_models import Bank
    >>> cell = Cell(Bank(np.eye(4)[None], np.ones(1)), load_training=None)
    >>> link = Link(Settings("rzf", "dft", 2, 3, "gaussian", realizations=5, seed=0), cell)
    >>> [batch.scores.user_rates.shape for batch in link.transmit(link.population.setup(0), 10.0)]
    [(5, 3)]
    """

    def __init__(
        self,
        settings: Settings,
        cell: Cell,
        own: OwnFunctions | None = None,
        learned: Callable[[float], Learned] | None = None,
    ) -> None:
        design, estimator, feedback, precoder = stages_of(settings, own).values()
        self.settings = settings
        self.population = EVALUATIONS[settings.evaluation](settings, cell)
        self.sounding = Sounding(design, self.population, remembered(learned))
        self.estimation = Estimation(estimator, self.sounding, feedback.takes("error_cov"))
        self.feedback = Feedback(feedback, self.estimation)
        self.precoding = Precoding(precoder, settings, self.population.grid)

    def acquire(self, setup: Setup, power: float) -> Iterator[tuple[Observation, Belief]]:
        """Simulate a setup up to the feedback, a batch of realizations at a time.

        Parameters
        ----------
        setup : Setup
        power : float
            The linear power ρ.

        Yields
        ------
        observation : Observation
            The channels, the pilots and what the users received.
        belief : Belief
            What the base station then knows.
        """
        for draw in setup.draws(self.settings.realizations):
            observation = self.sounding.observe(setup, draw, power)
            estimate = self.estimation.estimate(observation)
            yield observation, self.feedback.feed_back(observation, estimate)

    def transmit(self, setup: Setup, power: float) -> Iterator["Transmission"]:
        """Simulate a setup up to the rates, a batch of realizations at a time.

        Parameters
        ----------
        setup : Setup
        power : float
            The linear power ρ.

        Yields
        ------
        Transmission
        """
        scheduler = self.precoding.scheduler(setup, power)
        for observation, belief in self.acquire(setup, power):
            draw = observation.draw
            result = scheduler.serve(draw.number, belief, draw.channels)
            yield Transmission(observation, belief, *scored(draw.channels, belief, result))


@dataclass(frozen=True)
class Transmission:
    """All that happened to one batch of realizations.

    Parameters
    ----------
    heard : Observation
        The channels, the pilots and what the users received.
    belief : Belief
        What the base station knew.
    result : PrecodingResult or None
        The precoders (R·F, M, K·D), where column k·D + d is stream d of user k. A bound has none.
    scores : Scores
        The rates, in bits per channel use.

    Examples
    --------
    >>> from channel_models import Bank
    >>> cell = Cell(Bank(np.eye(4)[None], np.ones(1)), load_training=None)
    >>> link = Link(Settings("rzf", "dft", 2, 3, "gaussian", realizations=5, seed=0), cell)
    >>> next(link.transmit(link.population.setup(0), power=10.0)).result.precoder.shape
    (5, 4, 3)
    """

    heard: Observation
    belief: Belief
    result: PrecodingResult | None
    scores: Scores

    @property
    def channels(self) -> np.ndarray:
        """The true channels (R·F, A·M, K) that carried the data."""
        return self.heard.draw.channels

    observation = property(lambda self: self.heard, doc="Another name for `heard`.")
