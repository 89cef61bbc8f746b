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
    read_frame,
    read_provenance,
)


def load(results: str | os.PathLike[str] = "results", table: str = "sum_rates") -> pd.DataFrame:
    """Read a table of a finished study.

    Parameters
    ----------
    results : str or path
        A study's folder of results, or the folder of one scenario in it.
    table : str
        `sum_rates`, `setup_rates`, `user_rates`, `rate_quantiles`, `instance` or `convergence`.

    Returns
    -------
    pandas.DataFrame
        The rows of all scenarios. The columns are `scenario`, the keys of its `sweep`, and those of
        the CSV file. A table of an earlier release gets today's columns.

    Examples
    --------
    >>> import numpy as np
    >>> import fddp
    >>> white = fddp.Bank(np.eye(4)[None], np.ones(1))
    >>> _ = fddp.evaluate(white, precoders="rzf", pilots=2, power_db=[0, 10], results="out")
    >>> fddp.load("out").power_db.tolist()
    [0.0, 10.0]
    """
    folder = Path(results).expanduser()
    if (name := table.removesuffix(".csv")) not in COLUMNS:
        raise InputError(f"table: '{table}' is unknown. {suggest(name, COLUMNS)}")
    found = sorted(folder.glob(PROVENANCE)) or sorted(folder.glob(f"*/{PROVENANCE}"))
    if not found:
        raise InputError(f"{folder}: holds no results. Check the path, or run the study first.")
    return as_frame([path.parent for path in found], name)


def as_frame(folders: Iterable[Path], table: str = "sum_rates") -> pd.DataFrame:
    """Return one table of these scenarios' folders, with their names and their swept values."""
    frames, own = [], [*COLUMNS[table], *ORIGIN_COLUMNS]
    for folder in folders:
        swept = read_provenance(folder / PROVENANCE)["settings"]["evaluation"].get("swept", {})
        added = {key: value for key, value in swept.items() if key not in own}
        frame = read_frame(folder / f"{table}.csv")
        frames.append(frame.assign(scenario=folder.resolve().name, **added))
    frame = pd.concat([each for each in frames if len(each)] or frames, ignore_index=True)
    return frame[[*frame.columns.drop(own), *own]]
