"""Proportional fairness."""

import numpy as np
import pytest

from downlink.scheduling import ProportionalFair
from downlink.stage import Belief
from precoders import fast_awamse, siwmmse, user_rates
from tests.downlink.links import joined, sent


def mean_rates(channel, power, weights, slots=400):
    channels = np.repeat(np.array(channel, complex)[None], slots, axis=0)
    belief = Belief(channels, np.zeros((2, len(channel), len(channel))))

    def precode(known, number, weights):
        return fast_awamse(known.mean, known.covariance, power, weights=weights)

    result = ProportionalFair(precode, np.array(weights)).serve(0, belief, channels)
    return user_rates(channels, result.precoder).mean(0)


@pytest.mark.parametrize("weights", [(1, 1), (3, 1)])
def test_users_of_one_antenna_share_the_time_by_their_weights(weights):
    """Max Σ w log(t r) over the time shares t gives t ∝ w, whatever the rates r are."""
    gains = np.array([1.0, 0.1])
    alone = np.log2(1 + 1e4 * gains**2)
    shares = np.divide(weights, sum(weights))
    assert mean_rates([gains], 1e4, weights) == pytest.approx(shares * alone, rel=0.02)


def test_the_batch_size_changes_nothing():
    (batch,) = sent(100.0, realizations=12)

    def precoders(size):
        def precode(known, number, weights):
            return siwmmse(known.mean, known.covariance, 100.0, weights=weights, rng=number)

        scheduler = ProportionalFair(precode, np.ones(3))
        parts = [slice(first, first + size) for first in range(0, 12, size)]
        served = [scheduler.serve(0, batch.belief[at], batch.channels[at]) for at in parts]
        return joined(served, lambda result: result.precoder)

    assert np.array_equal(precoders(12), precoders(5))


def test_fairness_costs_sum_rate_and_lifts_the_weakest_user():
    greedy, fair = (
        joined(
            sent(utility=name, precoder="fast_awamse", pilots=1, users=4, realizations=140), rates
        )
        for name in ("sum_rate", "proportional_fair")
        for rates in [lambda each: each.scores.user_rates]
    )
    assert fair.sum() < greedy.sum()
    assert np.log(fair.mean(0)).sum() > np.log(greedy.mean(0) + 1e-9).sum()
