from pathlib import Path

import h5py
import numpy as np
import pytest

from channel_models.errors import InputError
from channel_models.mixtures.stored import extract_bank, read_mixture, write_mixture

VERSION_1 = Path(__file__).with_name("mixture_v1.h5")


def test_format_version_1_stays_readable():
    mixture = read_mixture(VERSION_1)
    np.testing.assert_array_equal(mixture.covariances, [[[2, 1j], [-1j, 1]], np.eye(2)])
    np.testing.assert_array_equal(mixture.weights, [0.25, 0.75])
    assert mixture.report == {"model": "circular", "held_out_log_likelihood": -4.5}


def test_bank_of_a_written_mixture_is_sorted_by_weight(tmp_path):
    mixture = read_mixture(VERSION_1)
    write_mixture(tmp_path / "mixture.h5", mixture)
    bank = extract_bank(read_mixture(tmp_path / "mixture.h5"))
    np.testing.assert_array_equal(bank.weights, [0.75, 0.25])
    np.testing.assert_array_equal(bank.covariances, mixture.covariances[::-1])
    assert bank.attributes["held_out_log_likelihood"] == -4.5


def test_newer_truncated_and_altered_files_are_refused(tmp_path):
    path, whole = tmp_path / "mixture.h5", VERSION_1.read_bytes()
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 4
    with pytest.raises(InputError, match="format version 4"):
        read_mixture(path)
    altered = whole.replace(np.float64(0.75).tobytes(), np.float64(0.5).tobytes())
    for damaged in whole[: len(whole) // 2], altered:
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="mixture.h5: is damaged"):
            read_mixture(path)
