import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from channel_models import InputError, read_bank, write_bank
from channel_models.bank import write_bank_mat
from channel_models.mixtures.fit import fit_mixture
from channel_models.mixtures.stored import extract_bank, read_mixture, write_mixture
from channel_models.observations import observe
from tests.grids import draws, grid_bank

TRUTH = grid_bank(3, 4, 2)
CHANNELS = draws(TRUTH, 1600, 0)


def fitted(kind="clean", channels=CHANNELS, **options):
    parts = (observe(p, kind, snr_db=15, pilots=3) for p in np.split(channels, [-100]))
    sizes = {"components": 3, "band_components": 2, "time_components": 2, "max_iterations": 25}
    return fit_mixture(*parts, **sizes | options)


def worst_match(found, true):
    """The relative distance of the true covariance that is furthest from all found ones."""
    distances = np.linalg.norm(np.asarray(found)[:, None] - true, axis=(2, 3))
    return (distances.min(0) / np.linalg.norm(true, axis=(1, 2))).max()


@pytest.mark.parametrize("kind", ["clean", "noisy", "pilots"])
def test_every_factor_is_recovered(kind):
    bank = extract_bank(fitted(kind))
    assert bank.grid == TRUTH.grid
    assert worst_match(bank.space, TRUTH.space) < 0.2
    assert worst_match(bank.covariances, TRUTH.covariances) < 0.2
    assert worst_match(bank.factors.band, TRUTH.factors.band) < 0.1
    assert worst_match(bank.factors.time, TRUTH.factors.time) < 0.1
    blocks = bank.space.reshape(-1, 2, 4, 2, 4)
    assert_allclose(np.einsum("jaman->jmn", blocks) / 2, bank.covariances)


@pytest.mark.parametrize(
    "options",
    [{"structure": "toeplitz"}, {"structure": "low_rank", "rank": 2}, {"model": "sklearn"}],
)
def test_other_models_share_one_covariance_of_the_receive_antennas(options):
    alike = CHANNELS[:400, :1, :, :1] * np.array([1, 1j])[:, None]
    bank = extract_bank(fitted(channels=alike, **options))
    assert_allclose(bank.space[1], np.kron([[1, -1j], [1j, 1]], bank.covariances[1]), atol=1e-4)


def test_factors_survive_their_files(tmp_path):
    write_mixture(tmp_path / "mixture.h5", fitted(channels=CHANNELS[:300]))
    bank = extract_bank(read_mixture(tmp_path / "mixture.h5"))
    write_bank(tmp_path / "bank.h5", bank)
    assert read_bank(tmp_path / "bank.h5").checksum() == bank.checksum() != bank.pooled().checksum()
    write_bank_mat(tmp_path / "bank.mat", bank)
    assert_array_equal(loadmat(tmp_path / "bank.mat")["band"][..., 1], bank.factors.band[1])


def test_a_small_set_gets_fewer_components_and_says_so():
    lines = []
    mixture = fitted(
        channels=CHANNELS[:140], components=1, band_components=50, progress=lines.append
    )
    assert mixture.report["band_components"] == len(mixture.factors.band) <= 5
    assert any("warning: band_components" in line for line in lines)


def test_an_impossible_size_is_refused_before_the_fit():
    lines = []
    with pytest.raises(InputError, match="time_components: 0"):
        fitted(time_components=0, progress=lines.append)
    assert not lines
