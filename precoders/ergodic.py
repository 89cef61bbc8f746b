"""The precoder that maximises the exact expected sum rate."""

import numpy as np
from numpy.typing import ArrayLike

from precoders.awamse_mimo import with_best_receivers
from precoders.batch import Batch, Goal
from precoders.fast_awamse import search_uplink, uplink_start
from precoders.iterative import iterative
from precoders.mmse import mmse_start
from precoders.per_antenna import best_within_limit, limits_each_antenna
from precoders.rates import expected_user_rates
from precoders.result import PrecodingResult
from precoders.streams import MimoBatch
from precoders.subspace import subspaces

_PATIENCE = 3  # failed trials with other users, before the search for a start ends
_START = 100, 1e-4  # the stopping rule of the searches that give the starts


@iterative
def ergodic(batch: Batch, goal: Goal, *, power_limit: str = "total") -> PrecodingResult:
    """Maximise the exact expected sum rate, Σ_k w_k E[R_k | ĥ_k], for h_k ~ CN(ĥ_k, E_k).

    The objective is `expected_sum_rate`. L-BFGS climbs it from those of three starts that
    look promising, and the best end wins. Two come from `fast_awamse`, before and after it selects
    users: they win where the estimates are informative. The third is beams steered by the
    covariances, which wins under line of sight with few pilots. `iterations` counts the
    winner's steps.

    Parameters
    ----------
    estimates : array (M, K) or (R, M, K)
        The channel estimates ĥ_k, one column for each user, of one or of R realizations.
    error_cov : array (K, M, M) or (R, K, M, M), or None
        The covariances E_k of the estimation errors. None means perfect knowledge.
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
    >>> from precoders import expected_sum_rate
    >>> estimates = np.array([[1.0, 0.6], [0.0, 0.8]])
    >>> error_cov = 0.1 * np.array([np.eye(2), np.eye(2)])
    >>> result = ergodic(estimates, error_cov, 100.0)
    >>> print(expected_sum_rate(estimates, error_cov, result.precoder).round(2))
    6.42
    """
    limited = limits_each_antenna(power_limit)
    powers, seeds = uplink_start(batch, goal.weights), _seeds(batch)
    beams = np.empty_like(batch.estimates)
    for part in subspaces(batch, seeds):
        found = _climb(part.batch, goal, powers[part.rows], part.project(seeds[part.rows]))
        beams[part.rows] = part.lift(found)
    return _limit(batch, goal, beams) if limited else batch.result(beams, goal)


def ergodic_mimo(
    estimates: ArrayLike,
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
    """Run `ergodic` for users with several antennas, behind receivers that suit the precoder.

    `awamse_mimo` runs from its own start and from the streams that `fast_awamse` selects. The
    better end gives each stream a receiver, and `ergodic` goes on with those virtual users.

    Parameters
    ----------
    estimates, error_cov, power, max_iterations, tolerance, streams, weights, threads
        As in `awamse_mimo`. The estimates are (K, M, N) or (R, K, M, N).
    power_limit : {"total", "per_antenna"}
        As in `ergodic`.

    Returns
    -------
    PrecodingResult
        Its `precoder` is (K, M, D) or (R, K, M, D).

    Examples
    --------
    >>> from precoders import mimo_user_rates
    >>> channels = np.eye(4).reshape(2, 2, 4).mT  # two users with two antennas each
    >>> mimo_user_rates(channels, ergodic_mimo(channels, None, 12.0).precoder).round(2)
    array([4., 4.])
    """
    batch = MimoBatch(estimates, error_cov, power, weights, threads, streams)
    goal, start = batch.goal(max_iterations, tolerance), batch.goal(*_START)
    limited = limits_each_antenna(power_limit)
    selected = search_uplink(batch.layers, start, uplink_start(batch.layers, goal.weights))
    layers, beams = with_best_receivers(batch, start, [mmse_start(batch.layers), selected])
    _ascend(layers, goal, beams, _seeds(layers), np.zeros_like(beams))
    return batch.result(_limit(layers, goal, beams) if limited else layers.result(beams, goal))


def _climb(batch: Batch, goal: Goal, powers: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    start, reselected = Goal(goal.weights, *_START), np.zeros_like(batch.estimates)
    beams = search_uplink(batch, start, powers, _PATIENCE, reselected)
    _ascend(batch, goal, beams, seeds, reselected)
    return beams


def _ascend(
    batch: Batch, goal: Goal, beams: np.ndarray, seeds: np.ndarray, reselected: np.ndarray
) -> None:
    """Overwrite `beams` with the best end of the ascents from the starts that look promising."""
    from precoders.kernels.ergodic import ergodic_batch
    from precoders.kernels.mean_powers import CONTENDING, starts_batch

    known, starts = (batch.estimates, batch.error_cov), np.stack([beams, reselected, seeds], 1)
    promises = np.empty(starts.shape[:2])
    batch.run(starts_batch, (*known, starts, promises), goal)
    promises[~np.isfinite(promises)] = 0
    ranking = np.arange(len(starts))[:, None], (-promises).argsort(1)
    starts, promises = starts[ranking], promises[ranking]
    served = starts.any(2) & (promises >= CONTENDING * promises[:, :1])[..., None]
    orders = (~served).argsort(2, kind="stable")
    batch.updates[:] = 0
    batch.run(ergodic_batch, (*known, starts, orders, served.sum(2), beams, batch.updates), goal)


def _limit(batch: Batch, goal: Goal, beams: np.ndarray) -> PrecodingResult:
    from precoders.kernels.antenna_ergodic import antenna_ergodic_batch

    solved = beams.copy()
    batch.iterate(antenna_ergodic_batch, solved, goal)
    return best_within_limit(batch, goal, expected_user_rates, solved, beams)


def _seeds(batch: Batch) -> np.ndarray:
    """Where the power iterations begin: at ĥ_k, or without one at the strongest column of E_k."""
    silent = ~batch.estimates.any(1, keepdims=True)
    if not silent.any():
        return batch.estimates
    strongest = batch.error_cov.diagonal(0, 2, 3).real.argmax(2)
    columns = np.take_along_axis(batch.error_cov, strongest[..., None, None], 3)[..., 0].mT
    return np.ascontiguousarray(np.where(silent, columns, batch.estimates))
