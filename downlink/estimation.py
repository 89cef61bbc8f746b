"""Stage 3, `estimator`: (observations (R, T, K), pilots, power) → estimates (R, M, K).

A stage that returns no error covariance beside them has one measured on training channels.
"""

import numpy as np

from channel_models import baseline_estimators
from channel_models.arrays import ArrayLike
from downlink.priors import Prior
from downlink.stage import Stage


def posterior(
    observations: np.ndarray, pilots: np.ndarray, power: float, prior: Prior, mean_only: bool
) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
    """The best estimate for what `evaluation` says is known."""
    return (prior.mean if mean_only else prior.posterior)(observations, pilots, power)


def least_squares(observations: np.ndarray, pilots: np.ndarray, power: float) -> np.ndarray:
    return baseline_estimators.least_squares(observations, pilots)


def omp(
    observations: np.ndarray,
    pilots: np.ndarray,
    power: float,
    training: np.ndarray,
    array: ArrayLike,
) -> np.ndarray:
    paths = baseline_estimators.best_paths(training, pilots, power, array)
    return baseline_estimators.omp(observations, pilots, power, paths, array)


def genie(
    observations: np.ndarray, pilots: np.ndarray, power: float, true_channels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    _, antennas, users = true_channels.shape
    return true_channels, np.zeros((users, antennas, antennas), complex)


ESTIMATORS = {
    "auto": Stage(posterior),
    "least_squares": Stage(least_squares),
    "omp": Stage(omp),
}
GENIE = Stage(genie)
