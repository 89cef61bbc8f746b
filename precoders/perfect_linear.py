"""The best linear precoder that is found for known channels."""

from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from precoders.batch import Batch
from precoders.fast_awamse import limit_uplink, search_uplink, uplink_start
from precoders.per_antenna import limits_each_antenna
from precoders.rates import user_rates
from precoders.result import PrecodingResult
from precoders.subsets import MOST_USERS, best_zero_forcing


def perfect_linear(
    channels: ArrayLike,
    error_cov: ArrayLike | None,
    power: float,
    max_iterations: int = 100,
    tolerance: float = 1e-4,
    *,
    weights: ArrayLike | None = None,
    threads: int = 1,
    power_limit: str = "total",
) -> PrecodingResult:
    """Maximise the weighted true sum rate: `fast_awamse` with E_k = 0, and with its arguments.

    Up to 12 users it also climbs from zero-forcing with water-filling on the best of all subsets,
    and under the total limit it never ends below that. error_cov counts as zero.
    """
    batch = Batch(channels, error_cov, power, threads)
    goal = batch.goal(weights, max_iterations, tolerance)
    limited = limits_each_antenna(power_limit)
    # The best beams lie in the span of the channels.
    span, (count, antennas, users) = copy(batch), batch.estimates.shape
    basis, coordinates = np.linalg.qr(batch.estimates)
    span.estimates = np.ascontiguousarray(coordinates)
    span.error_cov = np.zeros((1, users, basis.shape[2], basis.shape[2]), complex)

    def climb(powers: np.ndarray) -> tuple[np.ndarray, ...]:
        return search_uplink(span, goal, powers, patience=3), powers, span.updates.copy()

    ends = [climb(uplink_start(span, goal.weights))]
    if users <= MOST_USERS:
        forced, shares = best_zero_forcing(span.estimates, batch.power, goal.weights)
        # Zero-forcing itself wins only where rounding stops the climb, above about 100 dB.
        ends += [climb(shares.copy()), (forced, shares, np.zeros_like(batch.updates))]
    rates = [user_rates(span.estimates, end[0] * batch.power**0.5) @ goal.weights for end in ends]
    winners = np.argmax(rates, 0), np.arange(count)
    beams, powers, batch.updates = (np.stack(kind)[winners] for kind in zip(*ends, strict=True))
    if not limited:
        return batch.result(basis @ beams, goal)
    batch.error_cov = np.zeros((1, users, antennas, antennas), complex)
    return limit_uplink(batch, goal, powers, basis @ beams)
