"""Banks on disk."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from channel_models.bank import Bank, read_bank, write_bank, write_bank_mat
from channel_models.errors import InputError
from tests.channel_models.readers.files import needs_octave, run_octave

BANK = Bank(
    np.array([[[2, 1j], [-1j, 1]], [[1, 0.5 - 0.25j], [0.5 + 0.25j, 3]], [[1, 0], [0, 1]]]),
    np.array([0.25, 0.625, 0.125]),
    {"held_out_log_likelihood": -3.5, "settings": {"array": [1, 2]}, "kind": "é", "snr_db": None},
)


def assert_is_the_bank(bank):
    assert_array_equal(bank.covariances, BANK.covariances)
    assert_array_equal(bank.weights, BANK.weights)
    assert bank.attributes == BANK.attributes


def test_round_trip_with_attributes_that_other_tools_can_read(tmp_path):
    write_bank(tmp_path / "bank.h5", BANK)
    assert_is_the_bank(read_bank(tmp_path / "bank.h5"))
    with h5py.File(tmp_path / "bank.h5") as file:
        assert file.attrs["held_out_log_likelihood"] == -3.5


def test_any_json_value_round_trips(tmp_path):
    attributes = {"seed": 2**70, "text": "a\0b\udc80", "history": [0.1] * 30_000}
    write_bank(tmp_path / "bank.h5", Bank(BANK.covariances, BANK.weights, attributes))
    assert read_bank(tmp_path / "bank.h5").attributes == attributes


def test_format_version_1_stays_readable():
    assert_is_the_bank(read_bank(Path(__file__).parent / "stored" / "bank_v1.h5"))


def test_newer_cut_and_altered_banks_are_refused(tmp_path):
    path = tmp_path / "bank.h5"
    write_bank(path, BANK)
    whole = path.read_bytes()
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 4
    with pytest.raises(InputError, match="format version 4.*Upgrade"):
        read_bank(path)
    altered = whole.replace(BANK.weights.tobytes(), np.ones(3).tobytes())
    for damaged in (whole[:-10], altered, whole.replace(b'{"held', b'?"held')):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="bank.h5: is damaged"):
            read_bank(path)


def test_a_failed_write_leaves_nothing_behind(tmp_path):
    (tmp_path / "bank.h5").mkdir()
    with pytest.raises(InputError, match="cannot be written"):
        write_bank(tmp_path / "bank.h5", BANK)
    assert [path.name for path in tmp_path.iterdir()] == ["bank.h5"]


@needs_octave
def test_octave_loads_the_mat_bank(tmp_path):
    write_bank_mat(tmp_path / "bank.mat", BANK)
    script = """
        load bank.mat; z = covariances(1, 2, 2); about = jsondecode(attributes);
        printf('%g ', size(covariances), real(z), imag(z), weights, format_version);
        printf('%g', about.held_out_log_likelihood)
    """
    assert run_octave(tmp_path, script) == "2 2 3 0.5 -0.25 0.25 0.625 0.125 1 -3.5"
