"""The jobs from a scenario's source to its tables, each declared once.

    export or generator → channels → mixture → bank → pilots, codecs → chunks → tables

Snakemake runs them through rules/, and `fddp.evaluate` through `pipeline.runners.local`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pipeline.planning import resources
from pipeline.planning.plan import Plan
from pipeline.results.csv_files import COLUMNS, PROVENANCE

CHANNELS, MIXTURE, BANK = "channels.h5", "mixture.h5", "bank.h5"


@dataclass(frozen=True, eq=False)
class Job:
    """One kind of job. Its wildcards are the `scenario`, and any others in its outputs.

    Parameters
    ----------
    function : str
        What it runs, as `module:function` in `pipeline.jobs`. The function gets the inputs and
        outputs as keyword arguments, and `settings` if there are any.
    label : str
        What a progress bar calls its work.
    outputs : dict
        By argument, the files that it writes in the scenario's folder.
    reads : tuple of str
        The files that it reads there. Each is passed under its name without the ending.
    more_inputs : callable, optional
        Given the plan and the wildcards, returns the inputs that depend on them. A `Path` is a
        file of the user's, and text is the output of another job.
    stage : str, optional
        The stage of `Plan.settings` that it belongs to.
    sources : tuple of str
        The kinds of scenario that have this job.
    estimate : callable, optional
        Returns the megabytes and the seconds that it takes.

    Examples
    --------
    >>> fit_mixture.reads, fit_mixture.outputs
    (('channels.h5',), {'mixture': 'mixture.h5'})
    """

    function: str
    label: str
    outputs: dict[str, str]
    reads: tuple[str, ...] = ()
    more_inputs: Callable[[Plan, Any], dict[str, Any]] | None = None
    stage: str | None = None
    sources: tuple[str, ...] = ("file", "generator", "covariances")
    estimate: resources.Estimate | None = None

    def inputs(self, plan: Plan, wildcards: Any) -> dict[str, Any]:
        """Return by argument the file, or the list of files, that one such job reads."""
        folder = f"{plan.results}/{wildcards.scenario}"
        files = {name.partition(".")[0]: f"{folder}/{name}" for name in self.reads}
        return files | (self.more_inputs(plan, wildcards) if self.more_inputs else {})

    def settings(self, plan: Plan, wildcards: Any) -> str:
        """Return the settings of one such job as JSON, or no text if it takes none."""
        if hasattr(wildcards, "series"):
            return plan.link_settings(wildcards)
        return plan.settings(wildcards.scenario, self.stage) if self.stage else ""


import_channels = Job(
    "channels:import_channels",
    "channels",
    {"channels": CHANNELS},
    more_inputs=lambda plan, w: {"exports": plan.sources(w.scenario)},
    stage="channels",
    sources=("file",),
    estimate=resources.reading,
)
generate_channels = Job(
    "channels:generate_channels",
    "channels",
    {"channels": CHANNELS},
    stage="channels",
    sources=("generator",),
    estimate=resources.holding_channels,
)
fit_mixture = Job(
    "fitting:fit_mixture",
    "bank",
    {"mixture": MIXTURE},
    (CHANNELS,),
    stage="mixture",
    estimate=resources.fitting,
)
extract_bank = Job(
    "banks:extract_bank", "bank", {"bank": BANK}, (MIXTURE,), sources=("file", "generator")
)
import_covariances = Job(
    "banks:import_covariances",
    "bank",
    {"bank": BANK},
    more_inputs=lambda plan, w: {"covariances": plan.sources(w.scenario)[0]},
    stage="channels",
    sources=("covariances",),
    estimate=resources.reading,
)
extract_held_out = Job(
    "channels:extract_held_out",
    "channels",
    {"held_out": "held_out.h5"},
    (CHANNELS,),
    estimate=resources.holding_channels,
)
design_pilots = Job(
    "learning:design_pilots",
    "pilots",
    {"matrix": "learned/{series}/pilots.h5"},
    (BANK,),
    Plan.link_files,
    estimate=resources.learning,
)
learn_feedback = Job(
    "learning:learn_feedback",
    "codebooks",
    {"codec": "learned/{series}/codec.h5", "calibration": "learned/{series}/calibration.h5"},
    (BANK,),
    Plan.link_files,
    estimate=resources.learning,
)
evaluate = Job(
    "evaluation:evaluate",
    "rates",
    {"chunk": "chunks/{series}/{first}-{stop}.h5"},
    (BANK,),
    Plan.link_files,
    estimate=resources.evaluating,
)
tabulate = Job(
    "tabulation:tabulate",
    "tables",
    {table: f"{table}.csv" for table in COLUMNS} | {"provenance": PROVENANCE},
    (BANK,),
    lambda plan, w: {"chunks": plan.chunks(w.scenario)},
    stage="tables",
    estimate=resources.tabulating,
)

# In the order above, in which each job follows those that it reads from.
JOBS = [job for job in list(globals().values()) if isinstance(job, Job)]
