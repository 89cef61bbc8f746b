"""Stage 1, `evaluation`: where the users' channels come from, and what is known of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from channel_models.errors import InputError
from channel_models.grid import on_grid
from channel_models.probability import white
from downlink.belief import for_each_user
from downlink.priors import GaussianPrior, GridPrior, MixturePrior, Prior
from downlink.random_streams import FIRST_TRAINING_SETUP, Stream, random_stream
from downlink.settings import Cell, Settings
from downlink.stage import StageArguments

USER_DRAWS = ("distinct", "independent")
MAX_BATCH = 128
MAX_COVARIANCE_VALUES = 2**21  # 32 MB in memory at a time
LIMIT_OF_COVARIANCE_VALUES = 2**28  # 4 GB, of a single realization


class _DrawFields(NamedTuple):
    number: int
    channels: np.ndarray
    noise: np.ndarray


class Draw(_DrawFields):
    """Batch `number` of a setup: R realizations of its K users' channels.

    Attributes
    ----------
    channels : ndarray (R F, A M, K)
        The channels that carry the data. Each of the F subcarriers is a row of its own, and the A
        receive antennas are stacked. Without a grid, that is (R, M, K).
    noise : ndarray (R, T, K), or (R, H, F, A, T, K) on a grid
        The pilots' noise, of power 1.
    sounded : ndarray (R, H, F, A, M, K) or None
        On a grid, the channels at the H soundings.
    """

    sounded: np.ndarray | None = None  # no field, so that a draw still unpacks into three


@dataclass(eq=False)
class Setup:
    """K users who are served together, over several realizations of their channels.

    Parameters
    ----------
    settings : Settings
    index : int
        The setup's number, which keys all its random numbers.
    prior : Prior
        What is known of the users before the pilots.
    channels : callable
        `channels(rng, R)` draws R realizations (R, M, K), or (R, S, F, A, M, K) on a grid.
    batch_size : int
        The most realizations that are in memory at a time.

    Examples
    --------
    >>> from channel_models import Bank
    >>> from downlink.link import Cell, Link, Settings
    >>> cell = Cell(Bank(np.eye(4)[None], np.ones(1)), load_training=None)
    >>> link = Link(Settings("rzf", "dft", 2, 3, "gaussian", realizations=5, seed=0), cell)
    >>> [draw.channels.shape for draw in link.population.setup(0).draws(realizations=130)]
    [(128, 4, 3), (2, 4, 3)]
    """

    settings: Settings
    index: int
    prior: Prior
    channels: Callable[[np.random.Generator, int], np.ndarray]
    batch_size: int
    _last: Draw | None = field(default=None, init=False)

    def random(self, stream: Stream, batch: int = 0) -> np.random.Generator:
        """Return this setup's random generator for a purpose and a batch."""
        return random_stream(self.settings.seed, self.index, stream, batch)

    def draws(self, realizations: int) -> Iterator[Draw]:
        """Yield this many realizations, a batch at a time."""
        for number, first in enumerate(range(0, realizations, self.batch_size)):
            size = min(self.batch_size, realizations - first)
            # Most setups are one batch, which then serves every power.
            if self._last is None or (self._last.number, len(self._last.noise)) != (number, size):
                channels = self.channels(self.random(Stream.CHANNELS, number), size)
                self._last = self.with_noise(number, np.ascontiguousarray(channels))
            yield self._last

    def with_noise(self, number: int, channels: np.ndarray) -> Draw:
        """Return realizations (R, M, K) or (R, S, F, A, M, K) as batch `number`, with its noise."""
        rng, shape = self.random(Stream.NOISE, number), (channels.shape[-1], self.settings.pilots)
        if channels.ndim == 3:
            return Draw(number, channels, white(rng, *shape, len(channels)).T)
        history, delay = self.settings.span
        count, _, subcarriers, receive, _, users = channels.shape
        # The last sounding is drawn first, so that a longer history only adds earlier ones.
        noise = white(rng, history, subcarriers, receive, *shape, count)[::-1]
        data = channels[:, -1].reshape(count * subcarriers, -1, users).astype(complex)
        draw = Draw(number, data, noise.transpose(5, 0, 1, 2, 4, 3))
        draw.sounded = channels[:, -history - delay :][:, :history].astype(complex)
        return draw


