"""All the rates of one setup's precoders."""

from dataclasses import dataclass

import numpy as np

from precoders.rates import all_user_rates
from precoders.result import PrecodingResult


@dataclass(frozen=True)
class Scores:
    """Rates in bits per channel use, for R realizations."""

    user_rates: np.ndarray  # (R, K), on the true channels
    sum_rate: np.ndarray  # (R,), on the true channels
    estimated: np.ndarray  # (R,), as if the estimates were true
    bound: np.ndarray  # (R,)
    expected: np.ndarray  # (R,), given the estimates
    power_shares: np.ndarray  # (R, K); what is missing from 1 is the common beam's


def score(
    channels: np.ndarray,
    estimates: np.ndarray,
    error_cov: np.ndarray | None,
    result: PrecodingResult,
) -> Scores:
    """Score precoders (R, M, K) of one setup.

    A common stream is coded across the realizations, so its rate is the least of the users' mean
    rates for it: every user can decode that. Each user is credited with an equal part.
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
