"""Stage 3, `estimator`: (observations (R, T, K), pilots, power) → estimates (R, M, K).

A stage that returns no error covariance beside them has one measured on training channels.
"""

from functools import lru_cache, partial

import numpy as np

from channel_models.arrays import ArrayLike
from channel_models.estimation import baselines
from channel_models.grid import Grid, windows
from channel_models.hermitian import adjoint, hermitian_part
from downlink.belief import Estimate
from downlink.checks import checked_estimate, subject
from downlink.priors import GridPrior, Prior
from downlink.random_streams import Stream
from downlink.stage import Stage
from downlink.stages.pilots import KEPT_DESIGNS, Observation, Sounding, varies_by_setup
from downlink.stages.shapes import folded, on_the_grid, place_by_place
from downlink.stages.users import Setup

OMP_WINDOW = 16  # subcarriers that share their waves


def posterior(
    observations: np.ndarray,
    pilots: np.ndarray,
    power: float,
    prior: Prior,
    mean_only: bool,
    reduced: str | None = None,
) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
    """Return the conditional means under what `evaluation` says is known of the users.

    Their error covariances come with them, unless `mean_only` is set. `reduced` names a form of
    the `GridPrior` that leaves out some of what it knows, such as "per_subcarrier".
    """
    prior = getattr(prior, reduced) if reduced and isinstance(prior, GridPrior) else prior
    return (prior.mean if mean_only else prior.posterior)(observations, pilots, power)


def least_squares(observations: np.ndarray, pilots: np.ndarray, power: float) -> np.ndarray:
    """Return the shortest channels (R, M, K) that explain the observations (R, T, K)."""
    return baselines.least_squares(observations, pilots)


def omp(
    observations: np.ndarray,
    pilots: np.ndarray,
    power: float,
    training: np.ndarray,
    array: ArrayLike,
    grid: Grid | None = None,
) -> np.ndarray:
    """Estimate each channel as a sum of plane waves, as many as err least on training channels.

    With a `grid`, the observations are (R, H, F, A, T, K), and the estimates (R, F, A, M, K) come
    from the last sounding. Neighbouring subcarriers then share their waves.
    """
    if grid is None:
        paths = baselines.best_paths(training, pilots, power, array)
        return baselines.omp(observations, pilots, power, paths, array)
    latest, estimates = observations[:, -1].swapaxes(1, 2), []
    for part in windows(grid.subcarriers, OMP_WINDOW):
        examples = training[:, -1, part, 0]
        estimates.append(omp(latest[:, :, part], pilots[-1, part], power, examples, array))
    return np.concatenate(estimates, axis=2).swapaxes(1, 2)


