"""Run one job: `python -m pipeline.jobs MODULE:FUNCTION LOG [SETTINGS]`, with files on stdin."""

import io
import json
import os
import sys
import time
import traceback
from contextlib import redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from resource import RUSAGE_SELF, getrusage

from channel_models.errors import InputError
from pipeline.config.faults import fault_in_own_code
from pipeline.planning.commands import ERASE_LINE, QUIET_VARIABLE, error_line


class _OverTheBar(io.TextIOWrapper):
    """A terminal to which lines go whole, each after erasing the progress bar."""

    _begun = ""

    def write(self, text: str) -> int:
        lines, newline, self._begun = (self._begun + text).rpartition("\n")
        if newline:
            super().write(f"{ERASE_LINE}{lines}\n")
        return len(text)


def main(target: str, log: str, settings: str | None = None) -> int:
    """Call the function `target` with the files on standard input, and return the exit status."""
    arguments = {
        name: [Path(item) for item in value] if isinstance(value, list) else Path(value)
        for name, value in json.load(sys.stdin).items()
    }
    if settings:
        arguments["settings"] = json.loads(settings)
    if sys.stderr.isatty():
        sys.stderr = _OverTheBar(sys.stderr.detach(), line_buffering=True, errors="replace")  # type: ignore[union-attr]
    module, function = target.split(":")
    try:
        with Path(log).open("w", buffering=1, encoding="utf-8") as file, redirect_stdout(file):
            job = getattr(import_module(module), function)
            print(f"started after {time.process_time():.3f} CPU s")
            job(**arguments)
            print(f"finished after {time.process_time():.3f} CPU s, peak memory {_peak_mb()} MB")
        return 0
    except (Exception, SystemExit) as error:
        message = error_line(_explained(error, function, log))
        report = message if isinstance(error, InputError) else traceback.format_exc() + message
    is_shown = QUIET_VARIABLE in os.environ
    try:
        with Path(log).open("a", encoding="utf-8") as file:
            print(report, file=file)
    except OSError:
        is_shown = False
    if not is_shown:
        print(message, file=sys.stderr)
    return 1


def _explained(error: BaseException, function: str, log: str) -> str:
    """Return the cause of a job's failure in one line."""
    if in_users_code := fault_in_own_code(error):
        return in_users_code
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"{function} ran out of memory. Give it more, or choose a smaller size."
    if isinstance(error, OSError):
        cause = f"{error.filename or log}: {error.strerror or error}"
        return f"{cause}. Check free space and permissions, then run again."
    return f"{function} failed with {error!r}. See {log}."


def _peak_mb() -> int:
    # Linux's ru_maxrss starts at the size of the parent process, which is Snakemake.
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) // 1024
    return getrusage(RUSAGE_SELF).ru_maxrss // 2**20  # in bytes on macOS


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
