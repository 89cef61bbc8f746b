"""Subcarriers, receive antennas and snapshots, from stored values and from paths."""

import tracemalloc

import h5py
import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

from channel_models import generate_channels
from channel_models.channel_set import prepare_channel_set
from channel_models.readers import describe, limits, peek_grid, read_channels
from tests.channel_models.readers.files import (
    cell,
    gaussian,
    links,
    narrowband,
    refusal,
    save_hdf5,
    save_npy,
    save_npz,
    save_v7,
    save_v73,
)
from tests.channel_models.readers.test_paths import (
    mat_save,
    quadriga_lib,
    save_cells,
    save_v73_structs,
)

pytestmark = pytest.mark.filterwarnings("error::channel_models.readers.ReadingWarning")

AXES = ["sample", "snapshot", "subcarrier", "receiver", "antenna"]
WHOLE = dict.fromkeys(["snapshots", "subcarriers", "receive_antennas"], "all")
H = gaussian(6, 7, 10, 3, 8)


@pytest.fixture
def stored(tmp_path):
    return save_npy(tmp_path / "h.npy", H=H)


@pytest.mark.parametrize("save", [save_v7, save_v73, save_hdf5, save_npy, save_npz])
@pytest.mark.parametrize("seed", range(4))
def test_any_order_of_axes_and_any_size_of_pieces(tmp_path, monkeypatch, save, seed):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(limits, "PIECE_BYTES", int(rng.integers(300, 9000)))
    order = rng.permutation(5)
    path, axes = save(tmp_path / "h", H=H.transpose(order)), [AXES[n] for n in order]
    assert_array_equal(read_channels(path, axes=axes, **WHOLE).channels, H)

    keys = {"axes": axes, "snapshots": 3, "subcarriers": 3, "receive_antennas": 2}
    export = read_channels(path, **keys, select={"snapshot": 1, "subcarrier": 1, "receiver": 1})
    assert_array_equal(export.channels, H[:, 1:, 1::4, 1:].reshape(12, 3, 3, 2, 8))
    assert_array_equal(export.tracks, np.arange(12) // 2)
    assert peek_grid(path, **keys)[0] == (3, 3, 2, 8)


@pytest.mark.parametrize("save", [save_cells, save_v73_structs, mat_save, quadriga_lib])
def test_subcarriers_are_computed_from_the_paths_of_a_track(tmp_path, save):
    paths = links(receivers=2, snapshots=4)
    keys = {"subcarriers": 3, "spacing_hz": 1e6, "receive_antennas": "all", "snapshots": 2}
    export = read_channels(save(tmp_path / "links", *paths), **keys)
    for snapshot, subcarrier, receiver in np.ndindex(4, 3, 2):
        assert_allclose(
            export.channels[snapshot // 2 :: 2, snapshot % 2, subcarrier, receiver],
            narrowband(*paths, (subcarrier - 1) * 1e6, receiver, snapshot),
            atol=1e-5,
        )
    assert len(export.path_gain_db) == 8


@pytest.mark.parametrize("has_batches", [True, False], ids=["stochastic", "ray tracer"])
def test_sionnas_paths_need_no_axes(tmp_path, has_batches):
    a = gaussian(5, 3, 2, 1, 8, 6, 4)
    tau = np.sort(np.random.default_rng(0).uniform(0, 1e-6, (5, 3, 1, 6)))
    phases = np.exp(-2j * np.pi * tau[:, :, 0, :, None] * 720e3 * np.array([-1.5, -0.5, 0.5, 1.5]))
    expected = np.einsum("buamps,bupf->busfam", a[:, :, :, 0], phases).reshape(15, 4, 4, 2, 8)
    if not has_batches:
        a, tau = a.reshape(15, *a.shape[2:]), tau.reshape(15, 1, 6)
    path = save_npz(tmp_path / "cir.npz", a=a, tau=tau)
    assert_allclose(read_channels(path, **WHOLE | {"subcarriers": 4}).channels, expected)


def test_sionnas_frequency_response_needs_no_axes(tmp_path):
    keys = {"snapshots": 3, "subcarriers": 12, "receive_antennas": 2}
    channels = generate_channels("uma", 40, array=(1, 8), **keys).channels
    stored = channels.transpose(0, 3, 4, 1, 2)[:, None, :, None]
    path = save_npy(tmp_path / "h_freq.npy", h=stored)
    assert_array_equal(read_channels(path, **WHOLE).channels, channels)


def test_tracks_of_unequal_length_and_of_several_files(tmp_path):
    save_npy(tmp_path / "a.npy", H=H[:2, :, 0, 0])
    save_npy(tmp_path / "b.npy", H=H[2:, :3, 0, 0])
    export = read_channels(tmp_path, axes="sample, snapshot, antenna", snapshots=3)
    assert np.unique(export.tracks, return_counts=True)[1].tolist() == [2, 2, 1, 1, 1, 1]
    assert_array_equal(export.channels[[1, 4], :, 0, 0], [H[0, 3:6, 0, 0], H[2, :3, 0, 0]])
    assert "numbers in place of `all`" in refusal(
        tmp_path, axes="sample, snapshot, antenna", snapshots="all"
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_track_stays_on_one_side_of_the_split(tmp_path, seed):
    tracks = np.exp(1j * np.arange(40))[:, None, None] * (2 + np.arange(12))[:, None] * np.ones(4)
    path = save_npy(tmp_path / "h.npy", H=tracks)
    export = read_channels(path, axes="sample, snapshot, antenna", snapshots=3)
    split = prepare_channel_set(export.channels, None, source={}, seed=seed, tracks=export.tracks)
    training, held_out = (
        set(np.angle(side).round(3).ravel()) for side in (split.training, split.held_out)
    )
    assert (len(training), len(held_out), len(split.held_out)) == (32, 8, 32)
    assert not training & held_out


@pytest.mark.parametrize("snapshots", [2, 5])
@pytest.mark.parametrize("speed_kmh", [0, 3, 30, 120])
def test_only_unrelated_snapshots_get_a_warning(snapshots, speed_kmh):
    def warnings(channels):
        split = prepare_channel_set(channels, None, normalisation="per_sample", source={})
        return " ".join(split.source["warnings"])

    keys = {"array": (1, 8), "snapshots": snapshots, "speed_kmh": speed_kmh, "indoor": 0}
    moving = generate_channels("uma_38901", 500, **keys).channels
    assert not warnings(moving)
    unrelated = np.stack([np.roll(moving[:, n], n, 0) for n in range(snapshots)], 1)
    assert "unrelated draws" in warnings(unrelated / np.linalg.norm(unrelated, axis=-1)[..., None])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"subcarriers": 11}, "11 are asked for, and array (6 x 7 x 10 x 3 x 8) has only 10"),
        ({"snapshots": 7, "select": {"snapshot": 1}}, "has only 6"),
        ({"receive_antennas": 4}, "has only 3"),
        ({"subcarriers": 2.5}, "whole number"),
        ({"snapshots": 0}, "whole number"),
        ({"subcarriers": 2, "axes": [*AXES[:2], "path", *AXES[3:]]}, "paths without delays"),
        ({"subcarriers": 2, "axes": [*AXES[:2], "sample", *AXES[3:]]}, "no subcarrier axis"),
        ({"snapshots": 2, "axes": ["sample", "sample", *AXES[2:]]}, "no snapshot axis"),
        ({"receive_antennas": "all", "axes": [*AXES[:2], *AXES[3:1:-1], "antenna"]}, "1 to 8"),
    ],
)
def test_what_a_file_cannot_give(stored, keys, cause):
    assert cause in refusal(stored, **{"axes": AXES} | keys)


