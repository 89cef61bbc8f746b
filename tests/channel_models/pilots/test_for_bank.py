import numpy as np
import pytest

from channel_models.bank import Bank
from channel_models.covariance import LowRank
from channel_models.errors import InputError
from channel_models.estimation.mixture import BankPosterior
from channel_models.hermitian import adjoint
from channel_models.pilots import for_bank as design
from channel_models.pilots import pilot_matrix
from channel_models.pilots.bank_gradients import (
    beam_rate_slope,
    information_slope,
    mixture_rate_slope,
    uplink_rate,
)
from channel_models.pilots.for_bank import bank_pilots
from channel_models.probability import white
from precoders import ergodic, sum_rate


def line_of_sight(rng, components=12, antennas=12, samples=3000):
    """A bank of one plane wave per component, and channels from it."""
    sines = np.linspace(-0.9, 0.9, components)[:, None, None]
    factors = np.exp(1j * np.pi * sines * np.arange(antennas)[:, None])
    bank = Bank(LowRank(factors, np.full(components, 0.01)), np.full(components, 1 / components))
    waves = factors[rng.integers(components, size=samples), :, 0]
    return bank, waves * white(rng, samples, 1) + 0.1 * white(rng, samples, antennas)


def assert_is_the_gradient(slope, objective, pilots, rng):
    move = 1e-6 * white(rng, *pilots.shape)
    change = (objective(pilots + move) - objective(pilots - move)) / 2
    assert 2 * np.vdot(slope, move).real == pytest.approx(change, rel=1e-4)


def test_the_information_slope_matches_finite_differences():
    rng, power = np.random.default_rng(0), 5.0
    bank, channels = line_of_sight(rng, 5, 6, 20)
    pilots, noise = white(rng, 6, 3), white(rng, 20, 3) / np.sqrt(power)

    def surprise(pilots):
        spread = adjoint(pilots) @ bank.pick(np.arange(5)) @ pilots + np.eye(3) / power
        y = channels @ pilots.conj() + noise
        misfit = np.einsum("ns,jst,nt->nj", y.conj(), np.linalg.inv(spread), y).real
        return -np.log(np.exp(-misfit) / np.linalg.det(spread).real @ bank.weights).sum()

    observed = channels @ pilots.conj() + noise
    slope = information_slope(bank.covariances, bank.weights, power, pilots, channels, observed)
    assert_is_the_gradient(slope, surprise, pilots, rng)


def test_the_rate_slope_matches_finite_differences(monkeypatch):
    monkeypatch.setattr("channel_models.pilots.bank_gradients.UPLINK_STEPS", 400)
    rng, power = np.random.default_rng(1), 5.0
    bank, channels = line_of_sight(rng, 5, 6, 12)
    pilots, noise = white(rng, 6, 2), white(rng, 12, 2) / np.sqrt(power)

    def rate(pilots):
        observed = (channels @ pilots.conj() + noise).reshape(4, 3, 2).mT
        means, errors = BankPosterior(bank, pilots)(observed, power)
        moments = errors + means.mT[..., None] * means.mT[..., None, :].conj()
        return uplink_rate(moments, power)[0].sum()

    known = np.asarray(bank.covariances), bank.weights, power, 3
    slope = mixture_rate_slope(*known, pilots, channels, channels @ pilots.conj() + noise)
    assert_is_the_gradient(slope, rate, pilots, rng)


def test_the_beam_rate_slope_matches_finite_differences():
    rng, power = np.random.default_rng(1), 5.0
    bank, channels = line_of_sight(rng, 5, 6, 12)
    pilots, noise = white(rng, 6, 2), white(rng, 12, 2) / np.sqrt(power)

    def rate(pilots):
        observed = (channels @ pilots.conj() + noise)[..., None]
        means = BankPosterior(bank, pilots)(observed, power)[0][..., 0]
        gains = np.abs(np.vecdot(means, channels)) ** 2 / np.vecdot(means, means).real
        return np.log1p(power * gains).sum()

    known = bank.covariances, bank.weights, power
    slope = beam_rate_slope(*known, pilots, channels, channels @ pilots.conj() + noise)
    assert_is_the_gradient(slope, rate, pilots, rng)


@pytest.fixture
def few_steps(monkeypatch):
    monkeypatch.setattr(design, "INFORMATION_STEPS", 60)
    monkeypatch.setattr(design, "RATE_STEPS", design.FEWEST_STEPS)


def test_the_design_beats_fixed_pilots_on_other_channels(few_steps):
    rng, power = np.random.default_rng(2), 10.0
    bank, channels = line_of_sight(rng)
    held_out, noise = channels[2000:].reshape(250, 4, 12).mT, white(rng, 250, 3, 4) / np.sqrt(power)

    def rate(pilots):
        belief = BankPosterior(bank, pilots)(adjoint(pilots) @ held_out + noise, power)
        return sum_rate(held_out, ergodic(*belief, power).precoder).mean()

    fixed = [rate(pilot_matrix(name, 12, 3, rng=rng)) for name in ("dft", "random", "antennas")]
    assert rate(bank_pilots(bank, channels[:2000], 3, power, users=4)) > 1.05 * max(fixed)


def test_a_large_low_rank_bank_finishes_on_the_rate_of_a_beam(few_steps, monkeypatch):
    rng, power = np.random.default_rng(2), 10.0
    bank, channels = line_of_sight(rng)
    held_out, noise = channels[2000:, :, None], white(rng, 1000, 2, 1) / np.sqrt(power)
    monkeypatch.setattr(design, "RATE_WORK", 0)

    def rate(steps):
        monkeypatch.setattr(design, "BEAM_STEPS", steps)
        pilots = bank_pilots(bank, channels[:2000], 2, power, users=1)
        belief = BankPosterior(bank, pilots)(adjoint(pilots) @ held_out + noise, power)
        return sum_rate(held_out, ergodic(*belief, power).precoder).mean()

    assert rate(100) > rate(0)


@pytest.mark.parametrize(("count", "power"), [(1, 1e-9), (5, 1e12), (6, 10), (9, 0.1)])
def test_columns_have_unit_norm_and_depend_on_the_seed_alone(few_steps, count, power):
    bank, channels = line_of_sight(np.random.default_rng(3), 3, 6, 100)
    pilots = bank_pilots(bank, channels, count, power, users=2, seed=4)
    np.testing.assert_allclose(np.linalg.norm(pilots, axis=0), np.ones(count))
    np.testing.assert_array_equal(
        pilots, bank_pilots(bank, channels, count, power, users=2, seed=4)
    )


def test_many_pilots_spend_nothing_where_no_channel_lies():
    bank = Bank(np.diag([2.0, 2.0, 0, 0])[None], np.ones(1))
    pilots = bank_pilots(bank, np.ones((1, 4)), 4, 10, users=1)
    np.testing.assert_allclose(pilots @ adjoint(pilots), np.diag([2, 2, 0, 0]), atol=1e-9)


@pytest.mark.parametrize(
    ("shape", "count", "power", "cause"),
    [((9, 5), 2, 1, "6 antennas"), ((0, 6), 2, 1, "training"), ((9, 6), 2, -10, "not in dB")],
)
def test_bad_arguments_are_named(shape, count, power, cause):
    with pytest.raises(InputError, match=cause):
        bank_pilots(Bank(np.eye(6)[None], np.ones(1)), np.ones(shape), count, power, users=2)
