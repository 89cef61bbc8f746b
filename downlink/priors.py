"""What is known of the users before the pilots, and the best estimate that follows from it.

A prior keeps its decomposition for as long as it is shown the same pilots.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from channel_models.bank import Bank
from channel_models.estimation.lmmse import PilotModes, covariance_roots
from channel_models.estimation.mixture import BankPosterior
from channel_models.estimation.on_grid import GridPosterior
from channel_models.grid import windows
from channel_models.probability import white
from downlink.belief import for_each_user

JITTER = 1e-12  # lets a singular covariance have a Cholesky factor


class GaussianPrior:
    """User k's channel is CN(0, covariances[k]), so the best estimate is the LMMSE one."""

    def __init__(self, covariances: np.ndarray) -> None:
        self.covariances = covariances
        self._modes: PilotModes | None = None
        self._power = 0.0

    @cached_property
    def roots(self) -> np.ndarray:
        """The Hermitian square roots (K, M, M) of the covariances."""
        return covariance_roots(self.covariances)

    def draw(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Draw channels (R, M, K)."""
        return (self.roots @ white(rng, *self.roots.shape[:2], size)).T

    def posterior(
        self, observations: np.ndarray, pilots: np.ndarray, power: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the estimates (R, M, K) and error covariances (K, M, M)."""
        if self._modes is None or self._modes.pilots is not pilots:
            self._modes, self._power = PilotModes(self.roots, pilots), 0.0
        if power != self._power:
            self._estimator, self._power = self._modes.estimator(power), power
        return self._estimator.estimate(observations), self._estimator.error_cov

    def mean(self, observations: np.ndarray, pilots: np.ndarray, power: float) -> np.ndarray:
        """Return the estimates (R, M, K) alone."""
        return self.posterior(observations, pilots, power)[0]


class MixturePrior:
    """Each channel comes from the bank's mixture. `covariances` (K, M, M) is the mixture's."""

    def __init__(self, bank: Bank, users: int) -> None:
        self.bank, self.covariances = bank, for_each_user(bank.mean_covariance(), users)
        self._pilots: np.ndarray | None = None

    def posterior(
        self, observations: np.ndarray, pilots: np.ndarray, power: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the estimates (R, M, K) and error covariances (R, K, M, M)."""
        return self._given(pilots)(observations, power)

    def mean(self, observations: np.ndarray, pilots: np.ndarray, power: float) -> np.ndarray:
        """Return the estimates (R, M, K) alone."""
        return self._given(pilots).mean(observations, power)

    def _given(self, pilots: np.ndarray) -> BankPosterior:
        if pilots is not self._pilots:
            self._pilots, self._posterior = pilots, BankPosterior(self.bank, pilots)
        return self._posterior


@dataclass(eq=False)
class GridPrior:
    """Each channel on a grid comes from the bank's products over time, band and space.

    Parameters
    ----------
    bank : Bank
    users : int
    history, delay : int
        The number of soundings, and the snapshots from the last of them to the data.
    known : ndarray (K, 3), optional
        Each user's components over space, band and time, if the base station knows them.
    window : int, optional
        The most subcarriers that are estimated together.

    Examples
    --------
    >>> GridPrior(Bank(np.eye(4)[None], np.ones(1)), users=3, history=1, delay=0).covariances.shape
    (3, 4, 4)
    """

    bank: Bank
    users: int
    history: int
    delay: int
    known: np.ndarray | None = None
    window: int | None = None
    _pilots: np.ndarray | None = field(default=None, init=False)

    @cached_property
    def covariances(self) -> np.ndarray:
        """The users' covariances (K, M, M) at any one place of the grid."""
        if self.known is not None:
            return self.bank.pick(self.known[:, 0])
        return for_each_user(self.bank.mean_covariance(), self.users)

    @cached_property
    def per_subcarrier(self) -> "GridPrior":
        """The prior that knows nothing of how subcarriers are related."""
        return self._pooled("band", self.history, window=1)

    @cached_property
    def wiener(self) -> "GridPrior":
        """The prior with one covariance over time for all users."""
        return self._pooled("time", self.history, self.window)

    @cached_property
    def latest(self) -> "GridPrior":
        """The same, for an estimate from the last sounding alone."""
        return self._pooled("time", 1, self.window)

    def posterior(
        self, observations: np.ndarray, pilots: np.ndarray, power: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the estimates (R, F, A, M, K) and error covariances (R, F, K, A M, A M)."""
        return self._given(pilots)(observations[:, -self.history :], power)

    def mean(self, observations: np.ndarray, pilots: np.ndarray, power: float) -> np.ndarray:
        """Return the estimates (R, F, A, M, K) alone."""
        return self._given(pilots).mean(observations[:, -self.history :], power)

    def draw(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Draw channels (R, S, F, A, M, K) of the known components, at the snapshots in use."""
        grid, count = self.bank.grid, self.history + self.delay
        time, band, space = self._roots
        # Snapshots are drawn from the data backwards, so that a longer history only adds some.
        values = white(rng, count, self.users, size, grid.subcarriers, space.shape[1])
        values = values @ space.mT[:, None]
        for part in windows(grid.subcarriers, band.shape[1]):
            width = part.stop - part.start
            values[..., part, :] = band[:, None, :width, :width] @ values[..., part, :]
        channels = np.einsum("kst,tkrfm->rsfmk", time, values)[:, ::-1]
        return channels.reshape(size, count, *grid[1:], self.users)

    @cached_property
    def _roots(self) -> tuple[np.ndarray, ...]:
        assert self.known is not None and self.bank.factors
        (space, band, time), factors = self.known.T, self.bank.factors
        backwards = slice(None, -self.history - self.delay - 1, -1)
        # A triangular root also serves each leading block of its matrix.
        triangular = (
            np.linalg.cholesky(matrices + JITTER * np.eye(matrices.shape[1]))
            for matrices in (factors.time[time, backwards, backwards], factors.band[band])
        )
        return *triangular, covariance_roots(self.bank.space[space])

    def _pooled(self, axis: str, history: int, window: int | None) -> "GridPrior":
        assert self.bank.factors
        bank = replace(self.bank, factors=self.bank.factors.pooled(axis))
        known = None if self.known is None else self.known * [1, axis != "band", axis != "time"]
        return GridPrior(bank, self.users, history, self.delay, known, window)

    def _given(self, pilots: np.ndarray) -> GridPosterior:
        if pilots is not self._pilots:
            used = pilots[-self.history :] if pilots.ndim == 4 else pilots
            self._posterior = GridPosterior(
                self.bank, used, self.history, self.delay, window=self.window, known=self.known
            )
            self._pilots = pilots
        return self._posterior


Prior = GaussianPrior | MixturePrior | GridPrior
