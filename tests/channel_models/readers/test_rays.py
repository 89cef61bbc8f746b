"""Lists of rays and positions are no channels, and delays tell where the paths are."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from channel_models import generate_channels
from channel_models.channel_set import prepare_channel_set
from channel_models.readers import read_channels
from tests.channel_models.readers.files import gaussian, refusal, save_npz

RNG = np.random.default_rng(0)
CHANNELS = generate_channels("sparse", 300, array=(1, 16)).channels
PATHS = CHANNELS[..., None] * gaussian(300, 1, 10) * 0.7 ** np.arange(10)
DELAYS = np.sort(RNG.uniform(0, 1e-6, (300, 10)))


def evenly(low, high, shape=(500, 10)):
    return RNG.uniform(low, high, shape)


@pytest.mark.parametrize(
    "variables",
    [
        {"ue": evenly(0, 100, (500, 6))},
        {"p": evenly(-100, 100, (500, 10, 2))},
        {"theta": evenly(-3, 3), "phi": evenly(-3, 3)},
        {"power": RNG.normal(-100, 8, (500, 10)), "aoa_az": evenly(-180, 180)},
        {"alpha": gaussian(500, 10), "AoD": evenly(-1, 1), "tau": evenly(0, 1e-6)},
    ],
    ids=lambda variables: "+".join(variables),
)
def test_no_line_is_offered_for_rays_or_positions(tmp_path, variables):
    assert "holds no complex array of channels" in refusal(save_npz(tmp_path / "f", **variables))


def test_channels_are_found_beside_their_rays(tmp_path):
    path = save_npz(
        tmp_path / "f", H=CHANNELS, alpha=gaussian(300, 16), aod=evenly(0, 1, (300, 16))
    )
    assert_allclose(read_channels(path).channels, CHANNELS)


@pytest.mark.parametrize(("name", "scale"), [("taus", 1), ("delays_ns", 1e9), ("tau_us", 1e6)])
def test_a_delays_name_may_give_its_unit(tmp_path, name, scale):
    path = save_npz(tmp_path / "f", a=PATHS, **{name: DELAYS * scale})
    expected = np.einsum("nmp,np->nm", PATHS, np.exp(-2j * np.pi * 720e3 * DELAYS))
    assert_allclose(read_channels(path, subcarriers=3).channels[:, 0, 2, 0], expected, atol=1e-5)


def test_microseconds_do_not_pass_for_seconds_but_a_satellites_delay_does(tmp_path):
    path = save_npz(tmp_path / "f", a=PATHS, delay=DELAYS * 1e6)
    assert "name their unit" in refusal(path, subcarriers=3)
    assert read_channels(save_npz(path, a=PATHS, delay=0.12 + DELAYS), subcarriers=3).channels.any()


@pytest.mark.parametrize("padding", [0, -1, np.nan, 1.0, 2.3])  # Sionna pads with about a second
def test_the_delays_of_unused_paths_do_not_matter(tmp_path, padding):
    is_used = np.arange(10) < 6
    path = save_npz(tmp_path / "f", a=PATHS * is_used, tau=np.where(is_used, DELAYS, padding))
    expected = np.einsum("nmp,np->nm", PATHS * is_used, np.exp(-2j * np.pi * 720e3 * DELAYS))
    assert_allclose(read_channels(path, subcarriers=3).channels[:, 0, 2, 0], expected, atol=1e-5)


def test_paths_are_offered_first_where_delays_or_powers_show_them(tmp_path):
    sixteen = CHANNELS[..., None] * gaussian(300, 1, 16)
    taps = PATHS @ np.sinc(np.arange(-6, 20) - 0.43 * np.arange(10)[:, None])
    for variables in {"a": sixteen, "tau": evenly(0, 1e-6, (300, 16))}, {"x": taps}:
        message = refusal(save_npz(tmp_path / "f", **variables))
        assert "Add `axes: [sample, antenna, path]`" in message


def test_guard_subcarriers_are_named(tmp_path):
    band = CHANNELS[:, None] * np.array([0, 1, 1, 0])[:, None]
    keys = {"source": save_npz(tmp_path / "f", H=band), "axes": "sample, subcarrier, antenna"}
    assert "choose another with `select`" in refusal(**keys)
    split = prepare_channel_set(read_channels(**keys, subcarriers="all").channels, None, source={})
    assert "2 of the 4 subcarriers are zero" in split.source["warnings"][0]
