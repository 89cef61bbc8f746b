from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.special import j0

from channel_models import Bank, InputError
from channel_models.bank import GridFactors
from channel_models.estimation import window
from channel_models.estimation.baselines import omp
from channel_models.estimation.beams import BeamPredictor
from channel_models.estimation.on_grid import GridPosterior
from channel_models.grid import Grid
from channel_models.probability import white
from tests.grids import draws, grid_bank, textbook_posterior


def observed(channels, pilots, power, history=1, delay=0, users=1):
    """(R, H, F, A, T, K) of channels (R K, S, F, A, M)."""
    sounded = channels[:, -history - delay :][:, :history]
    sent = pilots if pilots.ndim == 2 else pilots[:, :, None]
    values = (sounded[..., None, :] @ sent.conj())[..., 0, :]
    values = values + white(np.random.default_rng(9), *values.shape) / np.sqrt(power)
    return np.moveaxis(values.reshape(-1, users, *values.shape[1:]), 1, -1)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(*(st.integers(1, 3) for _ in range(4)), st.integers(0, 2), st.booleans(), st.integers(-1, 4))
def test_equals_dense_numpy(history, subcarriers, receive, count, delay, hops, bels):
    bank, power = grid_bank(history + delay + 1, subcarriers, receive, 3), 10.0**bels
    pilots = white(np.random.default_rng(1), *(history, subcarriers) * hops, 3, count)
    values = observed(draws(bank, 4, 2), pilots, power, history, delay, users=2)
    posterior = GridPosterior(bank, pilots, history, delay, is_exhaustive=True)
    mean, error_cov = posterior(values, power)
    assert_allclose(posterior.mean(values, power), mean)
    for r, k in np.ndindex(2, 2):
        expected = textbook_posterior(bank, pilots, values[r, ..., k], power, delay)
        assert_allclose(mean[r, ..., k].reshape(subcarriers, -1), expected[0], atol=1e-7)
        assert_allclose(error_cov[r, :, k], expected[1], atol=1e-7)


@pytest.mark.parametrize("hops", [False, True])
def test_the_search_is_close_to_exhaustive_and_states_the_measured_error(hops):
    bank = grid_bank(4, 3, 2)
    pilots, channels = white(np.random.default_rng(1), *(2, 3) * hops, 4, 1), draws(bank, 4000, 2)
    values = observed(channels, pilots, 10, 2, 1)
    mean, error_cov = GridPosterior(bank, pilots, 2, 1)(values, 10)
    exact = GridPosterior(bank, pilots, 2, 1, is_exhaustive=True)(values, 10)
    for ours, theirs in zip((mean, error_cov), exact, strict=True):
        assert np.linalg.norm(ours - theirs) < 0.012 * np.linalg.norm(theirs)
    errors = (channels[:, -1] - mean[..., 0]).reshape(4000, 3, -1)
    measured = np.einsum("rfm,rfn->fmn", errors, errors.conj()) / 4000
    assert np.linalg.norm(error_cov.mean((0, 2)) - measured) < 0.08 * np.linalg.norm(measured)


def test_results_depend_neither_on_the_batch_nor_on_what_is_kept(monkeypatch):
    bank = grid_bank(2, 3)
    pilots = white(np.random.default_rng(1), 2, 3, 4, 2)
    values = observed(draws(bank, 20, 2), pilots, 30, 2)
    whole = GridPosterior(bank, pilots, 2)(values, 30)
    monkeypatch.setattr(window, "KEPT_BYTES", 0)
    posterior = GridPosterior(bank, pilots, 2)
    posterior(values[:5], 1.0)
    for ours, theirs in zip(posterior(values[5:], 30), whole, strict=True):
        assert_allclose(ours, theirs[5:], atol=1e-12)


def test_a_wide_band_is_estimated_window_by_window():
    narrow = grid_bank(subcarriers=3)
    wide = replace(narrow, factors=replace(narrow.factors, grid=Grid(1, 6, 1, 4)))
    pilots = white(np.random.default_rng(1), 1, 6, 4, 1)
    values = observed(np.concatenate([draws(narrow, 5, seed) for seed in (1, 2)], 2), pilots, 30)
    upper = GridPosterior(narrow, pilots[:, 3:]).mean(values[:, :, 3:], 30)
    assert_allclose(GridPosterior(wide, pilots).mean(values, 30)[:, 3:], upper)


