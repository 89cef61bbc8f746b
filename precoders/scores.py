"""All the rates of one setup's precoders."""

from dataclasses import dataclass

import numpy as np

from precoders.rates import all_user_rates
from precoders.result import PrecodingResult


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
        `sum_rate_bound` and `expected_sum_rate`, given the estimates.
    power_shares : ndarray (R, K)
        Each user's share of the power. What is missing from 1 is the common beam's.
    """

    user_rates: np.ndarray
    sum_rate: np.ndarray
    estimated: np.ndarray
    bound: np.ndarray
    expected: np.ndarray
    power_shares: np.ndarray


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
    given = channels, estimates, error_cov, result.precoder
    rates = all_user_rates(*given)
    if result.common is not None:
        users = rates.shape[-1]
        for private, common in zip(rates, all_user_rates(*given, result.common), strict=True):
            weakest = common.reshape(-1, users).mean(0).argmin()
            private += common[..., weakest, None] / users
    true, estimated, bound, expected = rates.sum(-1)
    powers = np.vecdot(result.precoder.mT, result.precoder.mT).real
    total = powers.sum(-1, keepdims=True)
    if result.common is not None:
        total += np.vecdot(result.common, result.common).real[..., None]
    return Scores(rates[0], true, estimated, bound, expected, powers / total)
