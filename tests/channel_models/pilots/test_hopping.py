import numpy as np
import pytest
from numpy.testing import assert_allclose

from channel_models import pilot_matrix
from channel_models.estimation.on_grid import GridPosterior
from channel_models.estimation.products import SlotCovariance
from channel_models.pilots.hopping import log_error_slope, shifted_for_each_slot
from channel_models.probability import white
from tests.grids import grid_bank


def test_the_objective_is_the_posteriors_error_and_its_slope_matches_differences():
    bank, rng = grid_bank(4, 3), np.random.default_rng(0)
    slots = SlotCovariance(bank.factors.time[1], bank.factors.band[1], 2, 1)
    pilots, step = white(rng, 6, 4, 2), 1e-6 * white(rng, 6, 4, 2)
    value, slope = log_error_slope(pilots, bank.covariances[0], slots, 0.1)
    posterior = GridPosterior(bank, pilots.reshape(2, 3, 4, 2), 2, 1, known=np.array([[0, 1, 1]]))
    error_cov = posterior(np.zeros((1, 2, 3, 1, 2, 1)), 10)[1]
    assert_allclose(value, np.log(np.einsum("rfkmm->", error_cov).real))
    up, down = (
        log_error_slope(pilots + s, bank.covariances[0], slots, 0.1)[0] for s in (step, -step)
    )
    assert_allclose((up - down) / 2, 2 * np.vdot(slope, step).real, rtol=1e-5)


@pytest.mark.parametrize("design", ["dft", "dft_first", "antennas"])
@pytest.mark.parametrize("array", [(1, 16), (2, 4, 2)])
@pytest.mark.parametrize("slots", [(1, 4), (4, 1)])
def test_shifts_of_a_fixed_design_cover_all_antennas_in_the_fewest_slots(design, array, slots):
    pilots = pilot_matrix(design, 16, 4, array=array)
    shifted = shifted_for_each_slot(pilots, *slots, array)
    assert_allclose(shifted[-1, 0], pilots)
    assert_allclose(np.einsum("hfmt,hfnt->mn", shifted, shifted.conj()), np.eye(16), atol=1e-12)
