"""Where Snakemake hands over: from its config to a plan, or to one line about what is wrong."""

import atexit
import gc
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from channel_models.errors import InputError
from pipeline.config.loading import Layer, load_study
from pipeline.locations import HOME
from pipeline.planning.commands import (
    KEEP_FREED_MEMORY,
    ONE_THREAD,
    SERVER_VARIABLE,
    error_line,
    errors_since,
)
from pipeline.planning.plan import Plan
from pipeline.runners.snakemake.internals import convenience
from pipeline.runners.snakemake.locks import release_stale_locks
from pipeline.runners.snakemake.slurm import watch_slurm
from pipeline.runners.snakemake.terminal import Terminal, end_with

MAX_MESSAGES = 5
_STARTED = time.time()


def plan_study(workflow: Any, config: dict[str, Any]) -> Plan:
    """Return the plan for the Snakefile's `workflow` and `config`, or exit with one line."""
    gc.set_threshold(100_000)  # Snakemake keeps what it allocates, so collecting only costs time
    home, layers = HOME, [Layer(config, "config")]
    try:
        with convenience("a study folder's own defaults and the release of stale locks"):
            # The config/ of a workflow that uses this one as a module does not count.
            if workflow.modifier.base_snakefile is None:
                home = Path(workflow.main_snakefile).parent
                if workflow.is_main_process:
                    release_stale_locks()
        with convenience("reading the config as it was typed"):
            if config == workflow.config_settings.overwrite_config:
                layers = _as_typed(workflow.config_settings)
        rest = dict(layers[-1].settings)
        named = [Layer.from_file(Path(str(rest.pop("study"))))] if "study" in rest else []
        return Plan(*load_study([*layers[:-1], *named, Layer(rest, layers[-1].where)], home))
    except InputError as error:
        sys.exit(error_line(error))


def start_run(workflow: Any, terminal: Terminal) -> None:
    """Prepare the run. Call this when the jobs are known, before the first one starts."""
    with convenience("its quickest scheduling"):
        _drop_default_rate_limit(workflow)
    with convenience("the watch on Slurm's queue"):
        watch_slurm(workflow)
    with convenience("the job server"), suppress(OSError):  # the jobs then start by themselves
        # On macOS, forking after the system's libraries have loaded is not safe.
        if workflow.local_exec and sys.platform == "linux":
            _start_job_server()
    with convenience("the progress bar"):
        terminal.start()


def _start_job_server() -> None:
    folder = tempfile.mkdtemp(prefix="fddp-")  # only this user can reach the socket
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(f"{folder}/jobs")
        listener.listen(socket.SOMAXCONN)
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", "pipeline.jobs.server", str(listener.fileno())],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            env=os.environ | KEEP_FREED_MEMORY | ONE_THREAD,
        )
    atexit.register(server.communicate)
    os.environ[SERVER_VARIABLE] = f"{folder}/jobs"


def _drop_default_rate_limit(workflow: Any) -> None:
    """Remove Snakemake's limit of 100 jobs a second, but keep one that the user has set.

    It starts an endless chain of timers with each job, which soon take a fifth of a core.
    """
    limiter = getattr(workflow.scheduler, "job_rate_limiter", None)
    if limiter is not None and (limiter.max_jobs, limiter.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


def repeat_errors(plan: Plan) -> None:
    """End a failed run with the jobs' own messages, which Snakemake's output buries."""
    if messages := errors_since(plan.results, _STARTED):
        logs = Path(plan.results, "logs")
        end_with(f"The run has failed. Each job's log is in {logs}.", *messages[:MAX_MESSAGES])


def _as_typed(given: Any) -> list[Layer]:
    """Read the config files and `--config` again, since Snakemake changes what they say.

    It drops repeated keys, and takes 1e-4 for text, 010 for 8 and 2031_02_03 for a number.
    """
    flags = dict(given.config)
    for entry in given.config_args or ():
        key, _, text = entry.partition("=")
        if type(flags.get(key)) in (int, float):
            flags[key] = text.strip("'\"")
    return [*(Layer.from_file(Path(path)) for path in given.configfiles), Layer(flags, "--config")]
