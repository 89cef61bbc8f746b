"""Damaged, hostile and oversized files get one line that names them."""

import gzip
import pickle
import struct
import tracemalloc
import zlib

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io.matlab import MatlabObject

from channel_models.errors import InputError
from channel_models.readers import limits, read_channels
from channel_models.readers.containers import inflate
from tests.channel_models.readers.files import (
    cell,
    gaussian,
    refusal,
    save_hdf5,
    save_npy,
    save_npz,
    save_v6,
    save_v7,
    save_v73,
    structs,
)

H = gaussian(30, 6)
ALL = [save_v6, save_v7, save_v73, save_hdf5, save_npz, save_npy]
MAT_HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"


def mat_variable(flags, shape, data=b"", order="<"):
    fields = struct.pack(f"{order}8I", 6, 8, flags, 0, 5, 8, *shape)
    fields += struct.pack(f"{order}I4s", 0x10001, b"H") + data
    return struct.pack(f"{order}2I", 14, len(fields)) + fields


@pytest.mark.parametrize(
    "content, expected",
    [
        (b"", "is empty"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 5\n", "git lfs pull"),
        (b"\n<!DOCTYPE html><html>", "web page"),
        (b"Octave-1-L\0", "save -v7"),
        (b"1,2,3\n4,5,6\n", "is not a MAT"),
        (pickle.dumps(H), "pickle"),
        (MAT_HEADER, "holds no complex array"),
        (MAT_HEADER + mat_variable(1, (10**5, 10**4)), "above the limit of 5,000,000"),
        (MAT_HEADER + mat_variable(6, (10**6, 10**6), struct.pack("<2Id", 9, 8, 0)), "declares"),
        (
            b"# name: H\n# type: complex matrix\n# rows: 99999999\n# columns: 64\n (1,2)\n",
            "declares",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_without_channels(tmp_path, content, expected):
    path = tmp_path / "channels.mat"
    path.write_bytes(content)
    message = refusal(path)
    assert message.startswith(f"{path}: ") and expected in message


@pytest.mark.parametrize("save", ALL)
def test_a_file_cut_anywhere_is_refused(tmp_path, save):
    path = save(tmp_path / "file", H=H)
    whole = path.read_bytes()
    for length in np.linspace(1, len(whole) - 1, 25, dtype=int):
        path.write_bytes(whole[:length])
        assert refusal(path).startswith(f"{path}: ")
    assert "truncated" in refusal(path)


@pytest.mark.parametrize("save", [save_v6, save_v7, save_npz, save_npy])
def test_a_changed_byte_never_gives_a_traceback_nor_passes_a_checksum(tmp_path, save):
    value = structs(h=list(H[:4, None]), pg=[-1.0] * 4) if save in (save_v6, save_v7) else H[:, :2]
    path = save(tmp_path / "file", H=value)
    whole, expected = path.read_bytes(), read_channels(path).channels
    for offset in range(0, len(whole), 5):
        path.write_bytes(whole[:offset] + bytes([whole[offset] ^ 0x5A]) + whole[offset + 1 :])
        try:
            channels = read_channels(path).channels
        except InputError:
            continue
        if save in (save_v7, save_npz):
            assert_array_equal(channels, expected)


def test_big_endian_mat_with_parts_stored_as_small_integers(tmp_path):
    real, imaginary = np.arange(1, 25).reshape(12, 2), -np.arange(24).reshape(12, 2)
    data = struct.pack(">2I", 2, 24) + real.astype("u1").tobytes("F")
    data += struct.pack(">2I", 3, 48) + imaginary.astype(">i2").tobytes("F")
    path = tmp_path / "file"
    path.write_bytes(MAT_HEADER[:124] + b"\x01\x00MI" + mat_variable(0x806, (12, 2), data, ">"))
    assert_array_equal(read_channels(path).channels, real + 1j * imaginary)


def test_saved_objects_are_told_how_to_export(tmp_path):
    path = save_v7(tmp_path / "old", c=MatlabObject(structs(coeff=[H]), "qd_channel"))
    assert "(qd_channel)" in refusal(path) and "mat_save" in refusal(path, "c")

    names = b"".join(struct.pack("<2I16s", 1, 16, text) for text in (b"c", b"MCOS", b"qd_channel"))
    opaque = struct.pack("<4I", 6, 8, 17, 0) + names
    packed = zlib.compress(struct.pack("<2I", 14, len(opaque)) + opaque)
    path.write_bytes(MAT_HEADER + struct.pack("<2I", 15, len(packed)) + packed)
    assert "mat_save" in refusal(path)

    with h5py.File(save_v73(path, c=np.ones((1, 6))), "r+") as file:
        file["c"].attrs.update(MATLAB_class=np.bytes_("qd_channel"), MATLAB_object_decode=3)
    assert "mat_save" in refusal(path)


@pytest.mark.parametrize("save", [save_npy, save_npz])
def test_object_arrays_are_not_unpickled(tmp_path, save):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    assert "pickled" in refusal(save(tmp_path / "file", H=cell([H, Trap()])))
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize("way", ["external", "soft through external", "virtual", "storage"])
def test_no_link_leads_out_of_an_hdf5_file(tmp_path, way):
    other = str(save_hdf5(tmp_path / "other.h5", H=H))
    with h5py.File(tmp_path / "file", "w") as file:
        if way == "external":
            file["H"] = h5py.ExternalLink(other, "H")
        elif way == "soft through external":
            file["root"], file["H"] = h5py.ExternalLink(other, "/"), h5py.SoftLink("/root/H")
        elif way == "virtual":
            layout = h5py.VirtualLayout(H.shape, complex)
            layout[:] = h5py.VirtualSource(other, "H", H.shape)
            file.create_virtual_dataset("H", layout)
        else:
            file.create_dataset("H", data=H, external=str(tmp_path / "raw"))
    with h5py.File(tmp_path / "file") as file:
        assert_array_equal(file["H"], H)  # the link itself works
    assert "link" in refusal(tmp_path / "file") and "link" in refusal(tmp_path / "file", "H")


def test_loops_inside_an_hdf5_file_do_no_harm(tmp_path):
    with h5py.File(save_hdf5(tmp_path / "file", **{"a/H": H}), "r+") as file:
        file["a/again"], file["alias"] = file["/"], h5py.SoftLink("/a/H")
        looped = file.create_dataset("looped", (1, 1), h5py.ref_dtype)
        looped[0, 0], looped.attrs["MATLAB_class"] = looped.ref, "cell"
    assert_array_equal(read_channels(tmp_path / "file").channels, H)


@pytest.mark.parametrize("shape", [(10**12, 64), (10**7, 64), (10**5, 10**5, 64)])
def test_declared_sizes_are_refused_before_allocating(tmp_path, shape):
    with h5py.File(tmp_path / "file", "w") as file:
        file.create_dataset("H", shape, np.complex64, chunks=True, compression="gzip")
    axes = ("sample", "subcarrier", "antenna") if len(shape) == 3 else None
    assert "above the limit" in refusal(tmp_path / "file", axes=axes)


def test_a_gzip_bomb_is_not_unpacked(tmp_path):
    (tmp_path / "file").write_bytes(gzip.compress(bytes(2**20)) * 500)
    assert "unpacks to more than" in refusal(tmp_path / "file")


@pytest.mark.parametrize("save", ALL)
def test_a_wideband_array_is_never_held_whole(tmp_path, monkeypatch, save):
    monkeypatch.setattr(limits, "PIECE_BYTES", 2**15)
    monkeypatch.setattr(inflate, "BLOCK_BYTES", 2**18)
    wideband = np.ones((100, 600, 8), complex)
    path = save(tmp_path / "file", H=wideband)
    tracemalloc.start()
    read_channels(path, axes=("sample", "subcarrier", "antenna"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.45 * wideband.nbytes


def test_invalid_samples_are_counted_and_dropped_only_on_request(tmp_path):
    channels, gains = H.copy(), -np.arange(30.0)
    channels[0, 1], channels[1, 0], channels[2], gains[3] = np.nan, complex(0, np.inf), 0, np.nan
    path = save_v7(tmp_path / "file", H=channels, pg=gains, pos=np.outer(np.arange(30), [1, 1, 1]))
    message = refusal(path)
    assert "4 of 30" in message and "2 NaN or infinite, 1 all zero, 1 without" in message
    assert "`drop_invalid: true`" in message

    export = read_channels(path, drop_invalid=True)
    assert export.dropped == 4
    assert_array_equal(export.channels, H[4:])
    assert_array_equal(export.path_gain_db, gains[4:])
    assert_array_equal(export.positions[:, 0], np.arange(4, 30))
    assert "30 of 30" in refusal(save_v7(path, H=0 * H), drop_invalid=True)
