"""A study in one call."""

import json
import warnings
from itertools import chain, islice
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, Any

from channel_models.bank import read_bank
from fddp.keywords import takes_keys
from fddp.workspace import Workspace, open_workspace
from pipeline.config.faults import worth_reading
from pipeline.planning.costs import setup_seconds, setups_per_job
from pipeline.planning.plan import split_setups
from pipeline.results.cautions import input_cautions
from pipeline.results.csv_files import COLUMNS, PROVENANCE, read_provenance
from pipeline.results.gathering import write_tables

if TYPE_CHECKING:
    import pandas as pd

TASKS_PER_PROCESS = 6
LEAST_TASK_SECONDS = 0.1


@takes_keys(results=None, scenarios=None)
def evaluate(
    source: Any = None, *, jobs: int | None = None, progress: bool = True, **settings: Any
) -> "pd.DataFrame":
    """Simulate a study, and return its sum rates. They are the numbers that the workflow gives.

    Every config key is a keyword, and is listed under "Other Parameters". Your own function, a
    pilot matrix (M, T), or a dict of them by name may stand where the name of a stage does. Tables
    are written only if `results` is given. Banks, pilots and codebooks are kept in the cache
    folder, so that each is made once.

    Parameters
    ----------
    source : str, path, list, array or Bank
        The channels: the names of scenarios, the path of an export, an array of N channels of M
        antennas (N, M), an array with further `axes`, a `Bank`, or the YAML file of a study.
    jobs : int, optional
        The number of processes. By default there is one for each core.
    progress : bool
        Whether a terminal or a notebook gets a progress bar.

    Returns
    -------
    pandas.DataFrame
        A row for each combination of the settings, with `scenario` and the columns of
        sum_rates.csv. `sum_rate` is in bits per channel use, and `ci95` is its 95% interval.

    Examples
    --------
    >>> import fddp, numpy as np
    >>> white = fddp.Bank(np.eye(8)[None], np.ones(1))
    >>> table = fddp.evaluate(white, precoders="rzf", users=2, pilots=[2, 8], power_db=20)
    >>> table[["pilots", "sum_rate"]].round()
       pilots  sum_rate
    0       2       ...
    1       8       ...
    """
    try:
        table, records = _evaluate(source, jobs, progress, settings)
    except Exception as error:
        raise error.with_traceback(worth_reading(error))  # noqa: B904 (it is the same error)
    for name, record in records.items():
        for caution in input_cautions(record):
            warnings.warn(f"scenario '{name}': {caution}", stacklevel=2)
    return table


def _evaluate(
    source: Any, jobs: int | None, progress: bool, settings: dict[str, Any]
) -> tuple["pd.DataFrame", dict[str, Any]]:
    """Return the table, and each scenario's provenance."""
    from fddp.frames import as_frame

    is_kept = settings.get("results") is not None
    with open_workspace("fddp.evaluate", source, settings, jobs, progress) as work:
        chunks = {name: _chunks(work, name) for name in work.names}
        made = iter(work.make(chain(*chunks.values()), is_traced=is_kept))
        root = Path(work.plan.results) if is_kept else work.scratch
        for name, each in chunks.items():
            tables = list(COLUMNS) if is_kept else ["sum_rates"]
            _tabulate(work, root / name, list(islice(made, len(each))), tables)
        records = {name: read_provenance(root / name / PROVENANCE) for name in work.names}
        return as_frame(root / name for name in work.names), records


def _chunks(work: Workspace, name: str) -> list[str]:
    """Return a scenario's chunks, small enough to keep all processes busy but worth their start."""
    plan, scenario, chunks = work.plan, work.plan.scenarios[name], list[str]()
    curves = sum(len(plan.series[each]) for each in work.names)
    share = scenario.setups * curves / (TASKS_PER_PROCESS * work.runner.processes)
    for key, series in plan.series[name].items():
        size = ceil(max(share, LEAST_TASK_SECONDS / setup_seconds(scenario, series)))
        ranges = split_setups(scenario.setups, min(size, setups_per_job(scenario, series)), [])
        chunks += [f"{plan.results}/{name}/chunks/{key}/{a}-{b}.h5" for a, b in ranges]
    return chunks


def _tabulate(work: Workspace, folder: Path, chunks: list[Path], tables: list[str]) -> None:
    # In a folder that the workflow uses too, this makes it gather its own tables again.
    for stamp in folder.glob("settings/tables-*.json"):
        stamp.unlink()
    write_tables(
        read_bank(work.bank(folder.name)),
        chunks,
        json.loads(work.plan.settings(folder.name, "tables")),
        {table: folder / f"{table}.csv" for table in tables},
        folder / PROVENANCE,
    )
