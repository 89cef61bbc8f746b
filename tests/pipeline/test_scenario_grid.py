"""The scenario keys that say what a channel is, as people type them."""

import pytest

from channel_models.errors import InputError
from pipeline.config.loading import Layer, load_study

FILE, MOVING = "base: uma_wideband", "generator: uma_38901, snapshots: 3"


@pytest.fixture
def load(tmp_path):
    def load(keys):
        (tmp_path / "study.yaml").write_text(f"scenarios: {{a: {{{keys}}}}}", encoding="utf-8")
        return load_study([Layer.from_file(tmp_path / "study.yaml")])[1]["a"]

    return load


@pytest.mark.parametrize(
    ("keys", "sizes"),
    [
        (FILE, [1, 13, 1]),
        (f"{FILE}, subcarriers: [4], receive antennas: ALL", [1, 4, 2]),
        (f"{MOVING}, subcarriers: 13.0, spacing_hz: 30 kHz", [3, 13, 1]),
    ],
)
def test_the_grid_is_known_before_any_job_runs(load, keys, sizes):
    assert list(load(keys).grid.values()) == sizes


@pytest.mark.parametrize("typed", ["[3, 120]", "[3 120]", "3-120 km/h", "3 to 120", "3:120"])
def test_a_range_of_speeds(load, typed):
    assert load(f"{MOVING}, generator.speed_kmh: {typed}").generator.speed_kmh == [3, 120]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (f"{FILE}, subcarriers: 14", "subcarriers: 14 are asked for, .* has only 13"),
        (f"{FILE}, snapshots: 5", "snapshots: 5 are asked for, .* has only 1"),
        (f"{FILE}, subcarriers: []", "subcarriers: is empty"),
        (f"{FILE}, receive_antennas: [1, 2]", "under `sweep:`"),
        (f"{FILE}, receive_antennas: 9", "from 1 to 8, or all"),
        ("base: uma, subcarriers: 13", "no subcarrier axis, and no paths with delays"),
        (f"{MOVING}, subcarriers: all", "the generator needs a whole number"),
        (f"{MOVING}, subcarriers: 4096", "generator.samples: .* 1 to 682"),
        (f"{MOVING}, generator.speed_kmh: 3 m/s", "from 0 to 1000 km/h"),
        ("covariances: study.yaml, snapshots: 2", "snapshots: has no effect beside"),
    ],
)
def test_what_cannot_be_had_is_refused_at_once(load, keys, message):
    with pytest.raises(InputError, match=message):
        load(keys)


def test_a_speed_without_snapshots_is_noted(load):
    notes = load("generator: {model: uma, speed_kmh: 30}").notes
    assert notes == ["speed_kmh has no effect: `snapshots` is 1."]
