"""Whom `fast_awamse` and `ergodic` serve."""

import numpy as np
import pytest

from precoders import ergodic, expected_user_rates, fast_awamse, user_rate_bounds
from precoders.batch import Batch
from precoders.fast_awamse import search_uplink, uplink_start
from tests.precoders.cases import make_case
from tests.precoders.exhaustive import best_subset_rates

SELECTING = [(fast_awamse, user_rate_bounds), (ergodic, expected_user_rates)]


@pytest.mark.parametrize("weights", [np.ones(7), np.geomspace(0.3, 1, 7), np.geomspace(1, 1e-4, 7)])
@pytest.mark.parametrize("antennas", [12, 4])
@pytest.mark.parametrize(("precode", "rates"), SELECTING)
def test_no_subset_of_the_users_does_much_better(precode, rates, antennas, weights):
    case = make_case(antennas, users=7, pilots=3, power_db=40, count=12)
    found = rates(*case[:2], precode(*case, weights=weights).precoder) @ weights
    assert found.mean() >= 0.995 * best_subset_rates(precode, rates, *case, weights).mean()


@pytest.mark.parametrize(("precode", "rates"), SELECTING)
def test_32_users_do_better_than_any_8_of_them(precode, rates):
    estimates, error_cov, power = make_case(12, users=32, pilots=4, power_db=40)
    totals = []
    for users in (slice(None), *(slice(first, first + 8) for first in range(0, 32, 8))):
        known = estimates[..., users], error_cov[users]
        totals.append(rates(*known, precode(*known, power).precoder).sum(-1))
    assert (totals[0] >= np.max(totals[1:], 0) - 1e-3).all()


def test_selection_replaces_a_precoder_only_by_a_better_one():
    case = make_case(users=8, power_db=35, count=60)
    batch, after = Batch(*case), np.zeros(case.estimates.shape, complex)
    goal = batch.goal(None, 100, 1e-4)
    before = search_uplink(batch, goal, uplink_start(batch, goal.weights), reselected=after)
    gain = np.diff(
        [user_rate_bounds(*case[:2], beams * case.power**0.5).sum(-1) for beams in (before, after)],
        axis=0,
    )[0][after.any((1, 2))]
    assert len(gain) > 10
    assert gain.min() > -1e-9
    assert gain.mean() > 0.5
