"""Let a run follow one that was killed, without `snakemake --unlock`."""

import atexit
import os
import shutil
import socket
from contextlib import suppress
from pathlib import Path

RUNS = Path(".snakemake/runs")
LOCKS = Path(".snakemake/locks")


def release_stale_locks() -> None:
    """Register this run, and remove Snakemake's locks if all other runs are known to be dead.

    Nothing is known of a run on another host, so its locks stay.
    """
    with suppress(OSError):
        RUNS.mkdir(parents=True, exist_ok=True)
        own = RUNS / f"{os.getpid()}@{socket.gethostname()}"
        own.touch()
        atexit.register(own.unlink, missing_ok=True)
        others = [run for run in RUNS.iterdir() if run != own]
        if others and all(map(_is_dead, others)):
            shutil.rmtree(LOCKS, ignore_errors=True)
            for run in others:
                run.unlink()


def _is_dead(run: Path) -> bool:
    process, _, host = run.name.partition("@")
    if host != socket.gethostname() or not process.isdigit():
        return False
    try:
        os.kill(int(process), 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False