def genie(
    observations: np.ndarray, pilots: np.ndarray, power: float, true_channels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the true channels, with no error."""
    _, antennas, users = true_channels.shape
    return true_channels, np.zeros((users, antennas, antennas), complex)


GENIE = Stage(genie)
ESTIMATORS = {
    "auto": Stage(posterior),
    "least_squares": Stage(least_squares),
    "omp": Stage(omp),
    **{n: Stage(partial(posterior, reduced=n)) for n in ("per_subcarrier", "latest", "wiener")},
    "perfect": GENIE,
}


class Estimation:
    """The users' estimates of their own channels.

    Parameters
    ----------
    estimator : Stage
    sounding : Sounding
        The stage before this one.
    needs_covariance : bool
        Whether the next stage reads the error covariance, which is most of the work.

    Examples
    --------
    >>> from channel_models import Bank
    >>> from downlink.link import Cell, Link, Settings
    >>> cell = Cell(Bank(np.eye(4)[None], np.ones(1)), load_training=None)
    >>> link = Link(Settings("rzf", "dft", 2, 3, "gaussian", realizations=5, seed=0), cell)
    >>> observation, belief = next(link.acquire(link.population.setup(0), power=10.0))
    >>> [part.shape for part in link.estimation.estimate(observation)]
    [(5, 4, 3), (3, 4, 4)]
    """

    def __init__(self, estimator: Stage, sounding: Sounding, needs_covariance: bool) -> None:
        self.estimator, self.sounding, self.population = estimator, sounding, sounding.population
        self._needs_covariance = needs_covariance
        kept = max(KEPT_DESIGNS // self.population.grid.subcarriers, 1)
        self._measured = lru_cache(kept)(self._measure)

    def estimate(self, observation: Observation) -> Estimate:
        """Return the estimates (R F, A M, K), and their error covariance if it is needed."""
        mean, covariance = self._call(observation, mean_only=not self._needs_covariance)
        if covariance is not None or not self._needs_covariance:
            return mean, covariance
        setup = observation.setup
        if varies_by_setup(self.sounding.design) or self._knows_users(setup):
            measured = self._measured(setup, observation.power)
        else:
            learned = self.sounding.learned(observation.power)
            if learned.estimation_error is None:
                learned.estimation_error = self._measure(None, observation.power)
            measured = learned.estimation_error
        if len(measured) == 1:
            return mean, measured[0]
        return mean, np.tile(measured, (len(mean) // len(measured), 1, 1, 1))

    def mean(self, observation: Observation) -> np.ndarray:
        """Return the estimates (R F, A M, K) alone."""
        return self._call(observation, mean_only=True)[0]

    def _call(self, observation: Observation, mean_only: bool) -> Estimate:
        setup, draw, pilots, power, values = observation
        estimator, grid, rows = self.estimator, self.population.grid, len(draw.channels)
        is_whole = estimator.takes("grid")
        offers = self.population.stage_arguments(setup, Stream.ESTIMATOR, draw.number, is_whole)
        if not estimator.own_name:
            offers["prior"] = lambda: setup.prior
            offers["mean_only"] = lambda: mean_only
            offers["true_channels"] = lambda: draw.channels
        what = estimator.own_name and subject("estimator", estimator.own_name, setup, power)

        def call(values: np.ndarray, pilots: np.ndarray, *axes: int) -> Estimate:
            result = estimator(values, pilots, power, offers=offers)
            if not what:
                return result if isinstance(result, tuple) else (result, None)
            return checked_estimate(result, (len(values), *axes, values.shape[-1]), what)

        if not estimator.own_name and estimator.takes("prior", "true_channels"):
            return folded(*call(values, pilots), rows)
        values, pilots = on_the_grid(observation)
        if is_whole:
            return folded(*call(values, pilots, *grid[1:]), rows)
        mean, covariance = place_by_place(
            lambda f, a: call(values[:, -1, f, a], pilots[-1, f], grid.antennas), *grid[1:3]
        )
        # Such a stage knows nothing of ageing, so its error has to be measured.
        return mean, None if setup.settings.span[1] else covariance

    def _knows_users(self, setup: Setup) -> bool:
        """Return whether the estimator uses covariances that training channels do not follow."""
        return self.estimator.takes("covariances") and setup.prior is not self.population.prior

    def _measure(self, setup: Setup | None, power: float) -> np.ndarray:
        """Measure the error covariance under a setup's pilots, or under those of all setups.

        It is (1, K, A M, A M), or (F, K, A M, A M) if each subcarrier has pilots of its own.
        """
        population, users = self.population, self.population.settings.users
        training, groups = population.training_setup(), 1  # of users with a covariance each
        pilots = self.sounding.pilots(setup or training, power)
        if setup and self._knows_users(setup):
            training, groups = population.look_alike(setup), users
        apart = population.grid.subcarriers if pilots.ndim == 4 else 1
        total, count = np.zeros(()), 0
        for batch in self.sounding.observe_training(training, power, pilots=pilots):
            errors = batch.draw.channels - self.mean(batch)
            errors = errors.reshape(-1, apart, errors.shape[1], groups, users // groups)
            errors = errors.transpose(1, 3, 2, 4, 0).reshape(apart, groups, errors.shape[2], -1)
            total, count = total + errors @ adjoint(errors), count + errors.shape[-1]
        return np.repeat(hermitian_part(total / count), users // groups, axis=1)
