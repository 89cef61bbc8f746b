"""The best linear precoder that we can find for known channels."""

import numpy as np
from numpy.typing import ArrayLike

from precoders.batch import Batch
from precoders.fast_awamse import search_uplink
from precoders.result import PrecodingResult


def perfect_linear(
    channels: ArrayLike,
    error_cov: ArrayLike,
    power: float,
    max_iterations: int = 100,
    tolerance: float = 1e-4,
    *,
    weights: ArrayLike | None = None,
    threads: int = 1,
) -> PrecodingResult:
    """Maximise the weighted true sum rate. error_cov counts as zero."""
    batch = Batch(channels, error_cov, power, threads)
    goal = batch.goal(weights, max_iterations, tolerance)
    batch.error_cov = np.zeros_like(batch.error_cov[:1])
    return batch.result(search_uplink(batch, goal, batch.updates, patience=3), goal)
