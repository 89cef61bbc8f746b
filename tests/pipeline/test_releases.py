"""Studies that earlier releases stored open whole, and run again to the same rates."""

import csv
import json
import shutil
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from pipeline.tables import COLUMNS, ORIGIN_COLUMNS, read_provenance, read_table

import fddp
from channel_models.bank import read_bank
from channel_models.channel_set import read_channel_set
from channel_models.errors import InputError
from channel_models.mixtures.stored import read_mixture
from pipeline.results.chunks import read_chunk
from pipeline.results.held_out import read_held_out
from pipeline.results.learned import read_pilots
from pipeline.results.provenance import file_checksum

# By the format of their tables.
RELEASES = {version: Path(__file__).with_name(f"version_{version}") for version in (1, 2)}
TINY = RELEASES[1] / "results" / "tiny"
IMPLIED = {
    **{"estimator": "auto", "feedback": "analog", "feedback_bits": None},
    **{"power_limit": "total", "utility": "sum_rate", "nr_ports": None},
}


@pytest.mark.parametrize("version", RELEASES)
@pytest.mark.parametrize("table", COLUMNS)
def test_a_table_keeps_every_cell_and_gains_what_it_implied(table, version):
    path = RELEASES[version] / "results" / "tiny" / f"{table}.csv"
    with path.open(newline="") as file:
        stored = list(csv.DictReader(file))
    rows = read_table(path)
    assert len(rows) == len(stored) == len(fddp.load(path.parents[1], table)) > 0
    for row, cells in zip(rows, stored, strict=True):
        assert list(row) == [*COLUMNS[table], *ORIGIN_COLUMNS]
        assert all(row[name] == value for name, value in IMPLIED.items() if name not in cells)
        for name, text in cells.items():
            assert row[name] == (type(row[name])(text) if text else None)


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


def test_a_low_rank_bank_and_learned_pilots_open_to_the_stored_values():
    folder = RELEASES[2] / "results" / "tiny"
    with h5py.File(folder / "bank.h5", locking=False) as file:
        factors, floors = file["factors"][()], file["floors"][()]
    bank = read_bank(folder / "bank.h5")
    dense = factors @ factors.conj().mT + floors[:, None, None] * np.eye(4)
    assert bank.pick(np.arange(3)) == pytest.approx(dense, rel=1e-12)
    assert bank.checksum() == read_provenance(folder / "provenance.json")["bank_sha256"]
    (path,) = folder.glob("learned/*/pilots.h5")
    with h5py.File(path, locking=False) as file:
        assert np.array_equal(read_pilots(path), file["pilots"][()])
    chunks = [read_chunk(path) for path in folder.glob("chunks/*/*.h5")]
    assert sorted(chunk.means[:, 0, 0].mean() for chunk in chunks) == pytest.approx(
        sorted(row["sum_rate"] for row in read_table(folder / "sum_rates.csv"))
    )


@pytest.mark.parametrize("version", RELEASES)
def test_the_study_is_computed_again_in_its_folder_to_the_same_rates(fresh, version):
    stored, folder = RELEASES[version] / "results" / "tiny", fresh.path / "results" / "tiny"
    command = fresh.command("tables")
    shutil.copytree(RELEASES[version], fresh.path, dirs_exist_ok=True)
    old_chunks, started = set(fresh.chunks()), time.time()
    fresh.call(command)
    assert len(set(fresh.chunks()) - old_chunks) >= len(old_chunks) - 2  # references are shared
    assert all((folder / name).stat().st_mtime > started for name in ("bank.h5", "sum_rates.csv"))
    for table in COLUMNS:
        before, after = (read_table(each / f"{table}.csv") for each in (stored, folder))
        for old, new in zip(before, after, strict=True):
            kept = {k: v for k, v in old.items() if v is not None}
            kept = {k: v for k, v in kept.items() if k not in ("seconds", "format_version")}
            for name, value in kept.items():
                # The ascent that designs bank pilots amplifies rounding.
                tolerance = 1e-5 if old["pilot_design"] == "bank" else 1e-7
                # SIWMMSE works in single precision, and the quadrature's last digits differ by CPU.
                if old["precoder"] == "siwmmse" or name.startswith("expected"):
                    tolerance = 1e-3
                is_rounded = isinstance(value, float)
                close = pytest.approx(value, tolerance, tolerance / 10) if is_rounded else value
                assert new[name] == close, (table, name)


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


def test_nr_feedback_in_an_earlier_table_reported_the_antennas(tmp_path):
    folder = shutil.copytree(RELEASES[2] / "results" / "tiny", tmp_path / "tiny")
    table, record = folder / "sum_rates.csv", read_provenance(folder / "provenance.json")
    table.write_text(table.read_text().replace("lloyd", "nr_type2"))
    record["tables"][table.name] = file_checksum([table])
    (folder / "provenance.json").write_text(json.dumps(record))
    assert [row["nr_ports"] for row in read_table(table)] == [None, "antennas"] * 2
