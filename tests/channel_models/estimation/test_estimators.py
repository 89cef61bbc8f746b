import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from channel_models.errors import InputError
from channel_models.estimation.lmmse import covariance_roots, lmmse
from channel_models.estimation.mixture import mixture_posterior
from channel_models.hermitian import adjoint
from channel_models.pilots import pilot_matrix
from channel_models.probability import white


def random_covariances(rng, count, antennas, rank):
    factors = white(rng, count, antennas, rank)
    return factors @ adjoint(factors)


@settings(max_examples=80, derandomize=True, deadline=None)
@given(
    antennas=st.integers(1, 9),
    count=st.integers(1, 12),
    rank=st.integers(0, 9),
    power_db=st.integers(-20, 60),
    seed=st.integers(0, 999),
)
def test_lmmse_is_the_formula_with_a_valid_error_covariance(antennas, count, rank, power_db, seed):
    rng, power = np.random.default_rng(seed), 10 ** (power_db / 10)
    covariances = random_covariances(rng, 3, antennas, rank)
    pilots = pilot_matrix("random", antennas, count, rng=rng)
    channels = covariance_roots(covariances) @ white(rng, 3, antennas, 1)
    observed = adjoint(pilots) @ channels[..., 0].T + white(rng, count, 3) / np.sqrt(power)

    estimates, error_cov = lmmse(covariances, pilots, observed, power)

    for user, cov in enumerate(covariances):
        gain = cov @ pilots @ np.linalg.inv(adjoint(pilots) @ cov @ pilots + np.eye(count) / power)
        np.testing.assert_allclose(estimates[:, user], gain @ observed[:, user], atol=1e-6)
        np.testing.assert_allclose(error_cov[user], cov - gain @ adjoint(pilots) @ cov, atol=1e-6)
    np.testing.assert_array_equal(error_cov, adjoint(error_cov))
    values = np.linalg.eigvalsh(error_cov)
    assert (values[:, 0] >= -1e-14 * values[:, -1]).all()


def test_a_tiny_error_keeps_its_relative_accuracy():
    direction = white(np.random.default_rng(0), 8, 1)
    cov, power = 1e6 * direction @ adjoint(direction), 1e6
    _, error_cov = lmmse(cov[None], np.eye(8), np.zeros((8, 1)), power)
    assert np.linalg.norm(error_cov[0], 2) == pytest.approx(1 / power, rel=1e-3)


def test_results_do_not_depend_on_the_batch():
    rng = np.random.default_rng(1)
    covariances, pilots = random_covariances(rng, 3, 8, 4), pilot_matrix("dft", 8, 4)
    observed = white(rng, 20, 4, 3)
    for estimate in (
        lambda part: lmmse(covariances, pilots, part, 10)[0],
        lambda part: mixture_posterior(covariances, np.ones(3), pilots, part, 10)[0],
    ):
        np.testing.assert_allclose(estimate(observed)[7], estimate(observed[7]), rtol=1e-12)


def test_roots_square_to_the_covariance():
    covariances = random_covariances(np.random.default_rng(2), 2, 6, 2)
    roots = covariance_roots(covariances)
    np.testing.assert_allclose(roots @ adjoint(roots), covariances, atol=1e-12)


def test_posterior_matches_weighted_draws_from_the_prior():
    rng, power, weights = np.random.default_rng(3), 2.0, np.array([0.6, 0.3, 0.1, 0.0])
    covariances, pilots = random_covariances(rng, 4, 3, 2), pilot_matrix("random", 3, 2, rng=rng)
    observed = white(rng, 1, 2, 2)
    labels = rng.choice(4, 400_000, p=weights)
    draws = (covariance_roots(covariances)[labels] @ white(rng, len(labels), 3, 1))[..., 0]

    estimates, error_cov = mixture_posterior(covariances, weights, pilots, observed, power)

    for user in range(2):
        misfit = np.abs(draws @ pilots.conj() - observed[0, :, user]) ** 2
        share = np.exp(-power * misfit.sum(1))
        share /= share.sum()
        mean = share @ draws
        spread = ((draws - mean).T * share) @ (draws - mean).conj()
        sampling_error = np.sqrt((share**2).sum() * spread.diagonal().real.max())
        np.testing.assert_allclose(estimates[0, :, user], mean, atol=3 * sampling_error)
        np.testing.assert_allclose(error_cov[0, user], spread, atol=5 * sampling_error)


@pytest.mark.parametrize("power", [1e-2, 1e6])
def test_posterior_is_lmmse_when_one_component_explains_the_pilots(power):
    rng = np.random.default_rng(4)
    covariances = np.concatenate([random_covariances(rng, 1, 6, 6), np.zeros((1, 6, 6))])
    pilots, observed = pilot_matrix("dft", 6, 3), 1e3 * white(rng, 5, 3, 1)
    estimates, error_cov = mixture_posterior(covariances, [0.5, 0.5], pilots, observed, power)
    expected, expected_error = lmmse(covariances[:1], pilots, observed, power)
    np.testing.assert_allclose(estimates, expected)
    np.testing.assert_allclose(error_cov[2], expected_error, atol=1e-12)


@pytest.mark.parametrize(
    ("observed", "power", "cause"),
    [
        (np.ones((2, 3)), -10, "not in dB"),
        (np.ones((3, 2)), 1, "do not fit"),
        (np.ones((2, 1)), 1, "a column per user"),
        (np.full((2, 3), np.nan), 1, "NaN"),
    ],
)
def test_bad_arguments_are_named(observed, power, cause):
    with pytest.raises(InputError, match=cause):
        lmmse(np.ones((3, 4, 4)), np.ones((4, 2)), observed, power)
