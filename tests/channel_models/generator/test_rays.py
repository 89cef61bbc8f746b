import numpy as np
import pytest

from channel_models.arrays import AntennaArray
from channel_models.generator.clusters import LargeScale, Rays, draw_large_scale, draw_rays
from channel_models.generator.generate import read_table
from channel_models.generator.response import array_response, element_amplitude, port_responses
from channel_models.generator.users import CONDITIONS, place_users

UMA = read_table("uma")


@pytest.mark.parametrize("array", [(1, 1), (1, 32), (1, 256), (4, 8), (3, 1)])
def test_response_is_the_sum_over_rays(array):
    rng = np.random.default_rng(0)
    power, phases = rng.random((2, 3, 40), np.float32)
    azimuth, elevation = rng.uniform(-400, 400, (3, 40)), rng.uniform(-60, 60, (3, 40))
    rays = Rays(power, azimuth.astype(np.float32), elevation.astype(np.float32))

    wrapped = (azimuth + 180) % 360 - 180
    gain_db = 8 - np.minimum(12 * (wrapped / 65) ** 2 + 12 * (elevation / 65) ** 2, 30)
    gains = np.sqrt(power * 10 ** (gain_db / 10)) * np.exp(1j * phases)
    phi, theta = np.radians(azimuth), np.radians(elevation)
    expected = [
        gains * np.exp(1j * np.pi * (row * np.sin(theta) + column * np.sin(phi) * np.cos(theta)))
        for column in range(array[1])
        for row in range(array[0])
    ]
    channels = array_response(UMA["element"], rays, phases, array)
    np.testing.assert_allclose(channels, np.sum(expected, 2).T, atol=2e-3)


@pytest.mark.parametrize("condition", CONDITIONS)
def test_rays_have_the_drawn_spread_and_k_factor(condition):
    rng = np.random.default_rng(1)
    users = place_users(UMA, 300, 0, None, rng)
    large = draw_large_scale(UMA, condition, users, 2.73, rng)
    rays = draw_rays(UMA, condition, users, large, rng)

    np.testing.assert_allclose(rays.power.sum(1), 1, rtol=1e-5)
    assert (rays.power[:, 0] > 0).all() == (condition == "direct")
    centred = rays.azimuth - (rays.power * rays.azimuth).sum(1, keepdims=True)
    within = (1 - large.direct_share) * UMA[condition]["cluster_spread_deg"] ** 2
    np.testing.assert_allclose(
        (rays.power * centred**2).sum(1), large.azimuth_spread**2 + within, rtol=1e-3
    )


def test_large_scale_parameters_follow_the_standard():
    rng = np.random.default_rng(2)
    large = draw_large_scale(UMA, "direct", place_users(UMA, 20_000, 0, 1, rng), 28.0, rng)
    spread = np.log10(large.azimuth_spread)
    k_factor_db = 10 * np.log10(large.direct_share / (1 - large.direct_share))
    assert spread.mean() == pytest.approx(1.06 + 0.1114 * np.log10(28), abs=0.01)
    assert (k_factor_db.mean(), k_factor_db.std()) == pytest.approx((9, 3.5), abs=0.1)
    assert np.corrcoef(spread, large.shadowing_db)[0, 1] == pytest.approx(-0.5, abs=0.03)


def test_shares_of_users():
    rng = np.random.default_rng(3)
    users = place_users(UMA, 100_000, 0.8, None, rng)
    assert (users.condition == "indoor").mean() == pytest.approx(0.8, abs=0.01)
    at_100_m = users.clear[np.abs(users.distance - 100) < 10]
    assert at_100_m.mean() == pytest.approx(0.18 + 0.82 * np.exp(-100 / 63), abs=0.04)
    chosen = place_users(UMA, 100_000, 0.8, 0.3, rng).condition
    shares = [(chosen == condition).mean() for condition in CONDITIONS]
    assert shares == pytest.approx([0.3, 0.14, 0.56], abs=0.01)


@pytest.mark.parametrize("model", ["uma", "uma_38901"])
def test_the_steps_take_their_released_arguments(model):
    table, rng = read_table(model), np.random.default_rng(0)
    users = place_users(table, 500, 0, None, rng)
    large = LargeScale(*draw_large_scale(table, "scattered", users, 2.7, rng)[:5])
    rays = draw_rays(table, "scattered", users, large, rng)
    channels = port_responses(table, "scattered", rays, AntennaArray(1, 4), rng)
    expected = (rays.power * element_amplitude(table["element"], rays) ** 2).sum(1)
    assert np.mean(abs(channels) ** 2) == pytest.approx(expected.mean(), rel=0.15)
