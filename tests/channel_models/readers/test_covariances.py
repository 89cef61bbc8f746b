"""Users' own covariances."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from channel_models.bank import Bank, GridFactors, write_bank, write_bank_mat
from channel_models.covariance import LowRank
from channel_models.grid import Grid
from channel_models.readers import describe, read_covariances
from tests.channel_models.readers.files import (
    cell,
    gaussian,
    refusal,
    save_hdf5,
    save_npy,
    save_npz,
    save_v7,
    save_v73,
    structs,
)


def covariances(count, rank=6):
    roots = gaussian(count, 4, rank)
    return roots @ roots.conj().mT / rank


C = covariances(3)


@pytest.mark.parametrize("save", [save_v7, save_v73, save_hdf5, save_npy])
@pytest.mark.parametrize("count", [1, 2, 4, 7])
@pytest.mark.parametrize("axis", [0, 2])
def test_stacks_are_never_conjugated_even_as_cubes(tmp_path, save, count, axis):
    bank = read_covariances(save(tmp_path / "file", C=np.moveaxis(covariances(count), 0, axis)))
    assert_allclose(bank.covariances, covariances(count))
    assert_allclose(bank.weights, np.full(count, 1 / count))


@pytest.mark.parametrize(
    "variables",
    [
        {"R": cell(list(C)), "weights": np.array([1.0, 2, 5])},
        {"gmm": structs(R=list(C), weight=[1.0, 2, 5])},
        {"C_re": C.real, "C_im": C.imag, "pi": np.array([1.0, 2, 5]) / 8},
        {"C": np.stack([C.real, C.imag], -1), "w": np.array([1.0, 2, 5])},
    ],
)
def test_cells_structs_parts_and_weights(tmp_path, variables):
    bank = read_covariances(save_v7(tmp_path / "file", **variables))
    assert_allclose(bank.covariances, C)
    assert_allclose(bank.weights, [0.125, 0.25, 0.625])


def test_rounding_is_removed_from_single_precision(tmp_path):
    thin = covariances(3, rank=1).astype(np.complex64)
    read = read_covariances(save_npy(tmp_path / "file", C=thin)).covariances
    assert_allclose(read, thin, atol=1e-5)
    assert_array_equal(read, read.conj().mT)
    assert np.linalg.eigvalsh(read).min() > -1e-11


def test_path_gain_left_in_is_taken_out_and_recorded(tmp_path):
    bank = read_covariances(save_npy(tmp_path / "file", C=1e-12 * C))
    assert_allclose(bank.covariances, C * 4 / np.trace(C.mean(axis=0)))
    assert_allclose(bank.covariances, 1e-12 * C * 10 ** (bank.attributes["scaled_by_db"] / 10))


@pytest.mark.parametrize("write", [write_bank, write_bank_mat])
def test_our_own_banks(tmp_path, write):
    write(tmp_path / "bank", Bank(covariances(4), np.array([0.1, 0.2, 0.3, 0.4]), {"seed": 3}))
    bank = read_covariances(tmp_path / "bank")
    assert_allclose(bank.covariances, covariances(4))
    assert_allclose(bank.weights, [0.1, 0.2, 0.3, 0.4])


@pytest.mark.parametrize(
    "variables, expected",
    [
        ({"C": 1e-12 * gaussian(3, 4, 4)}, "3 of the 3 matrices of C are not Hermitian"),
        ({"C": 1e-12 * C * [[[1]], [[-1]], [[1]]]}, "not positive semidefinite, first number 2"),
        ({"C": C * [[[1]], [[1]], [[np.nan]]]}, "NaN"),
        ({"C": 0 * C}, "all zero"),
        ({"C": gaussian(30, 4)}, "no square matrices"),
        ({"C": C, "precisions": C}, "`variable: C` or `variable: precisions`"),
        ({"C": C, "weights": np.ones(2)}, "must hold 3 weights"),
        ({"C": C, "weights": np.array([1.0, -1, 1])}, "none negative"),
        ({"C": C, "attributes": "{}", "format_version": 99}, "Upgrade"),
    ],
)
def test_what_is_no_bank(tmp_path, variables, expected):
    assert expected in refusal(save_npz(tmp_path / "file", **variables), reader=read_covariances)


@pytest.mark.parametrize("write", [write_bank, write_bank_mat])
@pytest.mark.parametrize("count", [1, 4])
def test_a_low_rank_bank_stays_low_rank(tmp_path, write, count):
    stored, path = LowRank(gaussian(count, 6, 4), np.linspace(0.1, 1, count)), tmp_path / "bank"
    write(path, Bank(stored, np.ones(count) / count))
    found = read_covariances(path).covariances
    assert_array_equal(found.factors, stored.factors)
    assert_array_equal(found.floors, stored.floors)
    assert f"{count} covariances of 6 antennas" in describe(path)


@pytest.mark.parametrize("space", [np.eye(2), 1e-9 * np.kron(np.eye(2), C)], ids=["shared", "own"])
def test_a_bank_on_a_grid_is_read_whole_or_refused(tmp_path, space):
    factors = GridFactors(Grid(1, 2, 2, 4), space, band=np.ones((1, 2, 2)))
    weak = Bank(1e-9 * C, np.ones(3) / 3, factors=factors)
    for name in "a.h5", "b.h5":
        write_bank(tmp_path / name, weak)
    found = read_covariances(tmp_path / "a.h5")
    assert found.grid == weak.grid
    assert np.trace(found.mean_covariance()).real == pytest.approx(4)
    assert_allclose(found.space[1], np.kron(np.eye(2), found.covariances[1]))
    assert "cannot be pooled" in refusal(tmp_path, reader=read_covariances)
    write_bank_mat(tmp_path / "a.mat", Bank(LowRank.of(C, 2), weak.weights, factors=factors))
    assert "HDF5" in refusal(tmp_path / "a.mat", reader=read_covariances)
