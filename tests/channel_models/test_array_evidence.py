"""The array is told from the channels, and the true one is never contradicted."""

import json
from pathlib import Path

import numpy as np
import pytest

from channel_models import generate_channels, read_channels
from channel_models.array_evidence import contradiction, examine, summary
from channel_models.arrays import AntennaArray
from tests.channel_models.readers.files import gaussian

DATA = Path(__file__).parents[2] / "data"
SLOWEST, SIDEWAYS = "polarisation_slowest", "sideways_first"
SHAPES = [(1, 32), (4, 8), (8, 4), (2, 16), (3, 5), (2, 8, 2), (1, 16, 2), (2, 8, 2, SLOWEST)]
SHAPES += [(2, 4, 1, SIDEWAYS), (4, 8, 1, SIDEWAYS), (2, 8, 2, SIDEWAYS), (1, 16, 2, SLOWEST)]
SHAPES += [(2, 8, 2, "sideways_first_polarisation_slowest")]


@pytest.mark.parametrize("shape", SHAPES)
def test_generated_arrays_are_recognised(shape):
    array = AntennaArray(*shape)
    channels = generate_channels("uma", 3000, array=array, seed=5).channels
    evidence = json.loads(json.dumps(examine(channels)))
    assert evidence["array"] == list(array)
    warning = contradiction(evidence, (4, 8) if shape == (1, 32) else None)
    assert all(f"`{line}`" in warning for line in array.scenario_lines())
    for count in 2, 20, 60, 300, 3000:
        assert contradiction(examine(channels[:count]), array) is None


def test_horizontal_and_vertical_ports_are_recognised():
    slanted = generate_channels("uma", 500, array=(2, 8, 2)).channels
    upright = (slanted.reshape(500, 16, 2) @ [[1, 1], [1, -1]]).reshape(500, 32)
    assert examine(upright)["array"] == list(AntennaArray(2, 8, 2))


@pytest.mark.parametrize("name", ["uma", "uma_los", "uma_dual"])
def test_quadriga_sets_show_the_array_that_they_state(name):
    export = read_channels(DATA / f"{name}.mat")
    assert examine(export.channels)["array"] == list(export.array)


def test_channels_of_no_uniform_array_contradict_none():
    line = generate_channels("uma", 3000).channels
    for channels in gaussian(3000, 32), line * np.sign(gaussian(32)), np.fft.fft(line):
        for array in None, (4, 8), (2, 8, 2):
            assert contradiction(examine(channels), array) is None


@pytest.mark.parametrize("rows, columns", [(2, 4), (4, 8)])
def test_layouts_that_fit_equally_are_all_named_and_none_is_contradicted(rows, columns):
    upwards = generate_channels("uma", 1500, array=(rows, columns)).channels
    sideways = upwards.reshape(-1, columns, rows).mT.reshape(1500, -1)
    described = generate_channels("uma", 1500, array=(rows, columns, 1, SIDEWAYS)).channels
    assert np.array_equal(described, sideways)
    evidence = examine(sideways)
    assert f"{rows} x {columns} panel numbered sideways first" in summary(evidence)
    assert f"{columns} x {rows} panel" in summary(evidence)
    assert contradiction(evidence, (columns, rows)) is None
    assert f"`port_order: {SIDEWAYS}`" in contradiction(evidence, (rows, columns))
