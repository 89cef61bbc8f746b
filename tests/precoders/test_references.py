"""The curves that others are judged by: the capacity, `perfect_linear` and `rzf`."""

import numpy as np
import pytest
from scipy.optimize import minimize

import precoders
from precoders import capacity_user_rates, perfect_linear, sum_capacity, sum_rate, user_rates
from tests.precoders.cases import white
from tests.precoders.exhaustive import best_zero_forcing_rates

SIZES = [(8, 8), (3, 7), (12, 4), (1, 3)]


def channels_of(antennas, users, count):
    """Rayleigh channels; in the second half the gains are up to 40 dB apart."""
    rng = np.random.default_rng([antennas, users])
    channels = white(rng, count, antennas, users)
    channels[count // 2 :] *= 10 ** rng.uniform(-2, 0, (count - count // 2, 1, users))
    return channels


@pytest.mark.parametrize("power_db", [-10, 10, 40])
@pytest.mark.parametrize(("antennas", "users"), SIZES)
def test_the_capacity_is_that_of_a_general_solver(antennas, users, power_db):
    channels, power = channels_of(antennas, users, 4), 10 ** (power_db / 10)
    for h, found in zip(channels, sum_capacity(channels, power), strict=True):
        solved = minimize(
            lambda x, h=h: -np.linalg.slogdet(np.eye(antennas) + (h * x * power) @ h.conj().T)[1],
            np.full(users, 1 / users),
            bounds=[(0, 1)] * users,
            constraints={"type": "eq", "fun": lambda x: x.sum() - 1},
            tol=1e-13,
        )
        assert found == pytest.approx(-solved.fun / np.log(2), abs=1e-6)
        assert found == pytest.approx(sum_capacity(h, power), abs=1e-12)


def test_orthogonal_users_get_water_filling():
    channels, power = np.diag([1, 10**-1.5, 1e-4]), 1e5
    level = (power + 1 + 1e3) / 2
    expected = np.log2([level, level / 1e3, 1])
    np.testing.assert_allclose(capacity_user_rates(channels, power), expected, atol=1e-4)
    found = perfect_linear(channels, None, power).precoder
    np.testing.assert_allclose(user_rates(channels, found), expected, atol=1e-4)


@pytest.mark.parametrize("power", [1e-8, 1, 1e8, 1e20])
def test_equal_users_share_one_users_capacity_and_silent_ones_get_none(power):
    channel = white(np.random.default_rng(0), 4, 1)
    rates = capacity_user_rates(channel * [1, 0, 1j], power)
    alone = np.log2(1 + power * np.linalg.norm(channel) ** 2)
    assert rates.sum() == pytest.approx(alone, rel=1e-6)
    assert rates[1] == pytest.approx(0, abs=1e-12)
    assert rates[0] >= 0.999 * rates[2]
    assert sum_capacity(0 * channel, power) == 0


def test_the_capacity_names_bad_arguments():
    with pytest.raises(ValueError, match="linear, not dB"):
        sum_capacity(np.eye(2), -3)
    with pytest.raises(ValueError, match="channels holds NaN"):
        sum_capacity(np.eye(2) * np.nan, 1)


@pytest.mark.parametrize("power_db", [-10, 20, 60, 150])
@pytest.mark.parametrize(("antennas", "users"), SIZES)
def test_perfect_linear_lies_between_its_rivals_and_the_capacity(antennas, users, power_db):
    channels, power = channels_of(antennas, users, 12), 10 ** (power_db / 10)
    for weights in (np.geomspace(1, 0.01, users), np.ones(users)):
        found, paper = (
            user_rates(channels, precode(channels, None, power, weights=weights).precoder) @ weights
            for precode in (perfect_linear, precoders.perfect_csi)
        )
        assert (found >= best_zero_forcing_rates(channels, power, weights) * (1 - 1e-6)).all()
        assert (found >= 0.999 * paper).all()
    assert (found <= sum_capacity(channels, power) + 1e-6).all()


def test_perfect_linear_passes_over_dependent_users():
    channels = channels_of(4, 4, 6)
    repeated = np.concatenate([channels, channels[..., :2], 0 * channels[..., :1]], 2)
    rates = [sum_rate(h, perfect_linear(h, None, 1e4).precoder) for h in (channels, repeated)]
    np.testing.assert_allclose(*rates, rtol=1e-3)


@pytest.mark.parametrize(("antennas", "users"), SIZES)
def test_rzf_follows_its_formula(antennas, users):
    h = channels_of(antennas, users, 2)
    beams = np.linalg.solve(h @ h.conj().mT + users / 30 * np.eye(antennas), h)
    beams *= np.sqrt(30 / users) / np.linalg.norm(beams, axis=1, keepdims=True)
    np.testing.assert_allclose(precoders.rzf(h, None, 30).precoder, beams, atol=1e-9)
