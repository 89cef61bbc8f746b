"""Valid but awkward instances: equal users, gains 100 dB apart, low rank and extreme power."""

from itertools import product

import numpy as np
import pytest

import precoders
from precoders import PRECODERS
from tests.precoders.cases import make_case


def awkward_cases(powers_db):
    grid = product(["twins", "far apart", "zero"], (1, 3), powers_db)
    for seed, (oddity, rank, power_db) in enumerate(grid):
        antennas, users = np.random.default_rng(seed).integers(2, 10, 2)
        case = make_case(antennas, users, 2, min(power_db, 100), rank, oddity, seed, count=2)
        yield case._replace(power=10 ** (power_db / 10))


@pytest.mark.parametrize("name", PRECODERS)
def test_no_precoder_passes_the_capacity(name):
    for channels, _, power in awkward_cases((-200, -60, 20, 100, 160)):
        result = PRECODERS[name](channels, None, power)
        rates = precoders.score(channels, channels, None, result)
        assert (rates.sum_rate > 0).all()
        private = precoders.sum_rate(channels, result.precoder)
        assert (private <= precoders.sum_capacity(channels, power) * (1 + 1e-8) + 1e-12).all()


@pytest.mark.parametrize(
    ("name", "rate"),
    [("fast_awamse", precoders.sum_rate_bound), ("ergodic", precoders.expected_sum_rate)],
)
def test_selection_does_as_well_as_serving_any_one_user(name, rate):
    for estimates, error_cov, power in awkward_cases((-60, -20, 20, 60, 100)):
        found = rate(estimates, error_cov, PRECODERS[name](estimates, error_cov, power).precoder)
        # Alone, a user's bound is highest for p ∝ (E + I/ρ)⁻¹ĥ.
        disturbance = error_cov + np.eye(estimates.shape[1]) / power
        sinr = np.vecdot(
            estimates.mT, np.linalg.solve(disturbance, estimates.mT[..., None])[..., 0]
        )
        assert (found >= 0.99 * np.log2(1 + sinr.real.max(1))).all()
