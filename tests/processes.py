"""Programs that a test interrupts while they run."""

import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

import psutil


def wait_until(condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextmanager
def running_until(has_got_there, command, **options):
    """`command`, in a process group of its own, from the moment that `has_got_there()`.

    The group is killed on leaving, so that a failing test does not wait for a stalled program.
    """
    with subprocess.Popen(
        command,
        start_new_session=True,
        # A shell starts background commands, perhaps this pytest, with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **options,
    ) as process:
        try:
            wait_until(lambda: has_got_there() or process.poll() is not None, seconds=300)
            assert process.poll() is None
            yield process
        finally:
            with suppress(ProcessLookupError, PermissionError):  # macOS refuses for zombies
                os.killpg(process.pid, signal.SIGKILL)


def arguments_of(process):
    """The command line of a psutil process; empty once it has ended, reaped or not."""
    try:
        return process.cmdline()
    except psutil.NoSuchProcess:
        return []
