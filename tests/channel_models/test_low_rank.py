"""A low-rank bank does all that its dense twin does."""

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat

from channel_models.bank import Bank, read_bank, write_bank, write_bank_mat
from channel_models.covariance import LowRank
from channel_models.estimation.mixture import BankPosterior, mixture_posterior
from channel_models.probability import white


def twins(rng, components=5, antennas=6, rank=2):
    factors, floors = white(rng, components, antennas, rank), rng.uniform(0, 0.3, components)
    dense = np.array(
        [f @ f.conj().T + s * np.eye(antennas) for f, s in zip(factors, floors, strict=True)]
    )
    weights = rng.dirichlet(np.ones(components))
    return Bank(LowRank(factors, floors), weights), Bank(dense, weights)


def test_it_picks_and_averages_alike():
    thin, dense = twins(np.random.default_rng(0))
    np.testing.assert_allclose(thin.pick(np.array([3, 0, 3])), dense.covariances[[3, 0, 3]])
    np.testing.assert_allclose(thin.covariances[2], dense.covariances[2])
    np.testing.assert_allclose(thin.mean_covariance(), dense.mean_covariance())
    np.testing.assert_allclose(np.asarray(LowRank.of(dense.covariances, 2)), dense.covariances)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    count=st.integers(1, 9),
    rank=st.integers(1, 5),
    power_db=st.integers(-20, 50),
    seed=st.integers(0, 999),
)
def test_the_posterior_is_the_same_for_any_pilots(count, rank, power_db, seed):
    rng, power = np.random.default_rng(seed), 10 ** (power_db / 10)
    thin, dense = twins(rng, rank=rank)
    pilots = white(rng, 6, count)
    observed = pilots.conj().T @ white(rng, 3, 6, 2) + white(rng, 3, count, 2) / np.sqrt(power)
    ours, expected = (
        mixture_posterior(bank.covariances, bank.weights, pilots, observed, power)
        for bank in (thin, dense)
    )
    for result, twin in zip(ours, expected, strict=True):
        np.testing.assert_allclose(result, twin, atol=1e-7)
    np.testing.assert_allclose(BankPosterior(thin, pilots).mean(observed, power), ours[0])


def test_a_result_does_not_depend_on_its_block():
    rng = np.random.default_rng(1)
    posterior, observed = BankPosterior(twins(rng)[0], white(rng, 6, 3)), white(rng, 150, 3, 2)
    for together, alone in zip(posterior(observed, 9), posterior(observed[140], 9), strict=True):
        np.testing.assert_allclose(together[140], alone, atol=1e-13)


def test_files_hold_the_factors_and_only_those_need_a_new_version(tmp_path):
    thin, dense = twins(np.random.default_rng(2))
    for bank, version, names in (dense, 1, {"covariances"}), (thin, 2, {"factors", "floors"}):
        write_bank(tmp_path / "bank.h5", bank)
        with h5py.File(tmp_path / "bank.h5") as file:
            assert (file.attrs["format_version"], set(file)) == (version, names | {"weights"})
        assert read_bank(tmp_path / "bank.h5").checksum() == bank.checksum()
    write_bank_mat(tmp_path / "bank.mat", thin)
    saved = loadmat(tmp_path / "bank.mat")
    factor, floor = saved["factors"][:, :, 3], saved["floors"][3, 0]
    assert factor @ factor.conj().T + floor * np.eye(6) == pytest.approx(dense.covariances[3])
