"""A study that the first release stored opens whole, and runs again to the same rates."""

import csv
import shutil
from pathlib import Path

import h5py
import pytest
import yaml

import fddp
from channel_models.bank import read_bank
from channel_models.channel_set import read_channel_set
from channel_models.errors import InputError
from channel_models.mixtures.stored import read_mixture
from pipeline.results.chunks import read_chunk
from pipeline.results.held_out import read_held_out
from pipeline.tables import COLUMNS, ORIGIN_COLUMNS, read_table

STORED = Path(__file__).with_name("version_1")
TINY = STORED / "results" / "tiny"
IMPLIED = {
    **{"estimator": "auto", "feedback": "analog", "feedback_bits": None},
    **{"power_limit": "total", "utility": "sum_rate"},
}


@pytest.mark.parametrize("table", COLUMNS)
def test_a_table_keeps_every_cell_and_gains_what_it_implied(table):
    with (TINY / f"{table}.csv").open(newline="") as file:
        stored = list(csv.DictReader(file))
    rows = read_table(TINY / f"{table}.csv")
    assert len(rows) == len(stored) == len(fddp.load(STORED / "results", table)) > 0
    for row, cells in zip(rows, stored, strict=True):
        assert list(row) == [*COLUMNS[table], *ORIGIN_COLUMNS] and IMPLIED.items() <= row.items()
        assert all(row[name] == type(row[name])(text) for name, text in cells.items())


def test_the_other_files_open():
    first = read_table(TINY / "sum_rates.csv")[0]
    assert (first["antennas"], first["components"], first["scaled_to_limit"]) == (4, 2, 0)
    (path,) = TINY.glob("chunks/perfect_csi-gaussian-dft-*/0-2.h5")
    assert first["sum_rate"] == pytest.approx(read_chunk(path).means[:, 0, 0].mean())
    assert read_channel_set(TINY / "channels.h5").training.shape == (96, 4)
    assert read_held_out(TINY / "held_out.h5").channels.shape == (24, 4)
    assert sorted(read_mixture(TINY / "mixture.h5").weights) == sorted(
        read_bank(TINY / "bank.h5").weights
    )


def test_the_study_runs_again_in_its_folder_to_the_same_rates(fresh):
    shutil.copytree(STORED, fresh.path, dirs_exist_ok=True)
    command = fresh.command("tables")
    shutil.copy(STORED / "study.yaml", fresh.path)
    assert yaml.safe_load((fresh.path / "study.yaml").read_text())["setups"] == 2
    fresh.call(command)
    for table in COLUMNS:
        before, after = (
            read_table(f / f"{table}.csv") for f in (TINY, fresh.path / "results/tiny")
        )
        for old, new in zip(before, after, strict=True):
            kept = {k: v for k, v in old.items() if isinstance(v, float | int)}
            assert all(new[key] == value for key, value in old.items() if isinstance(value, str))
            kept |= {key: new[key] for key in ("seconds", "format_version") if key in new}
            # SIWMMSE works in single precision.
            assert {key: new[key] for key in kept} == pytest.approx(kept, rel=1e-3, abs=1e-4)


def test_a_newer_format_is_refused(tmp_path):
    stored = shutil.copytree(TINY, tmp_path / "tiny")
    chunk = next(stored.glob("chunks/*/*.h5"))
    for path, read in ((chunk, read_chunk), (stored / "held_out.h5", read_held_out)):
        with h5py.File(path, "r+") as file:
            file.attrs["format_version"] = 9
        with pytest.raises(InputError, match=f"{path.name}: has format version 9.*Upgrade"):
            read(path)
    (stored / "provenance.json").write_text('{"format_version": 9}')
    with pytest.raises(InputError, match="has format version 9.*Upgrade"):
        read_table(stored / "sum_rates.csv")
