"""Normalising, splitting and storing channels."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from channel_models.channel_set import prepare_channel_set, read_channel_set, write_channel_set
from channel_models.errors import InputError
from tests.channel_models.readers.files import gaussian

FADING = gaussian(200, 8)
GAINS_DB = np.linspace(-200, -70, 200)
RAW = FADING * 10 ** (GAINS_DB[:, None] / 20)


def prepare(channels, gains=None, **settings):
    return prepare_channel_set(channels, gains, **settings, source={"source": "test"})


def rows(channel_set):
    return np.sort_complex(np.vstack([channel_set.training, channel_set.held_out])[:, 0])


@pytest.mark.parametrize(
    "channels, gains, normalisation, applied, expected",
    [
        (RAW, GAINS_DB, "auto", "path_gain", FADING),
        (RAW.astype(np.complex64), GAINS_DB, "path_gain", "path_gain", FADING),
        (1e-9 * FADING, None, "auto", "set", FADING),
        (RAW, GAINS_DB, "set", "set", RAW),
        (RAW, None, "per_sample", "per_sample", RAW / np.linalg.norm(RAW, axis=1)[:, None]),
    ],
)
def test_normalisations(channels, gains, normalisation, applied, expected):
    channel_set = prepare(channels, gains, normalisation=normalisation)
    expected = expected / np.sqrt(np.mean(np.abs(expected) ** 2))
    assert_allclose(rows(channel_set), np.sort_complex(expected[:, 0]), rtol=1e-6)
    assert channel_set.source["normalisation"] == applied


@pytest.mark.parametrize(
    "channels, gains, settings, message",
    [
        (RAW, None, {}, "left in.*`normalisation: per_sample`"),
        (FADING, GAINS_DB, {}, "already out"),
        (RAW, -GAINS_DB, {}, "not gains in dB"),
        (RAW, None, {"normalisation": "path_gain"}, "`path_gain: NAME`"),
        (RAW, None, {"normalisation": "per-sample"}, "Did you mean 'per_sample'"),
        (RAW, None, {"held_out_share": 1}, "between 0 and 1"),
        (RAW, GAINS_DB - 9999, {}, "not gains in dB"),
        (np.ones((50, 8)), None, {}, "50 samples hold 1 distinct"),
        (np.zeros((50, 8)), None, {}, "all zero"),
    ],
)
def test_refusals(channels, gains, settings, message):
    with pytest.raises(InputError, match=message):
        prepare(channels, gains, **settings)


def test_the_split_follows_the_seed_and_keeps_copies_together():
    repeated = np.tile(FADING, (3, 1))
    first, again, other = (prepare(repeated, held_out_share=0.25, seed=seed) for seed in (1, 1, 2))
    assert first.held_out.shape == (150, 8) and first.source["distinct_samples"] == 200
    assert not set(first.held_out[:, 0]) & set(first.training[:, 0])
    assert_array_equal(first.held_out, again.held_out)
    assert set(first.held_out[:, 0]) != set(other.held_out[:, 0])


def test_round_trip(tmp_path):
    written = prepare(FADING)
    write_channel_set(tmp_path / "channels.h5", written)
    read = read_channel_set(tmp_path / "channels.h5")
    assert_array_equal(read.training, written.training)
    assert_array_equal(read.held_out, written.held_out)
    assert read.source == written.source


def test_format_version_1_stays_readable():
    stored = read_channel_set(Path(__file__).parent / "stored" / "channel_set_v1.h5")
    assert_array_equal(stored.training, [[1, 1j], [-1j, 1]])
    assert_array_equal(stored.held_out, [[1, -1]])
    assert stored.source == {"source": "test", "normalisation": "set"}


def test_a_set_that_still_spans_tens_of_decibels_carries_a_warning():
    assert prepare(RAW, GAINS_DB).source["warnings"] == []
    (warning,) = prepare(RAW, 0.7 * GAINS_DB).source["warnings"]
    assert "still span 3" in warning and "per_sample" in warning


@pytest.mark.parametrize("dtype", [np.complex64, complex])
def test_a_set_on_the_grid_can_take_the_memory_of_its_channels(tmp_path, dtype):
    rng = np.random.default_rng(0)
    channels = (rng.standard_normal((50, 1, 3, 2, 4, 2)) @ [1, 1j]).astype(dtype)
    expected = channels / np.sqrt(np.mean(abs(channels) ** 2, (1, 2, 3, 4), keepdims=True))
    keys = {"normalisation": "per_sample", "source": {}}
    copied = prepare_channel_set(channels, None, **keys)
    in_place = prepare_channel_set(channels, None, **keys, overwrite=True)
    assert np.shares_memory(in_place.training, channels)
    write_channel_set(tmp_path / "set.h5", in_place)
    stored = read_channel_set(tmp_path / "set.h5")
    both = np.concatenate([stored.training, stored.held_out])
    np.testing.assert_array_equal(both, np.concatenate([copied.training, copied.held_out]))
    np.testing.assert_allclose(np.sort(both, 0), np.sort(expected, 0), atol=1e-6)


@pytest.mark.parametrize("room", [0, 1000, 300_000])
def test_a_full_disk_gives_a_message_and_keeps_the_old_set(tmp_path, room):
    (path := tmp_path / "set.h5").write_bytes(b"old")
    script = f"""
import resource, numpy as np
from channel_models.channel_set import ChannelSet, InputError, write_channel_set
channels = np.ones((4000, 1, 13, 1, 32), np.complex64)
resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))
try:
    write_channel_set({str(path)!r}, ChannelSet(channels, channels, {{}}))
except InputError as error:
    print(error)
"""
    assert "cannot be written" in subprocess.check_output([sys.executable, "-c", script], text=True)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_gains_may_be_a_column_and_must_fit_the_samples():
    gains = np.linspace(-120, -60, 50)
    channels = gaussian(50, 8) * 10 ** (gains[:, None] / 20)
    sets = [prepare_channel_set(channels, given, source={}) for given in (gains, gains[:, None])]
    assert np.array_equal(sets[0].training, sets[1].training)
    for wrong in gains[:5], np.r_[np.nan, gains[1:]]:
        with pytest.raises(InputError, match="path_gain_db: give 50 finite gains"):
            prepare_channel_set(channels, wrong, source={})
