"""The jobs that write the derived tables."""

from pathlib import Path
from typing import Any

from pipeline.jobs.stamps import stamp_settings
from pipeline.reproduction import comparison
from pipeline.results.csv_files import as_csv, write_text
from pipeline.results.differences import differences_csv
from pipeline.results.lookup import Results


def compare_precoders(provenance: Path, differences: Path) -> None:
    """Write the paired difference between each two precoders of a scenario."""
    write_text(differences, differences_csv(Results(provenance.parent)))


def compare_with_paper(provenance: Path, **outputs: Path) -> None:
    """Write the tables that set a scenario beside the paper."""
    results = Results(provenance.parent)
    for table, path in outputs.items():
        write_text(path, comparison.paper_csv(results, table))


def summarise_published(
    provenances: list[Path], summary: Path, stamp: Path, settings: dict[str, Any]
) -> None:
    """Write one table that ranks these scenarios by their distance from the paper's curves."""
    rows = [row for path in provenances for row in comparison.summary_rows(Results(path.parent))]
    write_text(summary, as_csv(comparison.SUMMARY_COLUMNS, comparison.closest_first(rows)))
    stamp_settings(stamp, settings)
