from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from channel_models.errors import InputError
from channel_models.generator import MODELS, generate_channels
from channel_models.spectra import angular_spread

DATA = Path(__file__).parents[3] / "data"


def fading(channels, path_gain_db):
    return channels / 10 ** (path_gain_db.reshape(-1, 1).astype(float) / 20)


def neighbour_phase(grid, axis):
    grid = np.moveaxis(grid, axis, -1)
    return np.angle((grid[..., 1:] * grid[..., :-1].conj()).sum((1, 2)))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("array", [(1, 1), (1, 7), (5, 1), (2, 3), (2, 3, 2)])
def test_a_set_depends_on_the_seed_and_not_on_its_size(model, array):
    small, large = (generate_channels(model, count, array=array, seed=3) for count in (5, 300))
    assert large.channels.shape == (300, np.prod(array))
    assert np.isfinite(large.channels).all()
    assert len(np.unique(large.channels[:, 0])) == 300
    for part, whole in zip(small, large, strict=True):
        np.testing.assert_array_equal(part, whole[:5])
    assert (generate_channels(model, 5, array=array, seed=4).channels != small.channels).all()


def test_direct_paths_point_at_their_users():
    drawn = generate_channels("uma", 500, array=(4, 8), line_of_sight=1)
    towards = drawn.positions - [0, 0, 25]
    towards /= np.linalg.norm(towards, axis=1, keepdims=True)
    grid = fading(drawn.channels, drawn.path_gain_db).reshape(-1, 8, 4)  # user, column, row
    for axis in 1, 2:
        assert np.median(np.abs(neighbour_phase(grid, axis) - np.pi * towards[:, axis])) < 0.05


@pytest.mark.parametrize(
    ("model", "height", "law", "shadowing"),
    [("uma", 25, (13.54, 39.08, 20), 6), ("umi", 10, (22.4, 35.3, 21.3), 7.82)],
)
def test_path_gain_follows_the_standard(model, height, law, shadowing):
    drawn = generate_channels(model, 3000, array=(1, 1), indoor=0, line_of_sight=0)
    length = np.linalg.norm(drawn.positions - [0, 0, height], axis=1)
    rest = drawn.path_gain_db + law[0] + law[1] * np.log10(length) + law[2] * np.log10(2.73)
    assert rest.mean() == pytest.approx(0, abs=0.4)
    assert rest.std() == pytest.approx(shadowing, rel=0.05)


@pytest.mark.parametrize(("name", "line_of_sight"), [("uma", None), ("uma_los", 1)])
def test_users_resemble_those_of_quadriga(name, line_of_sight):
    def summary(channels, path_gain_db, positions):
        channels = fading(channels[:4000], path_gain_db[:4000])
        spread = angular_spread(channels[:, :8, None] * channels[:, None, :8].conj())
        pointing = neighbour_phase(channels[:, None], 2) * np.sign(positions[:4000, 1])
        return np.percentile(spread, [25, 50, 75]), np.median(pointing), np.median(path_gain_db)

    real = loadmat(DATA / f"{name}.mat")
    expected = summary(real["channels"], real["path_gain_db"], real["position"])
    spread, pointing, gain = summary(*generate_channels("uma", 4000, line_of_sight=line_of_sight))
    np.testing.assert_allclose(spread, expected[0], rtol=0.2)
    assert pointing == pytest.approx(expected[1], rel=0.2)
    assert gain == pytest.approx(expected[2], abs=5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "UMa "}, "Did you mean 'uma'"),
        ({"samples": 0}, "samples"),
        ({"samples": 10**9}, "1 to 8,388,608"),
        ({"array": (32,)}, "rows, columns"),
        ({"array": (64, 65)}, "4096"),
        ({"array": (2, 2, 3)}, "Give 1 or 2"),
        ({"array": (2, 2, 2, "polarization_slowest")}, "mean .polarisation_slowest"),
        ({"sector_deg": 0}, "whole width"),
        ({"paths": 0}, "paths"),
        ({"carrier_hz": 2.73}, "in Hz"),
        ({"indoor": 80}, "indoor: 80 is not a share"),
        ({"line_of_sight": -1}, "line_of_sight"),
    ],
)
def test_bad_requests_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        generate_channels(**{"model": "uma", "samples": 10, **options})


@pytest.mark.parametrize(("sector_deg", "half"), [(None, 30), (120, 60)])
def test_sparse_channels_have_the_covariance_of_their_sector(sector_deg, half):
    drawn = generate_channels("sparse", 20_000, array=(1, 8), sector_deg=sector_deg, paths=3)
    angles = np.radians(np.linspace(-half, half, 2001))
    expected = np.exp(1j * np.pi * np.outer(np.arange(8), np.sin(angles))).mean(1)
    measured = (drawn.channels * drawn.channels[:, :1].conj()).mean(0)
    np.testing.assert_allclose(measured, expected, atol=0.03)
    hankel = np.lib.stride_tricks.sliding_window_view(drawn.channels[:50], 4, axis=1)
    assert np.linalg.matrix_rank(hankel, rtol=1e-6).max() == 3


def test_users_fill_the_sector():
    x, y, _ = generate_channels("umi", 500, array=(1, 1), sector_deg=40).positions.T
    assert 19.5 < np.degrees(np.abs(np.arctan2(y, x))).max() <= 20


def test_counts_may_be_typed_as_floats():
    typed, whole = (generate_channels("sparse", n, paths=k) for n, k in [(1e2, 3.0), (100, 3)])
    assert np.array_equal(typed.channels, whole.channels)
    with pytest.raises(InputError, match="samples: the generator needs a whole number"):
        generate_channels("uma", 2.5)
