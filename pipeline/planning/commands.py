"""The shell command of a job, and the messages that failed jobs leave behind."""

import inspect
import json
import shlex
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from pipeline.locations import PACKAGE

ERROR_PREFIX = "Error: "
ERASE_LINE = "\r\x1b[K"
# Else glibc returns NumPy's temporaries to the system, and page faults cost light jobs a fifth.
KEEP_FREED_MEMORY = dict.fromkeys(("MALLOC_TOP_PAD_", "MALLOC_MMAP_THRESHOLD_"), str(2**25))
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
SERVER_VARIABLE = "FDDP_JOB_SERVER"
QUIET_VARIABLE = "FDDP_ERRORS_TO_LOG"  # set while the run itself shows its jobs' errors
_LAUNCH = " ".join(
    [
        *(f"{name}={value}" for name, value in KEEP_FREED_MEMORY.items()),
        shlex.join([sys.executable, "-I", "-S", str(PACKAGE / "jobs" / "launch.py")]),
        f'"${{{SERVER_VARIABLE}:-}}"',
    ]
)


def launcher(wildcards: Any, input: Any, output: Any) -> str:
    """Return the start of a rule's command, to be followed by a function, a log and settings.

    The function receives the rule's named inputs and outputs as keyword arguments (a Path, or a
    list of them), and `settings` if there are any. What it prints goes to the log. A `stamp` and
    unnamed inputs only decide when the job runs.
    """
    # Snakemake does not track a parameter that depends on `input`, so moving the environment
    # reruns nothing. The files go through a pipe, because an argument holds only 128 kB.
    inputs = {name: file for name, file in input.items() if name != "stamp"}
    files = json.dumps(inputs | dict(output.items()))
    return f"printf %s {shlex.quote(files)} | {_LAUNCH}"


def job(target: str, settings: str | Callable[..., str] = "") -> dict[str, Any]:
    """Return the `params` for the command `{params.job} {log:q} {params.settings:q}`."""

    def command(wildcards: Any, input: Any, output: Any) -> str:
        return f"{launcher(wildcards, input, output)} pipeline.jobs.{target}"

    return {"job": command, "settings": settings}


def per_job(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return the function with its signature stored, which Snakemake would work out each time."""
    wrapped: Any = partial(function)
    wrapped.__signature__ = inspect.signature(function)
    return wrapped


def error_line(message: object) -> str:
    """Return a message as the single line that ends a failed job or run."""
    return ERROR_PREFIX + " ".join(str(message).splitlines())


def error_of(log: Path) -> str | None:
    """Return the one-line message that ends the log of a failed job, if there is one."""
    with suppress(OSError):
        last = log.read_text(encoding="utf-8", errors="replace").rstrip().rpartition("\n")[2]
        return last if last.startswith(ERROR_PREFIX) else None
    return None


def errors_since(results: str, started: float) -> list[str]:
    """Return the distinct messages of the jobs that failed after a point in time."""
    logs = [log for log in Path(results).glob("logs/**/*.log") if log.stat().st_mtime >= started]
    return list(dict.fromkeys(filter(None, map(error_of, sorted(logs)))))
