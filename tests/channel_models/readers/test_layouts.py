"""Every layout gives the channels that were saved: not transposed, conjugated or real."""

import gzip

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from channel_models.readers import limits, read_channels, read_matrix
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
)

H = gaussian(30, 6)
NAMED = [save_v6, save_v7, save_v73, save_hdf5, save_npz]
ALL = [*NAMED, save_npy]
LAYOUTS = {
    "plain": H,
    "antennas first": H.T,
    "Fortran order": np.asfortranarray(H),
    "one receiver": H[:, None, :],
    "samples as snapshots": H.T[None, :, None, :],
    "parts last": np.stack([H.real, H.imag], -1),
    "parts in the middle": np.stack([H.real, H.imag], 1),
    "parts first": np.stack([H.real.T, H.imag.T]),
}


@pytest.mark.parametrize("save", ALL)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_need_neither_hints_nor_a_suffix(tmp_path, save, layout):
    assert_array_equal(read_channels(save(tmp_path / "file.txt", H=LAYOUTS[layout])).channels, H)


@pytest.mark.parametrize("save", ALL)
def test_single_precision_stays_single_also_when_gzipped(tmp_path, save):
    path = save(tmp_path / "file", H=H.astype(np.complex64))
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert_array_equal(read_channels(path).channels, H.astype(np.complex64), strict=True)


@pytest.mark.parametrize(
    "names", ["H_r H_i", "Hr Hi", "hRe hIm", "real_H imag_H", "H_real_dl H_imag_dl", "H_I H_Q"]
)
def test_parts_in_two_variables_are_joined_by_name_not_by_order(tmp_path, names):
    real, imaginary = names.split()
    path = save_v7(tmp_path / "file", **{imaginary: H.imag, real: H.real})
    for variable in (None, real, imaginary):
        assert_array_equal(read_channels(path, variable).channels, H)


def test_parts_are_named_by_their_stem_or_as_a_sum(tmp_path):
    path = save_npz(tmp_path / "file", a=H.real, b=H.imag, G_re=2 * H.real, G_im=2 * H.imag)
    assert_array_equal(read_channels(path, "a+b").channels, H)
    assert_array_equal(read_channels(path, "G").channels, 2 * H)


@pytest.mark.parametrize("save", [save_hdf5, save_npy])
@pytest.mark.parametrize(
    "fields", [("real", "imag", ">f8"), ("Re", "Im", "<i2"), ("I", "Q", "<f4"), ("r", "i", "<f2")]
)
def test_compounds_are_read_by_field_name(tmp_path, save, fields):
    real, imaginary, part = fields
    whole = np.round(100 * H)
    compound = np.empty(H.shape, [(imaginary, part), (real, part)])
    compound[real], compound[imaginary] = whole.real, whole.imag
    assert_array_equal(read_channels(save(tmp_path / "file", H=compound)).channels, whole)


@pytest.mark.parametrize("save", [save_hdf5, save_npy])
def test_records_with_a_channel_and_a_gain(tmp_path, save):
    records = np.empty(30, [("h", complex, 6), ("pg", float)])
    records["h"], records["pg"] = H, -np.arange(30)
    export = read_channels(save(tmp_path / "file", users=records))
    assert_array_equal(export.channels, H)
    assert_array_equal(export.path_gain_db, -np.arange(30))


@pytest.mark.parametrize("save", [save_v7, save_v73])
def test_nested_structs_and_cells(tmp_path, save):
    nested = save(tmp_path / "nested", run={"out": {"H": H, "pg": -np.arange(30.0)}})
    assert_array_equal(read_channels(nested).path_gain_db, -np.arange(30))
    for name in ("/run/out/h", "run", "run.out", "H"):
        assert_array_equal(read_channels(nested, name).channels, H)

    rows = [H[n, :, None] for n in range(30)]
    cells = save(tmp_path / "cells", H=cell([cell(rows[:10]), cell(rows[10:])]))
    assert_array_equal(read_channels(cells).channels, H)


