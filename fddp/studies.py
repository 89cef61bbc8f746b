"""A study in one call."""

import json
import warnings
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, Any

from channel_models.bank import read_bank
from fddp.parallel import Task
from fddp.workspace import Workspace, open_workspace
from pipeline.jobs.evaluation import evaluate as evaluate_chunk
from pipeline.planning.plan import split_setups
from pipeline.results.cautions import input_cautions
from pipeline.results.csv_files import COLUMNS, PROVENANCE, read_provenance
from pipeline.results.gathering import write_tables

if TYPE_CHECKING:
    import pandas as pd

TASKS_PER_PROCESS = 6


def evaluate(
    source: Any = None, *, jobs: int | None = None, progress: bool = True, **settings: Any
) -> "pd.DataFrame":
    """The sum rates of a study, as the workflow computes them: `scenario` and sum_rates.csv.

    source    a scenario's name or a list of them, an export's path, channels (N, M), a Bank, or
              a study's YAML file
    settings  any key of a study or a scenario. A function, a pilot matrix (M, T) or a dict of
              them by name may stand where the name of a stage does. With `results`, all tables
              are also written to that folder, for `fddp.load`.
    jobs      processes, by default one for each core

    Banks, pilots and codebooks are kept in the cache folder, so each is made once.
    """
    from fddp.frames import as_frame

    is_kept = "results" in settings
    with open_workspace("fddp.evaluate", source, settings, jobs, progress) as work:
        work.learn()
        chunks = {name: _tasks(work, name, is_traced=is_kept) for name in work.names}
        work.runner.run([task for tasks in chunks.values() for task in tasks], "rates")
        root = Path(work.plan.results) if is_kept else work.scratch
        for name, tasks in chunks.items():
            _tabulate(work, root / name, tasks, list(COLUMNS) if is_kept else ["sum_rates"])
        table = as_frame(root / name for name in work.names)
        records = {name: read_provenance(root / name / PROVENANCE) for name in work.names}
    for name, record in records.items():
        for caution in input_cautions(record):
            warnings.warn(f"scenario '{name}': {caution}", stacklevel=2)
    return table


def _tasks(work: Workspace, name: str, is_traced: bool) -> list[Task]:
    plan, setups = work.plan, work.plan.scenarios[name].setups
    curves = sum(len(plan.series[each]) for each in work.names)
    size = ceil(setups * curves / (TASKS_PER_PROCESS * work.runner.processes))
    return [
        Task(
            evaluate_chunk,
            name,
            vars(work.link_files(name, series))
            | {
                "chunk": work.scratch / name / "chunks" / key / f"{first}-{stop}.h5",
                "settings": {"series": vars(series), "setups": [first, stop]},
                "is_traced": is_traced,
            },
        )
        for key, series in plan.series[name].items()
        for first, stop in split_setups(setups, min(size, plan.scenarios[name].setups_per_job), [])
    ]


def _tabulate(work: Workspace, folder: Path, tasks: list[Task], tables: list[str]) -> None:
    # In a folder that the workflow uses too, this makes it gather its own tables again.
    for stamp in folder.glob("settings/tables-*.json"):
        stamp.unlink()
    write_tables(
        read_bank(work.bank(folder.name)),
        [task.arguments["chunk"] for task in tasks],
        json.loads(work.plan.settings(folder.name, "tables")),
        {table: folder / f"{table}.csv" for table in tables},
        folder / PROVENANCE,
    )
