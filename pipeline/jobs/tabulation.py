"""The job that gathers a scenario's chunks into its tables."""

import sys
from pathlib import Path
from typing import Any

from channel_models.bank import read_bank
from pipeline.results.cautions import input_cautions
from pipeline.results.csv_files import read_provenance
from pipeline.results.gathering import write_tables


def tabulate(
    bank: Path, chunks: list[Path], provenance: Path, settings: dict[str, Any], **tables: Path
) -> None:
    """Write the tables and provenance.json, and print the warnings about the input."""
    write_tables(read_bank(bank), chunks, settings, tables, provenance)
    for caution in input_cautions(read_provenance(provenance)):
        print(f"Warning: scenario '{provenance.parent.name}': {caution}", file=sys.stderr)
