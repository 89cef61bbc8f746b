"""All the rates of one setup's precoders."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from precoders.mimo_rates import checked_bounds
from precoders.rates import all_user_rates
from precoders.result import PrecodingResult

SERVED_SHARE = 0.01


@dataclass(frozen=True)
class Scores:
    """The rates of R realizations, in bits per channel use.

    Attributes
    ----------
    user_rates : ndarray (R, K)
        Each user's rate on the true channels.
    sum_rate : ndarray (R,)
        Their sum.
    estimated : ndarray (R,)
        The sum rate if the estimates were the true channels.
    bound, expected : ndarray (R,)
        `sum_rate_bound` and `expected_sum_rate`, given the estimates. The second is NaN for users
        with several antennas, whose expected rate has no exact formula.
    power_shares : ndarray (R, K)
        Each user's share of the power. What is missing from 1 is the common beam's.
    stream_shares : ndarray (R, K, D) or None
        Those of each user's streams, which are the singular vectors of its beams.

    Examples
    --------
    >>> from precoders import zero_forcing
    >>> channels = np.eye(2)[None]
    >>> scores = score(channels, channels, None, zero_forcing(channels, None, 14.0))
    >>> scores.sum_rate, scores.served_streams
    (array([6.]), array([2]))
    """

    user_rates: np.ndarray
    sum_rate: np.ndarray
    estimated: np.ndarray
    bound: np.ndarray
    expected: np.ndarray
    power_shares: np.ndarray
    stream_shares: np.ndarray | None = None

    @property
    def served_streams(self) -> np.ndarray:
        """The number (R,) of streams with over 1% of the power, or over 1% / D if users have D."""
        shares = self.power_shares[..., None] if self.stream_shares is None else self.stream_shares
        return (shares > SERVED_SHARE / shares.shape[-1]).sum((-2, -1))


def score(
    channels: np.ndarray,
    estimates: np.ndarray,
    error_cov: np.ndarray | None,
    result: PrecodingResult,
) -> Scores:
    """Compute every measure of one setup's precoders at once.

    A common stream is coded across the realizations, so its rate is the least of the users' mean
    rates for it: every user can decode that. Each user is credited with an equal part.

    Parameters
    ----------
    channels, estimates : ndarray (R, M, K)
        The true channels, and what the precoder was given for them.
    error_cov : ndarray (K, M, M) or (R, K, M, M), or None
        The covariances of the estimation errors.
    result : PrecodingResult

    Returns
    -------
    Scores

    Examples
    --------
    >>> from precoders import zero_forcing
    >>> channels = np.eye(2)[None]
    >>> score(channels, channels, None, zero_forcing(channels, None, 14.0)).user_rates
    array([[3., 3.]])
    """
    rates_of = partial(all_user_rates, channels, estimates, error_cov, result.precoder)
    return _scores(
        rates_of, np.vecdot(result.precoder.mT, result.precoder.mT).real[..., None], result
    )


def mimo_score(
    channels: np.ndarray,
    estimates: np.ndarray,
    error_cov: np.ndarray | None,
    result: PrecodingResult,
) -> Scores:
    """Compute `score` for users with several antennas, from the log-determinant rates.

    Parameters
    ----------
    channels : ndarray (R, K, M, N)
        The true channels.
    estimates : ndarray (R, K, M, L)
        What the base station knows of the N antennas, or of L orthonormal combinations of them.
    error_cov : ndarray (K, L, L, M, M) or (R, K, L, L, M, M), or None
    result : PrecodingResult
        With precoders (R, K, M, D).

    Returns
    -------
    Scores

    Examples
    --------
    >>> from precoders import block_diagonalisation
    >>> channels = np.eye(2)[None, None]
    >>> mimo_score(channels, channels, None, block_diagonalisation(channels, None, 14.0)).sum_rate
    array([6.])
    """

    def rates_of(common: np.ndarray | None = None) -> np.ndarray:
        beams = result.precoder, None if common is None else common[..., None]
        known = (channels, None), (estimates, None), (estimates, error_cov)
        rates = [checked_bounds(*each, *beams) for each in known]
        return np.array([*rates, rates[0] * np.nan])

    return _scores(
        rates_of, np.linalg.eigvalsh(result.precoder.conj().mT @ result.precoder).clip(0), result
    )


def _scores(
    rates_of: Callable[..., np.ndarray], powers: np.ndarray, result: PrecodingResult
) -> Scores:
    """`rates_of` stacks the four kinds of rate (4, ..., K), of a common beam if it is given one."""
    rates = rates_of()
    if result.common is not None:
        users = rates.shape[-1]
        for private, common in zip(rates, rates_of(result.common), strict=True):
            weakest = common.reshape(-1, users).mean(0).argmin()
            private += common[..., weakest, None] / users
    true, estimated, bound, expected = rates.sum(-1)
    total = powers.sum(-1).sum(-1, keepdims=True)
    if result.common is not None:
        total += np.vecdot(result.common, result.common).real[..., None]
    shares = powers / total[..., None]
    return Scores(rates[0], true, estimated, bound, expected, shares.sum(-1), shares)
