"""Read a scenario's tables as lists of dicts."""

from pipeline.results.csv_files import (
    COLUMNS,
    FORMAT_VERSION,
    ORIGIN_COLUMNS,
    PROVENANCE,
    check_table,
    iterate_table,
    read_provenance,
    read_table,
)

__all__ = [
    "COLUMNS",
    "FORMAT_VERSION",
    "ORIGIN_COLUMNS",
    "PROVENANCE",
    "check_table",
    "iterate_table",
    "read_provenance",
    "read_table",
]
