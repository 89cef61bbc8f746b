"""Two polarisations: the same array in either port order gives the same physics."""

import numpy as np
import pytest

from channel_models import CircularGaussianMixture, generate_channels, pilot_matrix
from channel_models.arrays import AntennaArray, antenna_array
from channel_models.errors import InputError
from channel_models.observations import observe
from channel_models.spectra import angular_power_spectra

FASTEST, SLOWEST = AntennaArray(2, 4, 2), AntennaArray(2, 4, 2, "polarisation_slowest")
TO_SLOWEST = np.r_[0:16:2, 1:16:2]


def test_ports_count_polarisation_then_rows_then_columns():
    assert [place[5] for place in FASTEST.places] == [1, 1, 0]
    assert [place[5] for place in SLOWEST.places] == [0, 2, 1]


@pytest.mark.parametrize("array", [[2, 8, 2], [2.5, 4], "4x4", 16, [4, 4, 1, "last"], [-4, -4]])
def test_impossible_arrays_are_refused(array):
    with pytest.raises(InputError, match=r"^(array|port_order):"):
        antenna_array(array, 16)


@pytest.mark.parametrize("design", ["dft", "dft_first"])
@pytest.mark.parametrize("count", [3, 8, 16])
def test_dft_pilots_are_the_same_beams_in_either_order(design, count):
    fastest, slowest = (pilot_matrix(design, 16, count, array=one) for one in (FASTEST, SLOWEST))
    np.testing.assert_allclose(fastest[TO_SLOWEST], slowest)
    np.testing.assert_allclose(slowest.conj().T @ slowest, np.eye(count), atol=1e-12)
    if count <= 8:
        single = pilot_matrix(design, 8, count, array=(2, 4))
        np.testing.assert_allclose(slowest, np.vstack([single, single]) / np.sqrt(2))


def test_spectra_add_the_polarisations():
    wave = np.kron(np.exp(1j * np.pi * np.arange(4) * np.sin(0.5)), [1, -1j, 1, -1j])
    spectrum = angular_power_spectra(np.outer(wave, wave.conj()), FASTEST, np.degrees([0.5]))
    assert spectrum == pytest.approx(16)


def test_a_structured_bank_keeps_the_correlation_between_polarisations():
    channels = generate_channels("uma", 1500, array=SLOWEST).channels
    np.testing.assert_array_equal(
        generate_channels("uma", 1500, array=FASTEST).channels[:, TO_SLOWEST], channels
    )
    channels = channels / np.linalg.norm(channels, axis=1, keepdims=True)

    def fitted(structure, array):
        mixture = CircularGaussianMixture(6, structure=structure, array=array, random_state=0)
        return mixture.fit(channels[:500])

    dual = fitted("block_toeplitz", SLOWEST)
    for rival in fitted("toeplitz", None), fitted("full", SLOWEST):
        assert dual.score(channels[500:]) > rival.score(channels[500:]) + 1
    between = dual.covariances_[:, :8, 8:]
    np.testing.assert_allclose(between[:, 2:, 2:], between[:, :-2, :-2], atol=1e-12)
    assert np.diff(dual.log_likelihoods_).min() > -1e-9


def test_a_dual_polarised_line_is_fitted_through_pilots():
    array = AntennaArray(1, 4, 2)
    channels = generate_channels("uma", 3000, array=array).channels.astype(complex)
    channels *= np.sqrt(8) / np.linalg.norm(channels, axis=1, keepdims=True)
    mixture = CircularGaussianMixture(structure="toeplitz", array=array, max_iter=300)
    mixture.fit(observe(channels, "pilots", snr_db=20, pilots=3))
    assert np.diff(mixture.log_likelihoods_).min() > -1e-9
    expected = channels.T @ channels.conj() / len(channels)
    assert np.linalg.norm(mixture.covariances_[0] - expected) < 0.15 * np.linalg.norm(expected)