def test_paths_have_no_all_and_no_limitless_band(tmp_path):
    path = save_cells(tmp_path / "links", *links())
    assert "`subcarriers: 13`" in refusal(path, subcarriers="all")
    assert "1 to 4096" in refusal(path, subcarriers=10**9)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"receive_antennas": 1}, "receiver 0 of 3, with 3"),
        ({"spacing_hz": 15e3}, "`spacing_hz` has no effect"),
    ],
)
def test_what_is_not_used_is_named(stored, keys, warning):
    with pytest.warns(UserWarning, match=warning):
        read_channels(stored, axes=AXES, **WHOLE | keys)


def test_too_many_values_are_refused_before_they_are_allocated(tmp_path):
    with h5py.File(path := tmp_path / "huge.h5", "w") as file:
        file.create_dataset("H", (100_000, 1, 273, 4, 64), np.complex64, chunks=True)
    tracemalloc.start()
    assert "Keep fewer subcarriers" in refusal(path, axes=AXES, **WHOLE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6


def test_inspect_offers_the_band(tmp_path):
    channels = generate_channels("uma", 60, array=(1, 8), subcarriers=5, receive_antennas=2)[0]
    path = save_v7(tmp_path / "h.mat", channels=channels, snapshots=1, subcarriers=5)
    text = describe(path, axes=AXES)
    scenario = yaml.safe_load(text[text.index("scenarios:") :])["scenarios"]["h"]
    assert scenario["subcarriers"] == "all"
    assert "# receive_antennas: 2" in text
    assert "# subcarriers: 13" in describe(save_cells(tmp_path / "links", *links()))


def test_taps_do_not_pass_for_subcarriers_because_these_are_asked_for(tmp_path):
    taps = gaussian(50, 1, 1, 1, 8, 2, 12) * 0.3 ** np.arange(12)
    assert "paths or taps" in refusal(save_npy(tmp_path / "h.npy", h=taps), subcarriers=4)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_a_share_that_cannot_be_computed_is_not_stated(tmp_path, scale):
    path = save_npy(tmp_path / "h.npy", H=scale * gaussian(20, 3, 8))
    with pytest.warns(UserWarning, match=r"subcarrier 0 of 3\. Add"):
        read_channels(path, axes="sample, subcarrier, antenna")


def test_the_warning_names_the_file_that_is_used_in_part(tmp_path):
    for name, subcarriers in ("a", 1), ("b", 3):
        save_npy(tmp_path / f"{name}.npy", H=gaussian(20, subcarriers, 8))
    with pytest.warns(UserWarning, match=r"^b\.npy: only part"):
        read_channels(tmp_path, axes="sample, subcarrier, antenna")


def test_users_with_unequal_bands_or_arrays_are_not_cut_in_silence(tmp_path):
    path = save_v7(tmp_path / "h.mat", H=cell([gaussian(8, n) for n in (2, 4, 4)]))
    for count in 2, "all":
        assert "`subcarriers: 1`" in refusal(path, axes="antenna, subcarrier", subcarriers=count)
    keys = {"axes": "antenna, receiver"}
    assert "`receive_antennas: 2`" in refusal(path, **keys, receive_antennas="all")
    assert read_channels(path, **keys, receive_antennas=2).channels.shape == (3, 1, 1, 2, 8)
