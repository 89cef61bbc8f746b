import numpy as np
import pytest
from sklearn.cluster import KMeans

from channel_models.arrays import AntennaArray
from channel_models.errors import InputError
from channel_models.generator import generate_channels
from channel_models.mixtures.expectation import log_densities
from channel_models.mixtures.fit import fit_mixture
from channel_models.mixtures.kmeans import kmeans, nearest
from channel_models.mixtures.shifts import Shifts, plausible_shifts
from channel_models.mixtures.stored import extract_bank, read_mixture, write_mixture
from channel_models.observations import observe


def fit(channels, kind="clean", **options):
    training, held_out = (
        observe(part, kind, snr_db=10, pilots=2) for part in np.split(channels, [-200])
    )
    return fit_mixture(training, held_out, structure="low_rank", **options)


def sparse(count):
    return generate_channels("sparse", count, array=(1, 16)).channels.astype(complex)


@pytest.mark.parametrize(("kind", "scale"), [("clean", 1e-7), ("noisy", 1)])
def test_it_finds_a_known_mixture_without_the_noise(known, kind, scale):
    mixture = fit(scale * known.draw(9000), kind, components=3, rank=4)
    assert known.error(np.asarray(mixture.covariances) / scale**2) < 0.15
    assert np.sort(mixture.weights)[::-1] == pytest.approx(known.weights, abs=0.04)
    assert mixture.covariances.floors.max() < 0.02 * scale**2


def test_the_likelihood_is_that_of_the_dense_mixture_and_files_keep_the_factors(tmp_path):
    channels = sparse(1200)
    write_mixture(tmp_path / "mixture.h5", fit(channels, components=10, rank=3))
    bank = extract_bank(read_mixture(tmp_path / "mixture.h5"))
    dense = log_densities(observe(channels[-200:], "clean"), bank.covariances[:], bank.weights)
    assert bank.attributes["held_out_log_likelihood"] == pytest.approx(dense.mean(), abs=0.01)
    assert bank.covariances.factors.shape == (10, 16, 3)
    assert (np.diff(bank.weights) <= 0).all()


def test_shifts_make_up_for_few_samples(monkeypatch):
    options = {"components": 48, "rank": 4}
    with_shifts = fit(sparse(400), **options).report
    monkeypatch.setattr("channel_models.mixtures.online.plausible_shifts", lambda *_: Shifts())
    without = fit(sparse(400), **options).report
    assert with_shifts["shift_beamwidths"] > 0
    assert with_shifts["held_out_log_likelihood"] > without["held_out_log_likelihood"] + 10


def test_only_the_symmetries_that_the_channels_show_are_used():
    rng, line = np.random.default_rng(0), AntennaArray(1, 16)
    uncalibrated = sparse(3000) * np.exp(2j * np.pi * rng.random(16))
    two_directions = np.exp(1j * rng.choice([0.3, 2.0], (3000, 1)) * np.arange(16))
    assert all(plausible_shifts(sparse(3000), line, rng))
    assert not plausible_shifts(uncalibrated, line, rng).reverses
    assert plausible_shifts(two_directions, line, rng).width <= 0.125


@pytest.mark.parametrize("order", ["polarisation_fastest", "polarisation_slowest"])
def test_a_shifted_plane_wave_is_a_plane_wave_of_the_same_polarisation(order):
    array = AntennaArray(2, 4, 2, order)
    polarisation, column, row = array.places
    wave = np.exp(0.7j * column + 0.3j * row) * (polarisation == 0)
    moved = Shifts(0.5, True).applied(np.tile(wave, (50, 1)), array, np.random.default_rng(0))
    moved = moved[:, array.ports]
    assert not moved[:, 1].any()
    np.testing.assert_allclose(np.angle(moved[:, 0, :, 1] / moved[:, 0, :, 0]), 0.3)
    steps = np.angle(moved[:, 0, 1:, 0] / moved[:, 0, :-1, 0])
    assert np.ptp(steps, 1).max() < 1e-12 and 0.5 < np.abs(steps - 0.7).max() <= np.pi / 4


@pytest.mark.parametrize(
    ("kind", "options", "cause"),
    [
        ("pilots", {"components": 2}, "needs whole channels"),
        ("clean", {"components": 2, "rank": 16}, "rank: 16"),
        ("clean", {"components": 4097}, "at most 4096"),
        ("clean", {"components": 51}, "102 distinct training samples"),
    ],
)
def test_impossible_fits_are_refused(kind, options, cause):
    with pytest.raises(InputError, match=cause):
        fit(sparse(300), kind, **options)


@pytest.mark.parametrize("seed", range(3))
def test_kmeans_gives_the_labels_of_scikit_learn(seed):
    features = np.abs(np.fft.fft(sparse(1500)))
    expected = KMeans(12, n_init=1, random_state=np.random.RandomState(seed)).fit_predict(features)
    labels = nearest(features, kmeans(features, 12, np.random.RandomState(seed)))
    np.testing.assert_array_equal(labels, expected)
