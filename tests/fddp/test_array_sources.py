"""An array given to Python gets the keys and the checks of a file."""

import numpy as np
import pytest

import fddp
from channel_models import generate_channels

TRACKS = generate_channels("uma_38901", 200, array=(1, 4), snapshots=6, speed_kmh=30).channels
TRACKS = TRACKS[:, :, 0, 0] / np.linalg.norm(TRACKS[:, :1, 0, 0], axis=-1, keepdims=True)
H = TRACKS[:, 0]
STUDY = {"precoders": "rzf", "pilots": 2, "users": 2, "power_db": 20, "evaluation": "held_out"}
STUDY |= {"setups": 4, "realizations": 2, "jobs": 1, "progress": False, "bank": {"components": 2}}


def rate(source, **keys):
    return fddp.evaluate(source, **STUDY | keys).sum_rate.item()


class Lazy:
    def __array__(self, dtype=None, copy=None):
        raise RuntimeError("resolve me first")


def test_every_form_of_the_same_channels_gives_the_same_rate():
    expected = rate(H)
    assert rate(H[:, None]) == expected
    assert rate(H.T, Axes="antenna, sample") == expected
    assert rate(np.hstack([H.real, H.imag]), axes=["sample", "antenna_halves"]) == expected
    with pytest.warns(UserWarning, match="only part of array is used: snapshot 0 of 6"):
        assert rate(TRACKS[:, :, None, None]) == expected


def test_tracks_are_cut_into_windows_and_predicted():
    keys = {"axes": ["sample", "snapshot", "antenna"], "snapshots": 3, "history": 2, "pilots": 4}
    assert rate(TRACKS, **keys, delay=0) > rate(TRACKS, **keys, delay=1)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (np.hstack([H.real, H.imag]), r"^source: array \(200 x 8\) is real"),
        (abs(H), "^source: .*(is real|no complex array)"),
        (np.ma.masked_where(np.isin(H, H[3, 1]), H), "^source: 1 of 200 samples are invalid"),
        (Lazy(), "resolve me first"),
    ],
    ids=["stacked", "magnitudes", "masked", "lazy"],
)
def test_what_a_file_is_refused_for(source, message):
    with pytest.raises(fddp.InputError, match=message):
        rate(source)
