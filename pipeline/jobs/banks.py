"""Jobs that write a scenario's bank."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from channel_models import readers
from channel_models.bank import read_bank, write_bank, write_bank_mat
from channel_models.mixtures import stored
from pipeline.results.provenance import file_checksum, versions


def extract_bank(mixture: Path, bank: Path) -> None:
    """Write the covariances and the weights of a fitted mixture as a bank."""
    write_bank(bank, stored.extract_bank(stored.read_mixture(mixture)))


def import_covariances(covariances: Path, bank: Path, settings: dict[str, Any]) -> None:
    """Write a user's file of covariances as a bank, with a record of its origin."""
    imported = readers.read_covariances(covariances, settings["variable"])
    record = {
        "source": f"covariances {covariances.name}",
        "input_sha256": file_checksum([covariances]),
        "settings": {"channels": settings},
        "versions": versions(),
    }
    write_bank(bank, replace(imported, attributes=imported.attributes | record))


def export_bank(bank: Path, mat: Path) -> None:
    """Write a bank as a MAT file."""
    write_bank_mat(mat, read_bank(bank))
