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

from tqdm import tqdm

from pipeline.planning.commands import QUIET_VARIABLE, error_of
from pipeline.planning.plan import Plan
from pipeline.planning.resources import expected_seconds
from pipeline.runners.snakemake.internals import convenience

BAR = {"bar_format": "[{bar:30}] {desc}", "ascii": ".#", "leave": False, "disable": None}
REDRAW_SECONDS = 0.5
LINES_IN_A_FILE = 10
WORTH_SHOWING = ("Nothing to be", "Terminating", "Will exit", "Trying to restart", "Waiting at")

_ending: list[str] = []


def end_with(*lines: str) -> None:
    """Print these lines last of all, and in place of Snakemake's own account of the failure."""
    _ending.extend(lines)
    atexit.register(print, *lines, sep="\n", file=sys.stderr)


class Progress:
    """The share of a run's work that is done, from each job's expected CPU seconds."""

    def __init__(self, costs: dict[int, float], cores: float) -> None:
        self.costs, self.cores = costs, cores
        self.total = sum(costs.values())
        self.running: dict[int, float] = {}  # the seconds that each has had of a core
        self.finished_jobs, self.finished_cost, self.elapsed = 0, 0.0, 0.0

    def start(self, job: int) -> None:
        """Note that a job has started."""
        if job in self.costs:
            self.running[job] = 0.0

    def finish(self, job: int) -> None:
        """Note that a job has finished."""
        if self.running.pop(job, None) is not None:
            self.finished_jobs += 1
            self.finished_cost += self.costs[job]

    def advance(self, seconds: float) -> None:
        """Share so many seconds of the cores among the running jobs."""
        self.elapsed += seconds
        for job in self.running:
            self.running[job] += seconds * min(self.cores / len(self.running), 1)

    @property
    def share(self) -> float:
        """The part of the work that is done. A running job counts for at most nine tenths."""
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
        self.is_attached, self.is_executing = False, False
        self._lock, self._ended = threading.Lock(), threading.Event()
        self._bar, self._errors, self._has_explained = tqdm(disable=True), list[str](), False
        with convenience("the short output"):
            self._attach()

    def _attach(self) -> None:
        """Take over, unless a flag asks otherwise. Queries such as --summary go through."""
        from snakemake.logging import logger

        # A workflow that uses this one as a module keeps its own output.
        if not self.workflow.is_main_process or self.workflow.modifier.base_snakefile is not None:
            return
        asked = self.workflow.output_settings
        if asked.dryrun or asked.verbose or asked.printshellcmds or asked.quiet or asked.debug_dag:
            return
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.filters.insert(0, self)
                self.is_attached = True
        atexit.register(self._show_errors)

    def start(self) -> None:
        """Start the progress bar. Call this when the jobs are known."""
        if not self.is_attached:
            return
        self.is_executing = True
        jobs, is_local = self.workflow.dag.needrun_jobs(), self.workflow.local_exec
        costs = {j.jobid: expected_seconds(self.plan, j.rule.name, j.wildcards) for j in jobs}
        # On a cluster a submitted job may still be waiting, so only its end counts.
        self.progress = Progress(costs, (os.cpu_count() or 1) if is_local else 0)
        columns, rows = shutil.get_terminal_size()  # tqdm hides where a terminal states no size
        self._bar = tqdm(total=1, ncols=columns - 1, nrows=rows, **BAR)
        if is_local:
            os.environ[QUIET_VARIABLE] = "1"
        threading.Thread(target=self._keep_drawing, args=[self.progress], daemon=True).start()
        atexit.register(self.stop)

    def stop(self) -> None:
        """Remove the progress bar."""
        with self._lock:
            self._ended.set()
            self._bar.close()

    def succeed(self) -> None:
        """End a run whose jobs are all done."""
        self.stop()
        self._errors.clear()  # retries have mended them
        if self.progress:
            seconds = _duration(self.progress.elapsed)
            print(f"{len(self.progress.costs)} jobs done in {seconds}.", file=sys.stderr)
            self._conclude()

    def filter(self, record: logging.LogRecord) -> bool:
        """Follow one of Snakemake's log records, and return whether to show it."""
        details, text = vars(record), str(record.msg)
        event = str(details.get("event"))
        self.is_executing |= event == "workflow_started"
        if text.startswith("Nothing to be done"):
            atexit.register(self._conclude)
        is_shown = record.levelno >= logging.WARNING or text.startswith(WORTH_SHOWING)
        with self._lock:
            if self.progress and event == "job_info":
                self.progress.start(details.get("jobid", -1))
            if self.progress and event == "job_finished":
                self.progress.finish(details.get("job_id", -1))
            if is_shown:
                self._bar.clear()
            if self.progress and record.levelno >= logging.ERROR:
                return self._is_news(event, details)
        return is_shown or not self.is_executing

    def _is_news(self, event: str, details: dict[str, Any]) -> bool:
        """Return whether to show an error now. Snakemake tells each several times, at length."""
        if event not in ("job_error", "group_error"):
            self._errors.append(str(details["msg"]))
            return False
        jobs = details.get("job_error_info", [details])
        messages = [error_of(Path(log)) for job in jobs for log in job.get("log", ())]
        if (message := next(filter(None, messages), None)) and not self._has_explained:
            self._has_explained = True  # the others wait for the end of the run
            print(message, file=sys.stderr)
        if event == "group_error" and not (message or _ending):  # Snakemake would list all its jobs
            logs = " and ".join(map(str, details.get("aux_logs", ()))) or ".snakemake/log"
            print(f"{details['msg']}, perhaps for memory or time. See {logs}.", file=sys.stderr)
        is_in_a_group = event == "group_error" or details.get("indent")
        return not (message or is_in_a_group or _ending)

    def _show_errors(self) -> None:
        if self._errors and not _ending:
            print(*dict.fromkeys(self._errors), sep="\n", file=sys.stderr)

    def _conclude(self) -> None:
        """Print the headline and the report's path, if the report is among the targets."""
        with convenience("the headline"):
            for job in (job for job in self.workflow.dag.jobs if job.rule.name == "write_report"):
                headline = Path(job.output.headline).read_text(encoding="utf-8").strip()
                print(f"{headline}\nReport: {Path(job.output.page).absolute()}", file=sys.stderr)

    def _keep_drawing(self, progress: Progress) -> None:
        started, lines = time.monotonic(), 0
        while not self._ended.wait(REDRAW_SECONDS):
            with self._lock:
                progress.advance(time.monotonic() - started - progress.elapsed)
                if not self._bar.disable:
                    self._bar.n = progress.share
                    self._bar.set_description_str(str(progress))
                elif (step := int(progress.share * LINES_IN_A_FILE)) > lines:
                    lines = step
                    print(progress, file=sys.stderr, flush=True)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
