"""The best linear precoder that is found for known channels."""

from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from precoders.awamse_mimo import with_best_receivers
from precoders.batch import Batch, Goal
from precoders.block_diagonalisation import diagonalising_beams
from precoders.fast_awamse import limit_uplink, search_uplink, uplink_start
from precoders.mimo_rates import checked_bounds
from precoders.mmse import mmse_start
from precoders.per_antenna import limits_each_antenna, scale_to_antenna_limit
from precoders.rates import user_rates
from precoders.result import PrecodingResult
from precoders.streams import MimoBatch, by_user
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
    """Find a linear precoder with a high weighted sum rate on channels that are known exactly.

    It runs `fast_awamse` with E_k = 0. With up to 12 users it also starts from zero-forcing with
    water-filling on the best of all subsets of the users, and under the total power limit it never
    ends below that.

    Parameters
    ----------
    channels : array (M, K) or (R, M, K)
        The true channels h_k, one column for each user, of one or of R realizations.
    error_cov : array (K, M, M) or (R, K, M, M), or None
        Checked, and then taken as zero.
    power : float
        The total transmit power ρ over a noise of 1 (linear, not in dB).
    max_iterations, tolerance, weights, threads
        The stopping rule, the users' weights w_k and the number of threads, as in `awamse`.
    power_limit : {"total", "per_antenna"}
        With "per_antenna" no antenna sends more than ρ/M. The search then goes on from the solution
        for the total power, and `iterations` counts those further steps.

    Returns
    -------
    PrecodingResult
        Its `precoder` has the shape of the first argument.

    Examples
    --------
    >>> from precoders import sum_rate
    >>> channels = np.eye(2)
    >>> print(sum_rate(channels, perfect_linear(channels, None, 14.0).precoder).round(2))
    6.0
    """
    batch = Batch(channels, error_cov, power, threads)
    return _search(
        batch, batch.goal(weights, max_iterations, tolerance), limits_each_antenna(power_limit)
    )


def perfect_linear_mimo(
    channels: ArrayLike,
    error_cov: ArrayLike | None,
    power: float,
    max_iterations: int = 100,
    tolerance: float = 1e-4,
    *,
    streams: int | None = None,
    weights: ArrayLike | None = None,
    threads: int = 1,
    power_limit: str = "total",
) -> PrecodingResult:
    """Run `perfect_linear` for users with several antennas, and optimise their receivers too.

    The MIMO WMMSE runs from three starts: `perfect_linear` on the strongest layers, `mmse` and
    `block_diagonalisation`. Then `perfect_linear` runs again behind the best end's receivers. Under
    the total power limit the result is never below any of these.

    Parameters
    ----------
    channels : array (K, M, N) or (R, K, M, N)
        The true channels of K users with N antennas each, in one or in R realizations.
    error_cov : any
        Ignored.
    power, max_iterations, tolerance, streams, weights, threads
        As in `awamse_mimo`.
    power_limit : {"total", "per_antenna"}
        As in `perfect_linear`.

    Returns
    -------
    PrecodingResult
        Its `precoder` is (K, M, D) or (R, K, M, D).

    Examples
    --------
    >>> from precoders import mimo_user_rates
    >>> channels = np.eye(4).reshape(2, 2, 4).mT  # two users with two antennas each
    >>> mimo_user_rates(channels, perfect_linear_mimo(channels, None, 12.0).precoder).round(2)
    array([4., 4.])
    """
    batch = MimoBatch(channels, None, power, weights, threads, streams)
    goal, limited = batch.goal(max_iterations, tolerance), limits_each_antenna(power_limit)
    selected = _search(batch.layers, goal, limited=False).precoder / np.sqrt(batch.layers.power)
    starts = [selected, mmse_start(batch.layers), diagonalising_beams(batch)]
    layers, beams = with_best_receivers(batch, goal, starts)
    first = layers.result(beams, goal)
    ends = (
        scale_to_antenna_limit(first, layers.power) if limited else first,
        _search(layers, goal, limited),
    )
    before, after = (
        checked_bounds(batch.estimates, None, by_user(end.precoder, batch.users)) for end in ends
    )
    worse = (after - before) @ batch.weights < 0
    ends[1].precoder[worse] = ends[0].precoder[worse]
    return batch.result(ends[1])


def _search(batch: Batch, goal: Goal, limited: bool) -> PrecodingResult:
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