class Population:
    """Users drawn from the held-out channels, of which the base station knows only the bank.

    Parameters
    ----------
    settings : Settings
    cell : Cell

    Examples
    --------
    >>> from channel_models import Bank
    >>> cell = Cell(Bank(np.eye(4)[None], np.ones(1)), None, held_out=np.ones((100, 4)))
    >>> users = Population(Settings("rzf", "dft", 2, 3, "held_out", realizations=5, seed=0), cell)
    >>> next(users.setup(0).draws(5)).channels.shape
    (5, 4, 3)
    """

    needs_held_out = True

    def __init__(self, settings: Settings, cell: Cell) -> None:
        self.settings, self.cell, self.grid = settings, cell, cell.bank.grid
        self.grid.check_span(*settings.span)
        _, subcarriers, receive, antennas = self.grid
        each = subcarriers * (receive * antennas) ** 2
        if not self.grid.is_plain and settings.users * each > LIMIT_OF_COVARIANCE_VALUES:
            raise InputError(
                f"users: the error covariances of {settings.users} users with {self.grid} need "
                f"more than 4 GB. Use at most {LIMIT_OF_COVARIANCE_VALUES // each} users, or fewer "
                "subcarriers or receive_antennas."
            )
        self.batch_size = min(max(MAX_COVARIANCE_VALUES // (settings.users * each), 1), MAX_BATCH)

    @cached_property
    def prior(self) -> Prior:
        """What the base station knows of any user before the pilots."""
        if self.grid.is_plain:
            return MixturePrior(self.cell.bank, self.settings.users)
        return GridPrior(self.cell.bank, self.settings.users, *self.settings.span)

    def setup(self, index: int) -> Setup:
        """Return the study's setup of this number."""
        pool, users = self.cell.held_out, self.settings.users
        assert pool is not None
        if len(pool) < users:
            raise InputError(
                f"users: {users} are more than the {len(pool)} held-out channels. "
                "Raise held_out_share, or export more."
            )
        return self._picking_from(pool, index)

    def training_setup(self, number: int = 0) -> Setup:
        """Return a setup of training channels, on which stages are learned or measured."""
        return self._picking_from(self.cell.training, FIRST_TRAINING_SETUP + number)

    def look_alike(self, setup: Setup) -> Setup:
        """Return a training setup whose channels follow this setup's prior."""
        return self.training_setup()

    def stage_arguments(
        self, setup: Any, stream: Stream, batch: int = 0, whole: bool = False
    ) -> StageArguments:
        """Return the optional arguments that the stages up to the feedback have in common.

        A stage that takes the `whole` grid gets the training channels on it, and any other as rows.
        """
        history, delay = self.settings.span
        arguments: StageArguments = {
            "bank": lambda: self.cell.bank,
            "training": lambda: on_grid(self.cell.training) if whole else self.cell.training_rows,
            "grid": lambda: self.grid,
            "history": lambda: history,
            "delay": lambda: delay,
            "array": lambda: self.settings.array,
            "rng": cache(lambda: setup.random(stream, batch)),  # one for all subcarriers
        }
        if stream != Stream.FEEDBACK:  # the bits are all that the base station learns of a user
            arguments["covariances"] = lambda: setup.prior.covariances
        return arguments

    rehearsal = training_setup  # its released name

    def _picking_from(self, pool: np.ndarray, index: int) -> Setup:
        def pick(rng: np.random.Generator, size: int) -> np.ndarray:
            users = self.settings.users
            picks = [rng.choice(len(pool), users, replace=len(pool) < users) for _ in range(size)]
            return np.moveaxis(pool[np.array(picks)], 1, -1)

        return Setup(self.settings, index, self.prior, pick, self.batch_size)


class OneCovariancePopulation(Population):
    """The same users, of which the base station knows one covariance for all."""

    @cached_property
    def prior(self) -> Prior:
        if not self.grid.is_plain:
            return GridPrior(self.cell.bank.pooled(), self.settings.users, *self.settings.span)
        assert self.cell.training_covariance is not None
        return GaussianPrior(for_each_user(self.cell.training_covariance, self.settings.users))


class GaussianPopulation(Population):
    """Each user is CN(0, C) for one covariance of the bank, which the base station knows."""

    needs_held_out = False

    def setup(self, index: int) -> Setup:
        settings, bank = self.settings, self.cell.bank
        rng = random_stream(settings.seed, index, Stream.USERS)
        components = self._components(rng)
        if self.grid.is_plain or not bank.factors:
            return self._drawing_from(GaussianPrior(bank.pick(components)), index)
        weights = bank.factors.band_weights, bank.factors.time_weights
        others = [rng.spawn(1)[0].choice(len(w), settings.users, p=w / w.sum()) for w in weights]
        known = np.column_stack([components, *others])
        return self._drawing_from(GridPrior(bank, settings.users, *settings.span, known), index)

    def look_alike(self, setup: Setup) -> Setup:
        assert isinstance(setup.prior, GaussianPrior | GridPrior)
        return self._drawing_from(setup.prior, FIRST_TRAINING_SETUP + setup.index)

    def _drawing_from(self, prior: GaussianPrior | GridPrior, index: int) -> Setup:
        # Without a grid all realizations share their error covariances, which take no room.
        batch_size = MAX_BATCH if self.grid.is_plain else self.batch_size
        return Setup(self.settings, index, prior, prior.draw, batch_size)

    def _components(self, rng: np.random.Generator) -> np.ndarray:
        """Draw a component (K,) for each user by weight. More users extend the same draw."""
        weights, users = self.cell.bank.weights, self.settings.users
        if self.settings.user_draw == "independent":
            return rng.choice(len(weights), users, p=weights / weights.sum())
        # The order of exponential waiting times is a weighted draw without replacement.
        used = np.flatnonzero(weights)
        order = used[np.argsort(rng.exponential(size=len(used)) / weights[used])]
        return np.resize(order, users)


EVALUATIONS: dict[str, type[Population]] = {
    "gaussian": GaussianPopulation,
    "held_out": Population,
    "held_out_one_covariance": OneCovariancePopulation,
}
