"""What a file leaves open is refused, and the message holds the line that settles it."""

import re

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

from channel_models.readers import read_channels
from tests.channel_models.readers.files import cell, gaussian, refusal, save_npz, save_v7

H = gaussian(30, 6)
WIDE = gaussian(30, 5, 6)
SQUARE = gaussian(8, 8)
FADED = gaussian(8, 48) * np.logspace(0, -3, 8)[:, None]
LINK = gaussian(1, 32, 12)
STEERED = np.exp(1j * np.outer(np.linspace(-2, 2, 8) ** 3, np.arange(32)))
PAIRS = gaussian(30, 2)

AMBIGUOUS = {
    "uplink and downlink": ({"H_up": 2 * H, "H_down": H}, H),
    "complex beside parts": ({"pilots": gaussian(6, 3), "H": np.dstack([H.real, H.imag])}, H),
    "numbered variables": ({f"h{n}": H[n] for n in range(30)}, H),
    "wideband": ({"H": WIDE}, WIDE[:, 0]),
    "square": ({"H": SQUARE}, SQUARE),
    "nearly square": ({"H": gaussian(24, 32)}, gaussian(24, 32)),
    "few users of a usual array": ({"H": gaussian(4, 32)}, gaussian(4, 32)),
    "few users of a large array": ({"H": gaussian(20, 64)}, gaussian(20, 64)),
    "users of unequal power on the short axis": ({"H": FADED}, FADED),
    "users of equal power on the short axis": ({"H": STEERED.T}, STEERED),
    "positions on the short axis": ({"H": H, "pos": np.ones((3, 6))}, H),
    "antenna positions beside 32 samples": (
        {"H": gaussian(32, 8), "pos": np.ones((3, 8))},
        gaussian(32, 8),
    ),
    "the paths of one link": ({"H": LINK}, LINK.sum(axis=2)),
    "a cell of batches": ({"H": cell([H[:20], H[20:]])}, H),
    "a cell of subcarriers": ({"H": cell([H.T[None]] * 2)}, np.vstack([H, H])),
    "two axes of length 2": ({"H": np.dstack([PAIRS.real, PAIRS.imag])}, PAIRS),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_one_of_the_offered_lines_gives_the_channels(tmp_path, case):
    variables, expected = AMBIGUOUS[case]
    path = save_v7(tmp_path / "file", **variables)
    message = refusal(path)
    assert message.startswith(str(path))

    def gives_expected(line):
        try:
            channels = read_channels(path, **yaml.safe_load(line)).channels
        except ValueError:
            return False
        return channels.shape == expected.shape and np.allclose(channels, expected)

    assert any(map(gives_expected, re.findall("`(.*?)`", message)))


@pytest.mark.parametrize("flip", [False, True])
@pytest.mark.parametrize("companion", [{"pg": -np.arange(20.0)}, {"pos": np.ones((20, 3))}])
def test_a_companion_tells_the_samples_even_on_the_shorter_axis(tmp_path, flip, companion):
    channels = gaussian(20, 32)
    path = save_v7(tmp_path / "file", H=channels.T if flip else channels, **companion)
    assert_array_equal(read_channels(path).channels, channels)


def test_a_whole_workspace_has_one_candidate(tmp_path):
    clutter = {"fc": 2e9, "z": 1j, "steering": H[0], "name": "uma", "mask": H.real > 0}
    places = np.arange(90.0).reshape(3, 30)
    export = read_channels(save_v7(tmp_path / "file", H=H, rx_pos=places, **clutter))
    assert_array_equal(export.channels, H)
    assert_array_equal(export.positions, places.T)


@pytest.mark.parametrize("hints", [{}, {"variable": "H"}, {"variable": "H", "axes": "sample,tx"}])
def test_a_real_array_is_never_taken_for_channels(tmp_path, hints):
    path = save_npz(tmp_path / "file", H=np.hstack([H.real, H.imag]), H_imag=H.imag)
    assert "REAL+IMAG" in refusal(path, **hints)


def test_path_gains_are_used_only_where_they_fit(tmp_path):
    gains = -np.arange(30.0)
    path = save_v7(tmp_path / "file", H_up=H, H_down=H, pg_up=2 * gains, pg_down=gains, g=gains + 1)
    assert_array_equal(read_channels(path, "H_down").path_gain_db, gains)
    assert_array_equal(read_channels(path, "H_down", path_gain="g").path_gain_db, gains + 1)

    linear = read_channels(save_v7(path, H=H, path_gain=10 ** (gains / 10)))
    assert linear.path_gain_db is None and "may not be in dB" in linear.description
    assert read_channels(save_v7(path, H=H, pg=gains[:7])).path_gain_db is None
    assert "not one value for each" in refusal(path, path_gain="pg")


def test_select_and_receivers_as_samples(tmp_path):
    path = save_npz(tmp_path / "file", H=WIDE, pg=-np.arange(30.0))
    third = read_channels(path, axes=("sample", "rx", "tx"), select={"Receiver": 2})
    assert_array_equal(third.channels, WIDE[:, 2])
    assert "receiver 2 of 5" in third.description
    pooled = read_channels(path, axes=("sample", "sample", "antenna"))
    assert_array_equal(pooled.channels, WIDE.reshape(-1, 6))
    assert_allclose(pooled.path_gain_db, np.repeat(-np.arange(30), 5))


@pytest.mark.parametrize(
    "hints, expected",
    [
        ({"variable": "chanels"}, "Did you mean 'channels'?"),
        ({"variable": "label"}, "label is text"),
        ({"variable": "channels{2}"}, "chooses no array"),
        ({"axes": ("sample", "antena")}, "Did you mean 'antenna'?"),
        ({"axes": ("sample", "path")}, "none is called antenna"),
        ({"axes": ("sample", "subcarrier", "antenna")}, "names 3 axes"),
        ({"axes": ("complex", "antenna")}, "must have length 2"),
        ({"select": {"subcarrier": 1}}, "has none"),
        ({"select": {"antenna": 1}}, "not antenna"),
        ({"select": {"snapshot": -1}}, "counted from 0"),
        ({"frequency_offset_hz": 1e6}, "needs one path axis"),
        ({"path_gain": "channels"}, "is complex"),
    ],
)
def test_wrong_hints(tmp_path, hints, expected):
    assert expected in refusal(save_v7(tmp_path / "file", channels=H, label="uma"), **hints)
