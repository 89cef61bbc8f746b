"""A study's tables in pandas."""

import os
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from channel_models.errors import InputError, suggest
from pipeline.results.csv_files import (
    COLUMNS,
    ORIGIN_COLUMNS,
    PROVENANCE,
    TYPES,
    iterate_table,
    read_provenance,
)


def load(results: str | os.PathLike[str] = "results", table: str = "sum_rates") -> pd.DataFrame:
    """A table of every scenario in a folder of results, or of the one scenario's folder.

    The columns are `scenario`, the settings in its `sweep`, and those of the CSV file. `table`
    may also be setup_rates, user_rates, rate_quantiles, instance or convergence.
    """
    folder = Path(results).expanduser()
    if (name := table.removesuffix(".csv")) not in COLUMNS:
        raise InputError(f"table: '{table}' is unknown. {suggest(name, COLUMNS)}")
    found = sorted(folder.glob(PROVENANCE)) or sorted(folder.glob(f"*/{PROVENANCE}"))
    if not found:
        raise InputError(f"{folder}: holds no results. Check the path, or run the study first.")
    return as_frame([path.parent for path in found], name)


def as_frame(folders: Iterable[Path], table: str = "sum_rates") -> pd.DataFrame:
    rows, added = [], {"scenario": None}
    for folder in folders:
        swept = read_provenance(folder / PROVENANCE)["settings"]["evaluation"].get("swept", {})
        names = {"scenario": folder.resolve().name} | swept
        rows += [names | row for row in iterate_table(folder / f"{table}.csv")]
        added |= dict.fromkeys(swept)
    own = [*COLUMNS[table], *ORIGIN_COLUMNS]
    frame = pd.DataFrame(rows, columns=[*(name for name in added if name not in own), *own])
    # A column of empty cells would hold objects.
    empty = [name for name in own if TYPES.get(name) is not str and frame[name].isna().all()]
    return frame.astype(dict.fromkeys(empty, float))