@pytest.mark.parametrize("hops", [False, True])
def test_singular_covariances_stay_finite_at_any_power(hops):
    factors = GridFactors(Grid(1, 3, 1, 4), band=np.ones((1, 3, 3)))
    bank = Bank(np.ones((1, 4, 4), complex), np.ones(1), factors=factors)
    pilots = white(np.random.default_rng(1), *(1, 3) * hops, 4, 2)
    mean, error_cov = GridPosterior(bank, pilots)(
        observed(np.ones((1, 1, 3, 1, 4)), pilots, 1e20), 1e20
    )
    assert_allclose(mean, 1, atol=1e-4)
    assert np.linalg.eigvalsh(error_cov).min() > -1e-12


def test_one_covariance_over_time_is_the_wiener_predictor():
    correlation = toeplitz(j0(2 * np.pi * 0.2 * np.arange(5)))
    factors = GridFactors(Grid(5, 1, 1, 1), time=correlation[None])
    values = white(np.random.default_rng(0), 1, 3, 1, 1, 1, 1)
    posterior = GridPosterior(
        Bank(np.ones((1, 1, 1)), np.ones(1), factors=factors), np.eye(1), 3, 2
    )
    mean, error_cov = posterior(values, 100)
    taps = np.linalg.solve(correlation[:3, :3] + np.eye(3) / 100, correlation[:3, 4])
    assert_allclose(mean.ravel(), taps @ values.ravel())
    assert_allclose(error_cov.ravel(), 1 - taps @ correlation[:3, 4])


def test_each_beam_is_the_posterior_of_a_bank_with_one_antenna():
    single = grid_bank(4, antennas=1)
    single = Bank(np.ones((1, 1, 1)), np.ones(1), factors=single.factors)
    beams = np.linalg.qr(white(np.random.default_rng(0), 3, 3))[0]
    time = {"beam_time": single.factors.time, "beam_weights": single.factors.time_weights}
    pilots = np.hstack([beams * [1, 2, 0.5], np.zeros((3, 1))])
    predictor = BeamPredictor(GridFactors(Grid(4, 1, 1, 3), beams=beams, **time), pilots, 2, 1, 0.1)
    values = white(np.random.default_rng(1), 1, 2, 1, 4)
    means, variances = predictor(values)
    for beam, gain in enumerate([1, 2, 0.5]):
        seen = values[0, :, :, None, [beam]].reshape(2, 1, 1, 1)
        mean, error = textbook_posterior(single, np.full((1, 1), gain), seen, 10, 1)
        assert_allclose(np.vdot(beams[:, beam], means), mean.item())
        assert_allclose(variances[0, 0, beam], error.item().real)


def test_omp_finds_the_angle_and_the_delay_of_a_wave():
    channel = np.exp(2j * np.pi * (np.arange(8) * 5 / 32 - np.arange(6)[:, None] * 3 / 12))[
        ..., None
    ]
    pilots = white(np.random.default_rng(0), 6, 8, 1)
    assert_allclose(omp(pilots.conj().mT @ channel, pilots, 1e9, 1), channel, atol=1e-6)


def test_misfits_are_refused():
    bank = grid_bank(3, 2)
    with pytest.raises(InputError, match="need 4 snapshots, and the channels have 3"):
        GridPosterior(bank, np.eye(4), 3, 1)
    with pytest.raises(InputError, match="does not fit 2 soundings"):
        GridPosterior(bank, np.eye(4), 2)(np.zeros((1, 1, 2, 1, 4, 1)), 1.0)
    with pytest.raises(InputError, match=r"pilots: shape \(1, 3, 4, 1\) does not fit"):
        GridPosterior(bank, np.ones((1, 3, 4, 1)))
    with pytest.raises(InputError, match="not in dB"):
        GridPosterior(bank, np.eye(4))(np.zeros((1, 1, 2, 1, 4, 1)), -10.0)
