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
from pipeline.runners.snakemake.locks import release_stale_locks
from pipeline.runners.snakemake.slurm import watch_slurm
from pipeline.runners.snakemake.terminal import Terminal

_STARTED = time.time()


def plan_study(workflow: Any, config: dict[str, Any]) -> Plan:
    """The plan for the Snakefile's `workflow` and `config`."""
    gc.set_threshold(100_000)  # Snakemake keeps what it allocates, so collecting only costs time
    # A study folder's own config/ counts; that of a workflow which uses this as a module does not.
    is_module = workflow.modifier.base_snakefile is not None
    home = HOME if is_module else Path(workflow.main_snakefile).parent
    if workflow.is_main_process and not is_module:
        release_stale_locks()
    try:
        return Plan(*load_study(_layers(workflow.config_settings, config), home))
    except InputError as error:
        sys.exit(error_line(error))


def start_run(workflow: Any, terminal: Terminal) -> None:
    """Call when the jobs are known, before the first one starts."""
    _drop_default_rate_limit(workflow)
    watch_slurm(workflow)
    # On macOS, forking after the system's libraries have loaded is not safe.
    if workflow.local_exec and sys.platform == "linux":
        with suppress(OSError):  # the jobs then start by themselves
            _start_job_server()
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
    """Snakemake's limit of 100 jobs a second starts an endless chain of timers with every job.

    After a few hundred jobs they take a fifth of a core. A limit that the user sets is kept.
    """
    limiter = getattr(workflow.scheduler, "job_rate_limiter", None)
    if limiter is not None and (limiter.max_jobs, limiter.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


def repeat_errors(plan: Plan) -> None:
    """End a failed run with the jobs' own messages, which Snakemake's output buries."""
    if messages := errors_since(plan.results, _STARTED):
        atexit.register(print, *messages[:10], sep="\n", file=sys.stderr)


def _layers(given: Any, config: dict[str, Any]) -> list[Layer]:
    if config == given.overwrite_config:
        # Read again, because Snakemake drops repeated keys and takes 1e-4 for text and 010 for 8.
        layers = [Layer.from_file(Path(path)) for path in given.configfiles]
        rest, where = dict(given.config), "--config"
    else:
        layers, rest, where = [], dict(config), "config"
    if "study" in rest:
        layers.append(Layer.from_file(Path(str(rest.pop("study")))))
    return [*layers, Layer(rest, where)]
