"""What a run shows: a progress bar, warnings and errors, and at the end the headline.

Snakemake's own log is in .snakemake/log, and `-p` brings it back to the terminal.
"""

import atexit
import logging
import os
import shutil
import sys
import threading
import time
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from pipeline.planning.commands import ERASE_LINE
from pipeline.planning.plan import Plan
from pipeline.planning.resources import expected_seconds

BAR_WIDTH = 30
REDRAW_SECONDS = 0.5
LINES_IN_A_FILE = 10
WORTH_SHOWING = (
    "Nothing to be done",
    "Terminating",
    "Will exit",
    "Trying to restart",
    "Waiting at",
)


class Progress:
    """The share of a run's work that is done, from each job's expected CPU seconds."""

    def __init__(self, costs: dict[int, float], cores: float) -> None:
        self.costs, self.cores = costs, cores
        self.total = sum(costs.values())
        self.running: dict[int, float] = {}  # the seconds that each has had of a core
        self.finished_jobs, self.finished_cost, self.elapsed = 0, 0.0, 0.0

    def start(self, job: int) -> None:
        if job in self.costs:
            self.running[job] = 0.0

    def finish(self, job: int) -> None:
        if self.running.pop(job, None) is not None:
            self.finished_jobs += 1
            self.finished_cost += self.costs[job]

    def advance(self, seconds: float) -> None:
        self.elapsed += seconds
        for job in self.running:
            self.running[job] += seconds * min(self.cores / len(self.running), 1)

    @property
    def share(self) -> float:
        under_way = sum(min(had, 0.9 * self.costs[job]) for job, had in self.running.items())
        return min((self.finished_cost + under_way) / self.total, 1)

    def __str__(self) -> str:
        text = f"{self.share:4.0%}  {self.finished_jobs} of {len(self.costs)} jobs"
        if self.share < 0.03 or self.finished_jobs == len(self.costs):
            return text
        return f"{text}, about {_duration(self.elapsed * (1 / self.share - 1))} left"


class Terminal(logging.Filter):
    """A filter on Snakemake's stream handler, which follows the records that it holds back."""

    def __init__(self, workflow: Any, plan: Plan) -> None:
        super().__init__()
        self.workflow, self.plan = workflow, plan
        self.progress: Progress | None = None
        self.is_attached, self.is_executing, self.is_tty = False, False, sys.stderr.isatty()
        self._lock, self._ended, self._lines = threading.Lock(), threading.Event(), 0
        # A workflow that uses this one as a module keeps its own output.
        if workflow.is_main_process and workflow.modifier.base_snakefile is None:
            self._attach()

    def _attach(self) -> None:
        """Take over, unless a flag asks otherwise. Queries such as --summary go through."""
        asked = self.workflow.output_settings
        if asked.dryrun or asked.verbose or asked.printshellcmds or asked.quiet or asked.debug_dag:
            return
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.filters.insert(0, self)
                self.is_attached = True

    def start(self) -> None:
        """Call when the jobs are known."""
        if not self.is_attached:
            return
        jobs, is_local = self.workflow.dag.needrun_jobs(), self.workflow.local_exec
        costs = {j.jobid: expected_seconds(self.plan, j.rule.name, j.wildcards) for j in jobs}
        # On a cluster a submitted job may still be waiting, so only its end counts.
        self.progress = Progress(costs, (os.cpu_count() or 1) if is_local else 0)
        self.is_executing = True
        threading.Thread(target=self._keep_drawing, args=[self.progress], daemon=True).start()
        atexit.register(self.stop)

    def stop(self) -> None:
        with self._lock:
            if not self._ended.is_set():
                self._ended.set()
                self._erase()

    def succeed(self) -> None:
        self.stop()
        if self.progress:
            seconds = _duration(self.progress.elapsed)
            print(f"{len(self.progress.costs)} jobs done in {seconds}.", file=sys.stderr)
            self._conclude()

    def filter(self, record: logging.LogRecord) -> bool:
        event, text = getattr(record, "event", None), str(record.msg)
        self.is_executing |= event == LogEvent.WORKFLOW_STARTED
        if text.startswith("Nothing to be done"):
            atexit.register(self._conclude)
        is_shown = record.levelno >= logging.WARNING or text.startswith(WORTH_SHOWING)
        with self._lock:
            if self.progress and event == LogEvent.JOB_INFO:
                self.progress.start(vars(record)["jobid"])
            if self.progress and event == LogEvent.JOB_FINISHED:
                self.progress.finish(vars(record)["job_id"])
            if is_shown:
                self._erase()
        return is_shown or not self.is_executing

    def _conclude(self) -> None:
        """The headline and the report's path, if the report is among the targets."""
        for job in (job for job in self.workflow.dag.jobs if job.rule.name == "write_report"):
            print(Path(job.output.headline).read_text(encoding="utf-8").strip(), file=sys.stderr)
            print(f"Report: {Path(job.output.page).absolute()}", file=sys.stderr)

    def _keep_drawing(self, progress: Progress) -> None:
        last = time.monotonic()
        while not self._ended.wait(REDRAW_SECONDS):
            with self._lock:
                progress.advance(time.monotonic() - last)
                last = time.monotonic()
                if not self._ended.is_set():
                    self._draw(progress)

    def _draw(self, progress: Progress) -> None:
        if self.is_tty:
            bar = ("#" * round(progress.share * BAR_WIDTH)).ljust(BAR_WIDTH, ".")
            line = f"[{bar}] {progress}"[: shutil.get_terminal_size().columns - 1]
            print(ERASE_LINE + line, end="", file=sys.stderr, flush=True)
        elif (step := int(progress.share * LINES_IN_A_FILE)) > self._lines:
            self._lines = step
            print(progress, file=sys.stderr, flush=True)

    def _erase(self) -> None:
        if self.is_tty and self.progress:
            print(ERASE_LINE, end="", file=sys.stderr, flush=True)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
