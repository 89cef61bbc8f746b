import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.model_selection import GridSearchCV

from channel_models.errors import InputError
from channel_models.estimation.lmmse import lmmse
from channel_models.mixtures.circular import CircularGaussianMixture
from channel_models.observations import KINDS, observe

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def test_works_with_scikit_learn(known):
    channels = known.draw(600)
    search = GridSearchCV(
        CircularGaussianMixture(random_state=0), {"n_components": [1, 3, 8]}, cv=2
    )
    model = search.fit(channels).best_estimator_
    assert model.n_components == 3
    np.testing.assert_array_equal(clone(model).fit(channels).covariances_, model.covariances_)
    np.testing.assert_allclose(model.predict_proba(channels).sum(1), 1)
    with pytest.raises(NotFittedError):
        clone(model).score(channels)
    with pytest.raises(InputError, match="fitted to 8"):
        model.score(channels[:, :4])


def test_samples_follow_the_fitted_mixture(known):
    model = CircularGaussianMixture(3, random_state=0).fit(known.draw(1000))
    channels, labels = model.sample(20_000)
    np.testing.assert_allclose(np.bincount(labels) / len(labels), model.weights_, atol=0.015)
    first = channels[labels == 0]
    np.testing.assert_allclose(
        first.T @ first.conj() / len(first), model.covariances_[0], atol=0.06
    )
    assert (model.predict(channels) == labels).mean() > 0.99


@pytest.mark.parametrize("structure", ["full", "toeplitz"])
@pytest.mark.parametrize("kind", KINDS)
def test_likelihood_never_falls(known, kind, structure):
    seen = observe(known.draw(900), kind, snr_db=10, pilots=3)
    model = CircularGaussianMixture(4, structure=structure, max_iter=25, tol=0, random_state=0)
    with pytest.warns(ConvergenceWarning, match="after 25 steps"):
        model.fit(seen)
    assert np.diff(model.log_likelihoods_).min() > -1e-6
    assert model.log_likelihoods_[-1] > model.log_likelihoods_[0]
    assert model.score(seen) == pytest.approx(model.log_likelihoods_[-1])


def test_pilot_fit_is_a_fixed_point_of_averaging_posterior_moments(known):
    seen = observe(known.draw(400), "pilots", snr_db=10, pilots=4)
    covariances = CircularGaussianMixture(tol=1e-10, max_iter=500).fit(seen).covariances_
    moments = np.zeros((8, 8), complex)
    for turn, pilots in zip(seen.turns, seen.pilots, strict=True):
        estimates, error_cov = lmmse(covariances, pilots, seen.values[turn, :, None], 10.0)
        moments += (estimates @ estimates.conj().swapaxes(1, 2) + error_cov).sum(0)
    np.testing.assert_allclose(moments / len(seen), covariances[0], atol=1e-4)


@pytest.mark.parametrize("scale", [1e-10, 1e6])
def test_scale_of_the_channels_does_not_matter(known, scale):
    model, channels = CircularGaussianMixture(3, random_state=0), known.draw(500)
    expected = clone(model).fit(channels).covariances_
    fitted = model.fit((scale * channels).astype(np.complex64)).covariances_
    np.testing.assert_allclose(fitted / scale**2, expected, atol=1e-4)


def test_a_component_on_an_outlier_is_restarted(known):
    channels = known.draw(600)
    channels[0] *= 300
    model = CircularGaussianMixture(4, random_state=0).fit(channels)
    assert model.n_restarted_ >= 1
    assert model.weights_.min() * 600 >= 7.5
    assert model.weights_.sum() == pytest.approx(1)


def test_components_without_room_are_dropped_with_a_warning(known):
    with pytest.warns(ConvergenceWarning, match="kept enough samples"):
        model = CircularGaussianMixture(12, random_state=0).fit(known.draw(96))
    assert len(model.weights_) == len(model.covariances_) < 12
    assert model.weights_.min() * 96 >= 7.5


def test_channels_that_differ_only_in_phase_leave_no_empty_component():
    channels = np.array([1, 1j, -1, -1j])[:, None] * np.ones(4)
    model = CircularGaussianMixture(2, structure="toeplitz", random_state=0).fit(channels)
    assert model.weights_.min() >= 0.5
    assert np.isfinite(model.score(channels))
