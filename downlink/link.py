"""The link: users → pilots → estimate → feedback → precoder → score."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from downlink.acquisition import Acquisition, Heard, Learned, subject
from downlink.catalogue import KINDS, OwnFunctions
from downlink.populations import EVALUATIONS, MAX_COVARIANCE_VALUES, Setup
from downlink.precoding import checked_precoder, is_scaled_to_limit
from downlink.scheduling import UTILITIES, SumRate
from downlink.settings import Cell, Settings
from downlink.sounding import varies_by_setup
from downlink.stage import Belief
from downlink.streams import Stream
from precoders import PrecodingResult, Scores, scale_to_antenna_limit, score

MAX_SETUPS_AT_ONCE = 64


@dataclass(frozen=True)
class Transmission:
    """A batch of a setup. `result` is None for a bound that has no precoder."""

    heard: Heard
    belief: Belief
    result: PrecodingResult | None
    scores: Scores

    @property
    def channels(self) -> np.ndarray:
        return self.heard.draw.channels


class Link:
    """`seconds` sums the CPU time that the precoder has taken, without loading its kernels."""

    def __init__(
        self,
        settings: Settings,
        cell: Cell,
        own: OwnFunctions | None = None,
        learned: Callable[[float], Learned] | None = None,
    ) -> None:
        stages = {
            key: kind.stage(getattr(settings, key), (own or {}).get(key, {}))
            for key, kind in KINDS.items()
        }
        self.settings, self.precoder, self.seconds = settings, stages.pop("precoder"), 0.0
        self.population = EVALUATIONS[settings.evaluation](settings, cell)
        self.csi = Acquisition(self.population, **stages, learned=learned)
        self._warm: set[float] = set()

    def acquire(self, setup: Setup, power: float) -> Iterator[tuple[Heard, Belief]]:
        """A setup's realizations at one linear power, a batch at a time, up to the belief."""
        pilots = self.csi.pilots(setup, power)
        for draw in setup.draws(self.settings.realizations):
            heard = self.csi.observe(setup, draw, pilots, power)
            at_the_users = self.csi.estimate(heard)
            yield heard, self.csi.feed_back(heard, at_the_users)

    def transmit(self, setup: Setup, power: float) -> Iterator[Transmission]:
        """The same, on to the precoders and their rates on the true channels."""
        scheduler = self._scheduler(setup, power)
        for heard, belief in self.acquire(setup, power):
            number, channels, _ = heard.draw
            result = scheduler.serve(number, belief, channels)
            yield Transmission(heard, belief, *scored(channels, belief, result))

    def groups(self, indices: Iterable[int]) -> Iterator[list[Setup]]:
        """Setups to run together power by power, so that what they share is computed once."""
        values = self.settings.users * self.population.cell.bank.antennas**2
        size = min(max(MAX_COVARIANCE_VALUES // values, 1), MAX_SETUPS_AT_ONCE)
        setups = map(self.population.setup, indices)
        while group := list(islice(setups, 1 if varies_by_setup(self.csi.pilot_design) else size)):
            yield group

    def precode(
        self, setup: Setup, power: float, belief: Belief, number: int, **options: Any
    ) -> Any:
        """The checked precoder, within the power limit. `options` override the config's."""
        limit = self.settings.power_limit
        given = self.settings.options | options | {"power_limit": limit}
        offers: dict[str, Any] = {name: partial(given.get, name) for name in given}
        offers["rng"] = partial(setup.random, Stream.PRECODER, number)
        if power not in self._warm:  # the power may choose a kernel, whose loading is not timed
            self._warm.add(power)
            few, briefly = belief[:2], offers | {"max_iterations": lambda: 1}
            self.precoder(few.mean, few.covariance, power, offers=briefly)
        started = time.process_time()
        result = self.precoder(belief.mean, belief.covariance, power, offers=offers)
        self.seconds += time.process_time() - started
        if isinstance(result, Scores):
            return result
        what = subject("precoders", self.settings.precoder, setup, power)
        if not is_scaled_to_limit(self.precoder, limit):
            return checked_precoder(result, belief.mean.shape, power, limit, what)
        result = checked_precoder(result, belief.mean.shape, power, "total", what)
        return scale_to_antenna_limit(result, power)

    def _scheduler(self, setup: Setup, power: float) -> SumRate:
        """A utility acts through the weights, so it leaves a precoder without them as it is."""
        utility = UTILITIES[self.settings.utility] if self.precoder.takes("weights") else SumRate
        weights = self.settings.options.get("weights") or np.ones(self.settings.users)
        return utility(partial(self.precode, setup, power), np.asarray(weights))


def scored(
    channels: np.ndarray, belief: Belief, result: PrecodingResult | Scores
) -> tuple[PrecodingResult | None, Scores]:
    if isinstance(result, Scores):
        return None, result
    return result, score(channels, belief.mean, belief.covariance, result)
