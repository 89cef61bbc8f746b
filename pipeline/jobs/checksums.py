"""The job that notices a table which was truncated or edited after it was written."""

from pathlib import Path

from pipeline.results.csv_files import check_table


def check_tables(tables: list[Path], marker: Path) -> None:
    """Refuse any table whose checksum is not the one that provenance.json records."""
    for path in tables:
        check_table(path)
    marker.touch()
