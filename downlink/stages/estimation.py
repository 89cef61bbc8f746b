"""Stage 3, `estimator`: (observations (R, T, K), pilots, power) → estimates (R, M, K).

A stage that returns no error covariance beside them has one measured on training channels.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from channel_models.arrays import ArrayLike
from channel_models.estimation import baselines
from downlink.belief import Estimate
from downlink.calibration import Calibration, calibrate
from downlink.checks import checked_estimate, subject
from downlink.priors import Prior
from downlink.random_streams import Stream
from downlink.stage import Stage
from downlink.stages.pilots import KEPT_DESIGNS, Observation, Sounding, varies_by_setup
from downlink.stages.users import Setup


def posterior(
    observations: np.ndarray, pilots: np.ndarray, power: float, prior: Prior, mean_only: bool
) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
    """Return the best estimate for what `evaluation` says is known."""
    return (prior.mean if mean_only else prior.posterior)(observations, pilots, power)


def least_squares(observations: np.ndarray, pilots: np.ndarray, power: float) -> np.ndarray:
    """Return the shortest channels that explain the observations."""
    return baselines.least_squares(observations, pilots)


def omp(
    observations: np.ndarray,
    pilots: np.ndarray,
    power: float,
    training: np.ndarray,
    array: ArrayLike,
) -> np.ndarray:
    """Return sums of plane waves, of as many as err least on training channels."""
    paths = baselines.best_paths(training, pilots, power, array)
    return baselines.omp(observations, pilots, power, paths, array)


def genie(
    observations: np.ndarray, pilots: np.ndarray, power: float, true_channels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the true channels, with no error."""
    _, antennas, users = true_channels.shape
    return true_channels, np.zeros((users, antennas, antennas), complex)


ESTIMATORS = {
    "auto": Stage(posterior),
    "least_squares": Stage(least_squares),
    "omp": Stage(omp),
}
GENIE = Stage(genie)


class Estimation:
    """The users' estimates of their own channels.

    Parameters
    ----------
    estimator : Stage
    sounding : Sounding
        The stage before this one.
    needs_covariance : bool
        Whether the next stage reads the error covariance, which is most of the work.
    """

    def __init__(self, estimator: Stage, sounding: Sounding, needs_covariance: bool) -> None:
        self.estimator, self.sounding, self.population = estimator, sounding, sounding.population
        self._needs_covariance = needs_covariance
        self._measured = lru_cache(KEPT_DESIGNS)(self._measure)

    def estimate(self, observation: Observation) -> Estimate:
        """Return the estimates (R, M, K), and their error covariance if it is needed."""
        mean, covariance = self._call(observation, mean_only=not self._needs_covariance)
        if covariance is not None or not self._needs_covariance:
            return mean, covariance
        setup = observation.setup
        is_individual = varies_by_setup(self.sounding.design) or self._knows_users(setup)
        return mean, self._measured(setup if is_individual else None, observation.power).covariance

    def mean(self, observation: Observation) -> np.ndarray:
        """Return the estimates (R, M, K) alone."""
        return self._call(observation, mean_only=True)[0]

    def _call(self, observation: Observation, mean_only: bool) -> Estimate:
        setup, draw, pilots, power, values = observation
        arguments = self.population.stage_arguments(setup, Stream.ESTIMATOR, draw.number)
        if not self.estimator.own_name:
            arguments["prior"] = lambda: setup.prior
            arguments["mean_only"] = lambda: mean_only
            arguments["true_channels"] = lambda: draw.channels
        result = self.estimator(values, pilots, power, offers=arguments)
        return as_estimate("estimator", self.estimator, result, observation)

    def _knows_users(self, setup: Setup) -> bool:
        """Return whether the estimator uses covariances that training channels do not follow."""
        return self.estimator.takes("covariances") and setup.prior is not self.population.prior

    def _measure(self, setup: Setup | None, power: float) -> Calibration:
        """Measure the estimator's error under a setup's pilots, or under those of all setups."""
        population = self.population
        training, by_user = population.training_setup(), False
        pilots = self.sounding.pilots(setup or training, power)
        if setup and self._knows_users(setup):
            training, by_user = population.look_alike(setup), True
        batches = self.sounding.observe_training(training, power, population.settings.users, pilots)
        pairs = [(batch.draw.channels, self.mean(batch)) for batch in batches]
        return calibrate(pairs, by_user=by_user)


def as_estimate(key: str, stage: Stage, result: Any, observation: Observation) -> Estimate:
    """Return what an estimator or a feedback stage gave as a pair, checked if it is a user's."""
    if not stage.own_name:
        return result if isinstance(result, tuple) else (result, None)
    what = subject(key, stage.own_name, observation.setup, observation.power)
    return checked_estimate(result, observation.draw.channels.shape, what)
