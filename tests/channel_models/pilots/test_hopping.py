from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from channel_models import pilot_matrix
from channel_models.pilots.for_grid import UserSource, designed_for_each_slot, rate_slope
from channel_models.pilots.hopping import shifted_for_each_slot
from channel_models.probability import white
from tests.grids import grid_bank


def test_the_slope_of_the_rate_matches_finite_differences():
    rng, source = np.random.default_rng(0), UserSource(grid_bank(4, 2), 2, history=2, delay=1)
    users = [source.draw(rng, 10_000, 1) for _ in range(2)]
    pilots = white(rng, 4, 4, 1)
    slope = rate_slope(pilots, users, 0.1)[1]
    for direction in slope, slope + np.linalg.norm(slope) / 4 * white(rng, 4, 4, 1):
        up, down = (rate_slope(pilots + step * direction, users, 0.1)[0] for step in (1e-6, -1e-6))
        assert_allclose((up - down) / 2e-6, 2 * np.vdot(slope, direction).real, rtol=0.03)


@pytest.mark.parametrize("design", ["dft", "dft_first", "antennas"])
@pytest.mark.parametrize("array", [(1, 16), (2, 4, 2)])
@pytest.mark.parametrize("slots", [(1, 4), (4, 1)])
def test_shifts_of_a_fixed_design_cover_all_antennas_in_the_fewest_slots(design, array, slots):
    pilots = pilot_matrix(design, 16, 4, array=array)
    shifted = shifted_for_each_slot(pilots, *slots, array)
    assert_allclose(shifted[-1, 0], pilots)
    assert_allclose(np.einsum("hfmt,hfnt->mn", shifted, shifted.conj()), np.eye(16), atol=1e-12)


def test_the_design_does_not_depend_on_the_sum_of_the_weights(monkeypatch):
    monkeypatch.setattr("channel_models.pilots.for_grid.MOST_STEPS", 5)
    bank = grid_bank(1, 2)
    banks = bank, replace(bank, weights=64 * bank.weights)
    assert_allclose(*(designed_for_each_slot(each, 1, 1e3, users=2) for each in banks), atol=1e-8)