@pytest.mark.parametrize("save", [save_v7, save_v73])
def test_a_cell_with_two_axes_is_pooled_or_subscripted(tmp_path, save):
    path = save(tmp_path / "file", H=cell(list(H[:, None]), (15, 2)), pg=-np.arange(30.0))
    assert_array_equal(read_channels(path).channels, H)
    assert "15 x 2 cell" in read_channels(path).description
    second = read_channels(path, "H{:,2}")
    assert_array_equal(second.channels, H[15:])
    assert_array_equal(second.path_gain_db, -np.arange(15, 30))


def test_empty_and_real_elements_of_a_cell(tmp_path):
    rows = [H[:1], np.zeros((0, 0)), H[1:2].real, H[2:3]]
    export = read_channels(save_v7(tmp_path / "file", H=cell(rows), pg=-np.arange(4.0)))
    assert_array_equal(export.channels, [H[0], H[1].real, H[2]])
    assert_array_equal(export.path_gain_db, [0, -2, -3])


def test_numbered_groups_are_gathered_in_numerical_order(tmp_path):
    users = {f"user_{n}/h": H[n] for n in range(30)} | {f"user_{n}/pg": -n for n in range(30)}
    export = read_channels(save_hdf5(tmp_path / "file", **users), "user_*/h")
    assert_array_equal(export.channels, H)
    assert_array_equal(export.path_gain_db, -np.arange(30))


@pytest.mark.parametrize("save, order", [(save_v7, "F"), (save_npy, "C")])
def test_axes_of_one_name_merge_as_reshape_would(tmp_path, save, order):
    path = save(tmp_path / "file", H=H.reshape(5, 6, 2, 3, order=order))
    assert_array_equal(read_channels(path, axes="user, Samples, tx, antenna").channels, H)


def test_chunks_that_do_not_divide_the_array(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PIECE_BYTES", 900)
    with h5py.File(tmp_path / "file", "w") as file:
        file.create_dataset("H", data=H, chunks=(7, 4), compression="gzip")
    assert_array_equal(read_channels(tmp_path / "file").channels, H)


@settings(max_examples=120, deadline=None, derandomize=True)
@given(
    save=st.sampled_from(ALL),
    lengths=st.tuples(*[st.integers(1, 4)] * 5),
    order=st.permutations(range(6)),
    split=st.booleans(),
    piece_bytes=st.sampled_from([40, 200, 3000]),
)
def test_any_order_of_axes_in_pieces_of_any_size(
    tmp_path_factory, save, lengths, order, split, piece_bytes
):
    names = ["sample", "antenna", "path", "subcarrier", "receiver", "complex"]
    full = gaussian(*lengths)
    order = [axis for axis in order if split or axis < 5]
    stored = (np.stack([full.real, full.imag], -1) if split else full).transpose(order)
    path = save(tmp_path_factory.mktemp("pieces") / "file", H=stored)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "PIECE_BYTES", piece_bytes)
        patch.setattr(inflate, "BLOCK_BYTES", 104)
        axes, select = [names[axis] for axis in order], {"subcarrier": lengths[3] - 1}
        export = read_channels(path, "array" if save is save_npy else "H", axes, select=select)
    assert_allclose(export.channels, full[:, :, :, -1, 0].sum(axis=2), rtol=1e-12)


@pytest.mark.parametrize("save", NAMED)
def test_the_one_matrix_of_a_file(tmp_path, save):
    path = tmp_path / "file"
    assert_array_equal(read_matrix(save(path, P_re=H.real, P_im=H.imag, T=np.array(6.0))), H)
    assert_array_equal(read_matrix(save(path, P=np.eye(4, 2))), np.eye(4, 2) + 0j, strict=True)
    assert "several matrices (A, B)" in refusal(save(path, A=H, B=H), reader=read_matrix)
