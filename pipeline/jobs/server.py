"""A process that forks a local run's jobs, so that they pay for Python and its imports only once.

It imports only the project's modules; users' code is loaded anew in each job. It ends when its
standard input closes, which is when Snakemake ends.
"""

import atexit
import gc
import marshal
import os
import select
import signal
import socket
import sys
import threading
from contextlib import suppress
from importlib import import_module
from typing import Any

from pipeline.jobs.__main__ import main
from pipeline.results.provenance import versions
from precoders.source_code import checksum

# What these jobs import only once they are under way.
LATE_IMPORTS = {
    "pipeline.jobs.evaluation": (
        "numpy.random",
        "scipy.linalg",
        "scipy.special",
        "precoders.kernels.expectation",
        "precoders.kernels.mmse",
    ),
    "pipeline.jobs.tabulation": ("scipy.special",),
}


def serve(listener: socket.socket) -> int:
    """Fork a job for each request at this socket, and return an exit status.

    It returns in the server when the run is over, and in each forked job when that has ended.
    """
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C is for Snakemake to report
    while listener in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as client:
            try:
                _, streams, _, _ = socket.recv_fds(client, 1, 3)
                with client.makefile("rb") as request:
                    arguments, folder, environment = marshal.load(request)
            except (OSError, EOFError):  # the client was killed
                continue
            _import_for(arguments[0].partition(":")[0])
            if os.fork() == 0:
                listener.close()
                _become(streams, folder, environment)
                return _work(client, arguments)
            for stream in streams:
                os.close(stream)
        _reap()
    _reap()
    return 0


def _import_for(module: str) -> None:
    if module not in sys.modules:
        with suppress(Exception):  # the job will try again, and report it
            for name in (module, *LATE_IMPORTS.get(module, ())):
                import_module(name)
            # These remember what they look up, which saves each job a tenth of a second.
            versions()
            if series := sys.modules.get("pipeline.results.series"):
                checksum(series.code_files(None, {}))
        gc.freeze()  # else each job's first collection copies all of the server's memory


def _become(streams: list[int], folder: str, environment: dict[str, str]) -> None:
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(folder)
    os.environ.update(environment)
    if random := sys.modules.get("numpy.random"):
        random.seed()  # users' unseeded draws must not repeat from job to job


def _work(client: socket.socket, arguments: list[Any]) -> int:
    def end_with_client(watched: socket.socket) -> None:
        with suppress(OSError):
            watched.recv(1)
        if not done.is_set():
            os.kill(os.getpid(), signal.SIGKILL)

    done = threading.Event()
    threading.Thread(target=end_with_client, args=[client.dup()], daemon=True).start()
    status = main(*arguments)
    done.set()
    client.send(bytes([status]))
    return status


def _reap() -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _end(status: int) -> None:
    """Skip Python's tearing down of all modules, which takes longer than many jobs do.

    A user's code may have left files open that only this would write out.
    """
    own_code = sys.modules.get("pipeline.config.own_code")
    if own_code and own_code.load_own.cache_info().misses:
        sys.exit(status)
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


if __name__ == "__main__":
    _end(serve(socket.socket(fileno=int(sys.argv[1]))))
