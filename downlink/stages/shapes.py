"""How an estimator meets the grid: as a whole, or one subcarrier and receive antenna at a time.

Either way the result is an estimate (R F, A M, K). `subject` starts the message about a faulty
result of a user's own function, and is None for a built-in one, which is not checked.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from channel_models.grid import Grid
from downlink.belief import Estimate
from downlink.checks import checked_estimate
from downlink.stages.pilots import Observation

Estimator = Callable[[np.ndarray, np.ndarray, float], Any]


def folded(result: Any, shape: tuple[int, ...]) -> Estimate:
    """Return a mean (R, F, A, M, K), and any covariance beside it, with subcarriers as rows."""
    mean, covariance = result if isinstance(result, tuple) else (result, None)
    if covariance is not None and covariance.ndim == 5:
        covariance = covariance.reshape(-1, *covariance.shape[2:])
    return mean.reshape(shape), covariance


def over_the_grid(
    estimator: Estimator, observation: Observation, grid: Grid, subject: str | None
) -> Estimate:
    """Call an estimator once, with observations (R, H, F, A, T, K) and pilots (H, F, M, T)."""
    values, pilots = on_the_grid(observation)
    result = estimator(values, pilots, observation.power)
    if subject:
        result = checked_estimate(result, (len(values), *grid[1:], values.shape[-1]), subject)
    return folded(result, observation.draw.channels.shape)


def place_by_place(estimator: Estimator, observation: Observation, subject: str | None) -> Estimate:
    """Call an estimator with the last sounding (R, T, K) of each subcarrier and receive antenna."""
    values, pilots = on_the_grid(observation)
    (count, _, subcarriers, receive, _, users), antennas = values.shape, pilots.shape[2]
    means, covariances = np.empty((count, subcarriers, receive, antennas, users), complex), []
    for subcarrier, antenna in np.ndindex(subcarriers, receive):
        result = estimator(
            values[:, -1, subcarrier, antenna], pilots[-1, subcarrier], observation.power
        )
        if subject:
            result = checked_estimate(result, (count, antennas, users), subject)
        means[:, subcarrier, antenna], covariance = folded(result, (count, antennas, users))
        covariances.append(covariance)
    shape = observation.draw.channels.shape
    if len(covariances) == 1 or any(covariance is None for covariance in covariances):
        return means.reshape(shape), covariances[0] if len(covariances) == 1 else None
    blocks = np.zeros((count, subcarriers, users, receive, antennas, receive, antennas), complex)
    for (subcarrier, antenna), covariance in zip(
        np.ndindex(subcarriers, receive), covariances, strict=True
    ):
        blocks[:, subcarrier, :, antenna, :, antenna] = covariance
    return means.reshape(shape), blocks.reshape(-1, users, shape[1], shape[1])


def on_the_grid(observation: Observation) -> tuple[np.ndarray, np.ndarray]:
    """Return the observations (R, H, F, A, T, K) and the pilots (H, F, M, T) of any link."""
    values, pilots = observation.observations, observation.pilots
    values = values[:, None, None, None] if values.ndim == 3 else values
    # A copy, since a user's function may write to it.
    return values, np.broadcast_to(pilots, (*values.shape[1:3], *pilots.shape[-2:])).copy()
