"""Jobs that write a scenario's bank."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from channel_models import readers
from channel_models.bank import read_bank, write_bank, write_bank_mat
from channel_models.mixtures import stored
from pipeline.results.provenance import file_checksum, versions


def extract_bank(mixture: Path, bank: Path) -> None:
    write_bank(bank, stored.extract_bank(stored.read_mixture(mixture)))


def import_covariances(covariances: Path, bank: Path, settings: dict[str, Any]) -> None:
    imported = readers.read_covariances(covariances, settings["variable"])
    record = {
        "source": f"covariances {covariances.name}",
        "input_sha256": file_checksum([covariances]),
        "settings": {"channels": settings},
        "versions": versions(),
    }
    write_bank(bank, replace(imported, attributes=imported.attributes | record))


def export_bank(bank: Path, mat: Path) -> None:
    write_bank_mat(mat, read_bank(bank))
