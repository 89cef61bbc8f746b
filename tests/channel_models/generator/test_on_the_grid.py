"""Delays, the users' arrays and motion, against closed forms and a plain sum over the rays."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import j0

from channel_models.arrays import AntennaArray
from channel_models.errors import InputError
from channel_models.generator import generate_channels
from channel_models.generator.arrivals import draw_arrivals
from channel_models.generator.clusters import draw_clusters, draw_large_scale, draw_rays
from channel_models.generator.generate import read_table
from channel_models.generator.grid_response import Motion, Site, draw_coupling, grid_responses
from channel_models.generator.users import CONDITIONS, place_users
from channel_models.grid import Grid
from channel_models.readers import read_channels

UMA = read_table("uma_38901")


def draw(condition, count):
    rng = np.random.default_rng(0)
    users = place_users(UMA, count, 0, None, rng)
    large = draw_large_scale(UMA, condition, users, 28.0, rng)
    clusters = draw_clusters(UMA, condition, large, rng)
    rays = draw_rays(UMA, condition, users, large, rng, clusters)
    arrivals = draw_arrivals(UMA, condition, users, large, clusters, 28.0, rng)
    return rays, draw_coupling(UMA, condition, rays.power.shape, [rng] * 3), arrivals


def ray_delays(arrivals):
    delays = np.zeros(arrivals.azimuth.shape)
    user, tap, place = np.nonzero(arrivals.is_member)
    delays[user, arrivals.tap_rays[user, tap, place]] = arrivals.tap_delays_s[user, tap]
    return delays


@pytest.mark.parametrize("condition", CONDITIONS)
@pytest.mark.parametrize(
    ("array", "receivers"),
    [((1, 4), 1), ((2, 3, 2), 3), ((2, 2, 2, "polarisation_slowest"), 2), ((3, 2), 4)],
)
def test_the_response_is_the_standards_sum_over_rays(condition, array, receivers):
    array, offsets = AntennaArray(*array), np.array([-2e6, 5e5])
    rays, coupling, arrivals = draw(condition, 2)
    motion, grid = Motion(np.array([0.4, -2]), np.array([0.3, 0.05])), (3, 2, receivers)
    site = Site(UMA, array, Grid(*grid, array.antennas), 28.0, offsets)
    channels = grid_responses(site, rays, coupling, arrivals, motion, 2)

    def direction(azimuth, elevation):
        phi, theta = np.radians(azimuth, dtype=float), np.radians(elevation, dtype=float)
        return np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), np.sin(theta)

    _, sideways, upwards = direction(*rays[1:])
    folded = np.degrees(np.arcsin(np.sin(np.radians(arrivals.elevation, dtype=float))))
    ahead, left, _ = direction(arrivals.azimuth - np.degrees(motion.heading)[:, None], folded)
    off_axis = np.hypot((rays.azimuth + 180) % 360 - 180, rays.elevation)
    amplitude = np.sqrt(rays.power * 10 ** ((8 - np.minimum(12 * (off_axis / 65) ** 2, 30)) / 10))
    slants = np.radians([45, -45] if array.polarisations == 2 else [0])
    for s, f, a, m in np.ndindex(*grid, array.antennas):
        port, column, row = (place[m] for place in array.places)
        field = np.tensordot([np.cos(slants[port]), np.sin(slants[port])], coupling[a % 2], 1)
        turns = (column * sideways + row * upwards + a // 2 * left) / 2
        turns += s * motion.step[:, None] * ahead - offsets[f] * ray_delays(arrivals)
        expected = (amplitude * field * np.exp(2j * np.pi * turns)).sum(1)
        assert_allclose(channels[:, s, f, a, m], expected, atol=1e-4)


def test_isotropic_scattering_ages_like_bessels_function():
    array, rng, users, step = AntennaArray(1, 1), np.random.default_rng(1), 4000, 0.12
    rays, coupling, arrivals = draw("scattered", users)
    around = rng.uniform(-180, 180, rays.power.shape).astype(np.float32)
    arrivals = arrivals._replace(azimuth=around, elevation=0 * around)
    motion = Motion(np.zeros(users), np.full(users, step))
    rays = rays._replace(azimuth=0 * around, elevation=0 * around)
    site = Site(UMA, array, Grid(12, 1, 1, 1), 28.0, np.zeros(1))
    h = grid_responses(site, rays, coupling, arrivals, motion, users).reshape(users, -1)
    correlation = (h * h[:, :1].conj()).mean(0)
    assert_allclose(correlation / correlation[0], j0(2 * np.pi * step * np.arange(12)), atol=0.04)


def test_a_direct_path_turns_at_the_doppler_frequency_of_the_speed():
    keys = {"array": (1, 8), "carrier_hz": 3e9, "line_of_sight": 1, "snapshots": 2}
    h = generate_channels("uma_38901", 2000, **keys, speed_kmh=36, interval_ms=2).channels
    turns = np.angle(np.vecdot(h[:, 0, 0, 0], h[:, 1, 0, 0])) / (2 * np.pi)
    largest = 10 * 0.002 / 0.1  # 10 m/s for 2 ms, in wavelengths
    assert np.percentile(abs(turns), 95) == pytest.approx(largest, rel=0.05)


@pytest.mark.parametrize(
    ("condition", "log_spread"),
    [
        ("direct", -6.955 - 0.0963 * np.log10(28)),
        ("scattered", -6.28 - 0.204 * np.log10(28)),
        ("indoor", -6.62),
    ],
)
def test_delay_spreads_follow_the_standards_table(condition, log_spread):
    rays, _, arrivals = draw(condition, 2000)
    delays, power = ray_delays(arrivals), rays.power / rays.power.sum(1, keepdims=True)
    spread = np.sqrt((power * delays**2).sum(1) - (power * delays).sum(1) ** 2)
    assert np.median(spread) == pytest.approx(10**log_spread, rel=0.15)


@pytest.mark.parametrize("model", ["uma", "umi_38901"])
@pytest.mark.parametrize("array", [(1, 8), (2, 2, 2)])
def test_the_grid_contains_the_plain_channel_and_the_smaller_grids(model, array):
    def channels(count=300, **keys):
        drawn = generate_channels(model, count, array=array, **keys)
        return (drawn.channels.T / 10 ** (drawn.path_gain_db / 20)).T

    whole = channels(snapshots=3, subcarriers=5, receive_antennas=4)
    assert_allclose(whole[:, 0, 2, 0], channels(), atol=1e-4)
    assert_allclose(whole[:, :1, 1:4, :2], channels(subcarriers=3, receive_antennas=2), atol=1e-4)
    assert_array_equal(whole[:7], channels(7, snapshots=3, subcarriers=5, receive_antennas=4))


@pytest.mark.parametrize("model", ["uma", "umi", "sparse"])
def test_released_seeds_give_the_released_channels(model):
    released = np.load(Path(__file__).with_name("released_channels.npz"))
    for name, array in ("line", (1, 4)), ("panel", (2, 2, 2)):
        channels = generate_channels(model, 300, array=array, seed=7).channels[::20]
        expected = released[f"{model}_{name}"]
        assert (abs(channels - expected).max(1) < 1e-3 * abs(expected).max(1)).all()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"subcarriers": "all"}, "subcarriers: the generator needs a whole number"),
        ({"receive_antennas": 9}, "1 to 8"),
        ({"model": "sparse", "snapshots": 2}, "sparse has no delays"),
        ({"speed_kmh": [30, 3]}, "speed_kmh"),
        ({"interval_ms": 0}, "interval_ms"),
        ({"spacing_hz": -1}, "spacing_hz"),
        ({"distance_m": (1, 100)}, "distance_m"),
        ({"samples": 10**6, "subcarriers": 273}, "samples"),
    ],
)
def test_bad_requests_are_named(keys, cause):
    with pytest.raises(InputError, match=cause):
        generate_channels(**{"model": "uma", "samples": 10} | keys)


def test_the_imitation_of_quadriga_matches_the_bundled_set():
    def summary(channels):
        h = channels[:2000, 0].astype(complex)
        h /= np.sqrt(np.mean(abs(h) ** 2, (1, 2, 3), keepdims=True))
        pairs = (h[:, 1:], h[:, :-1]), (h[..., 4:], h[..., :-4]), (h[..., 2::4], h[..., ::4])
        correlations = [np.median(abs(np.mean(a * b.conj(), (1, 2, 3)))) for a, b in pairs]
        cells = h[:, 6].reshape(-1, 16, 32)
        capacity = np.linalg.slogdet(np.eye(16) + 100 / 16 * cells @ cells.conj().mT)[1].mean()
        return [*correlations, capacity]

    keys = {"subcarriers": 13, "receive_antennas": 2}
    real = read_channels(Path(__file__).parents[3] / "data" / "uma_wideband.h5", **keys)
    drawn = generate_channels(
        "uma_quadriga", 2000, array=(2, 8, 2), carrier_hz=2.14e9, distance_m=(35, 290), **keys
    )
    assert_allclose(summary(drawn.channels), summary(real.channels), rtol=0.05)
