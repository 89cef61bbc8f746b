"""A study in one call."""

import json
import warnings
from itertools import chain, islice
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, Any

from channel_models.bank import read_bank
from fddp.workspace import Workspace, open_workspace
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
        chunks = {name: _chunks(work, name) for name in work.names}
        made = iter(work.make(chain(*chunks.values()), is_traced=is_kept))
        root = Path(work.plan.results) if is_kept else work.scratch
        for name, each in chunks.items():
            tables = list(COLUMNS) if is_kept else ["sum_rates"]
            _tabulate(work, root / name, list(islice(made, len(each))), tables)
        table = as_frame(root / name for name in work.names)
        records = {name: read_provenance(root / name / PROVENANCE) for name in work.names}
    for name, record in records.items():
        for caution in input_cautions(record):
            warnings.warn(f"scenario '{name}': {caution}", stacklevel=2)
    return table


def _chunks(work: Workspace, name: str) -> list[str]:
    """Return a scenario's chunks, cut small enough to keep all processes busy."""
    plan, scenario = work.plan, work.plan.scenarios[name]
    curves = sum(len(plan.series[each]) for each in work.names)
    size = ceil(scenario.setups * curves / (TASKS_PER_PROCESS * work.runner.processes))
    return [
        f"{plan.results}/{name}/chunks/{series}/{first}-{stop}.h5"
        for series in plan.series[name]
        for first, stop in split_setups(scenario.setups, min(size, scenario.setups_per_job), [])
    ]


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
