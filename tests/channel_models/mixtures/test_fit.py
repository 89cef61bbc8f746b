import json

import numpy as np
import pytest

from channel_models.errors import InputError
from channel_models.generator import generate_channels
from channel_models.mixtures import MODELS
from channel_models.mixtures.fit import fit_mixture
from channel_models.observations import observe


def fit(known, samples, kind="clean", snr_db=5, pilots=4, **options):
    training, held_out = (
        observe(known.draw(count, seed), kind, snr_db=snr_db, pilots=pilots, seed=seed + 10)
        for seed, count in enumerate([samples, 2000])
    )
    return fit_mixture(training, held_out, **{"components": 3, **options})


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", ["clean", "noisy"])
def test_known_covariances_are_recovered_without_the_noise(known, model, kind):
    mixture = fit(known, 6000, kind, model=model)
    # Noise left in would be an error of 0.17 or more.
    assert known.error(mixture.covariances) < 0.08
    np.testing.assert_allclose(np.sort(mixture.weights)[::-1], known.weights, atol=0.03)
    np.testing.assert_array_equal(mixture.covariances, mixture.covariances.conj().swapaxes(1, 2))
    assert np.linalg.eigvalsh(mixture.covariances).min() > 0


@pytest.mark.parametrize(
    ("structure", "pilots", "error"),
    [("full", 2, 0.25), ("full", 4, 0.12), ("full", 11, 0.06), ("toeplitz", 3, 0.12)],
)
def test_known_covariances_are_recovered_from_pilots(known, structure, pilots, error):
    mixture = fit(known, 30_000, "pilots", pilots=pilots, structure=structure, tolerance=1e-4)
    assert known.error(mixture.covariances) < error


def test_a_pilot_fit_stops_before_it_learns_its_samples(known):
    mixture = fit(known, 500, "pilots", tolerance=0, max_iterations=300)
    assert mixture.report["converged"]
    assert mixture.report["iterations"] < 50


@pytest.mark.parametrize(("snr_db", "warned"), [(10, False), (-15, True)])
def test_noise_that_cannot_be_removed_is_reported(known, snr_db, warned):
    lines = []
    mixture = fit(known, 600, "noisy", snr_db=snr_db, progress=lines.append)
    power = mixture.weights @ np.trace(mixture.covariances, axis1=1, axis2=2).real
    assert mixture.report["excess_power"] == pytest.approx(1 - 8 / power, abs=0.15)
    assert lines[-1].startswith("warning") == warned


def test_toeplitz_beats_full_on_a_small_set(known):
    full, toeplitz = (fit(known, 90, "noisy", structure=name) for name in ("full", "toeplitz"))
    score = "held_out_log_likelihood"
    assert toeplitz.report[score] > full.report[score] + 0.3
    covariances = toeplitz.covariances
    np.testing.assert_allclose(covariances[:, 1:, 1:], covariances[:, :-1, :-1], atol=1e-12)


def test_block_toeplitz_recovers_a_rectangle(known_rectangle):
    mixture = fit(known_rectangle, 4000, "noisy", structure="block_toeplitz", array=(2, 6))
    assert known_rectangle.error(mixture.covariances) < 0.1
    entries = mixture.covariances.reshape(3, 6, 2, 6, 2)  # column, row, column, row
    np.testing.assert_allclose(entries[:, 1:, :, 1:], entries[:, :-1, :, :-1], atol=1e-12)
    np.testing.assert_allclose(entries[:, :, 1, :, 1], entries[:, :, 0, :, 0], atol=1e-12)


def test_block_toeplitz_numbers_antennas_like_the_generator():
    drawn = generate_channels("umi", 1000, array=(3, 4))
    channels = drawn.channels / 10 ** (drawn.path_gain_db[:, None] / 20)
    sets = observe(channels[:700], "clean"), observe(channels[700:], "clean")
    right, swapped = (
        fit_mixture(*sets, components=2, structure="block_toeplitz", array=array).report
        for array in [(3, 4), (4, 3)]
    )
    assert right["held_out_log_likelihood"] > swapped["held_out_log_likelihood"] + 5


def test_validation_likelihood_chooses_the_size_and_progress_shows(known):
    lines = []
    mixture = fit(known, 400, components=[10, 1, 3], progress=lines.append)
    report = json.loads(json.dumps(mixture.report))
    assert len(mixture.weights) == report["components"] == 3
    assert np.argmax(report["candidate_log_likelihoods"]) == 1
    np.testing.assert_array_equal(mixture.covariances, fit(known, 400, components=3).covariances)
    assert any(line.startswith("10 components: step 1 ") for line in lines)
    assert sum("validation log-likelihood" in line for line in lines) == 3


@pytest.mark.parametrize(("kind", "components"), [("clean", [1, 3]), ("pilots", 3)])
def test_the_held_out_channels_have_no_say_in_the_fit(known, kind, components):
    noise = np.random.default_rng(0).standard_normal((300, 16)).view(complex)
    training, alike, unlike = (
        observe(channels, kind, snr_db=10, pilots=4)
        for channels in (known.draw(400, 0), known.draw(300, 1), noise)
    )
    first, second = (fit_mixture(training, each, components=components) for each in (alike, unlike))
    np.testing.assert_array_equal(first.covariances, second.covariances)


def test_a_split_keeps_copies_together_and_each_sample_with_its_pilots(known):
    channels = np.tile(known.draw(50, 0), (3, 1))
    whole = observe(channels, "pilots", snr_db=200, pilots=4)
    rest, aside = whole.split(0.2, seed=0)
    assert (len(rest), len(aside), aside.distinct_channels) == (120, 30, 10)
    assert np.bincount(aside.copies).tolist() == [3] * 10
    distances = np.abs(aside.back_projected()[:, None] - whole.back_projected()).max(2)
    assert distances.min(1).max() < 1e-12


@pytest.mark.parametrize("structure", ["full", "toeplitz", "low_rank"])
def test_samples_that_just_suffice_also_suffice_for_choosing(known, structure):
    samples = 24 if structure == "full" else 6
    assert len(fit(known, samples, components=[1, 3], structure=structure, rank=2).weights) <= 3


@pytest.mark.parametrize("model", MODELS)
def test_dropped_components_are_reported(known, model):
    lines = []
    mixture = fit(known, 96, components=12, model=model, progress=lines.append)
    assert mixture.report["dropped"] == 12 - len(mixture.weights) > 0
    assert f"{mixture.report['dropped']} dropped" in lines[-1]


def test_scikit_learn_model_fits_raw_path_gains(known):
    sets = [observe(1e-7 * known.draw(3000, seed), "clean") for seed in (0, 1)]
    mixture = fit_mixture(*sets, model="sklearn", components=3)
    assert known.error(mixture.covariances * 1e14) < 0.1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "circle"}, "Did you mean 'circular'"),
        ({"structure": "toplitz"}, "Did you mean 'toeplitz'"),
        ({"model": "sklearn", "kind": "pilots"}, "Use 'circular'"),
        ({"model": "sklearn", "structure": "toeplitz"}, "Use 'circular'"),
        ({"structure": "toeplitz", "array": (2, 4)}, "Use 'block_toeplitz'"),
        ({"structure": "block_toeplitz"}, "needs the array"),
        ({"components": [2, 13]}, "104 distinct .* there are 100.* at most 12 components"),
        ({"components": 10**7}, "memory"),
        ({"components": 0}, "at least 1"),
        ({"components": []}, "empty"),
    ],
)
def test_impossible_fits_are_refused(known, options, cause):
    with pytest.raises(InputError, match=cause):
        fit(known, 100, **options)
