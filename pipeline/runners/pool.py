"""Run tasks in the calling process and, where that pays, in workers beside it.

The workers are not forked and do not import the caller's script, so it needs no main guard. They
stay for the next call, and end after some idle minutes.
"""

import atexit
import io
import os
import signal
import sys
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import lru_cache
from pathlib import Path
from queue import SimpleQueue
from time import monotonic
from typing import Any, NamedTuple, Self

import cloudpickle
import loky
from tqdm import tqdm

from channel_models.errors import InputError
from pipeline.config.sources_of_code import is_users_file
from pipeline.planning.commands import KEEP_FREED_MEMORY, ONE_THREAD

WORTH_A_PROCESS_SECONDS = 0.5  # a worker takes longer to start, but serves later calls too
SLOW_WORK = ("pilots", "codebooks")  # known to take long even before the first result
IDLE_SECONDS = 600
# Learning a codebook keeps memory that loky would take for a leak, and warn of.
WORKERS_ENVIRONMENT = ONE_THREAD | KEEP_FREED_MEMORY | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}


class Task(NamedTuple):
    """A job, which is called with these arguments and the `own` functions of its scenario."""

    job: Callable[..., Any]
    scenario: str
    arguments: dict[str, Any]


class _Workers:
    """The processes that all calls share. They start anew if the caller's surroundings change."""

    def __init__(self) -> None:
        self.pool: Any = None
        self._started_with: tuple[Any, ...] = ()
        self._idle: threading.Timer | None = None

    def are_up(self, count: int) -> bool:
        """Return whether this many workers have started in today's surroundings."""
        return self.pool is not None and self._started_with == self._surroundings(count)

    def start(self, count: int) -> Any:
        """Return an executor of this many workers."""
        if self._idle:
            self._idle.cancel()
        if not self.are_up(count):
            self.stop()
            self.pool = loky.ProcessPoolExecutor(count, env=WORKERS_ENVIRONMENT)
            self._started_with = self._surroundings(count)
        return self.pool

    def rest(self) -> None:
        """Stop the workers if no call needs them for a while."""
        if self.pool and not (self._idle and not self._idle.finished.is_set()):
            self._idle = threading.Timer(IDLE_SECONDS, self.stop)
            self._idle.daemon = True
            self._idle.start()

    def stop(self) -> None:
        """End the workers at once."""
        pool, self.pool = self.pool, None
        if pool and self._started_with[0] == os.getpid():
            pool.shutdown(kill_workers=True)

    def _surroundings(self, count: int) -> tuple[Any, ...]:
        return os.getpid(), count, Path.cwd(), list(sys.path), dict(os.environ)


WORKERS = _Workers()
atexit.register(WORKERS.stop)


class Runner:
    """Runs the tasks of one call, and shows a progress bar on a terminal or in a notebook.

    `own` holds each scenario's own functions.
    """

    def __init__(self, processes: int | None, progress: bool) -> None:
        self.processes = processes or loky.cpu_count()
        self.own: dict[str, Any] = {}
        self._payload: tuple[str, bytes] | None = None
        self._is_shown, self._bar = progress and _is_watched(), tqdm(disable=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._bar.close()
        WORKERS.rest()

    def announce(self, label: str, total: int | None = None) -> None:
        """Show what is being worked on, with a bar if the number of steps is known."""
        self._bar.close()
        form = "{desc} {percentage:3.0f}% |{bar}| {remaining} left" if total else "{desc} …"
        self._bar = tqdm(
            desc=label, total=total, leave=False, disable=not self._is_shown, bar_format=form
        )

    def run(self, tasks: list[Task], label: str) -> None:
        """Run tasks that do not depend on each other."""
        self.announce(label, len(tasks) if len(tasks) > 1 else None)
        waiting, returned = deque(tasks), SimpleQueue[Task | BrokenExecutor | None]()
        started, is_shared = monotonic(), False
        try:
            for done in range(len(tasks)):
                task = (_next(waiting) if returned.empty() else None) or returned.get()
                if isinstance(task, BrokenExecutor):
                    raise InputError(
                        f"A process was killed while it worked on the {label}, perhaps for lack of "
                        "memory. Lower `jobs`, or choose a smaller size."
                    ) from task
                left = (monotonic() - started) / done * len(waiting) if done else 0
                is_long = left > WORTH_A_PROCESS_SECONDS or label in SLOW_WORK
                if waiting and not is_shared and (is_long or WORKERS.are_up(self.processes - 1)):
                    is_shared = True
                    self._share(waiting, returned)
                if task:
                    _run(task, self.own)
                self._bar.update()
        except BaseException:
            waiting.clear()
            if is_shared:
                WORKERS.stop()
            raise

    def _share(self, waiting: deque[Task], returned: SimpleQueue[Any]) -> None:
        """Let workers take tasks once they are up, so that the caller never waits for a start.

        They return None for a finished task. One that fails is returned to the caller, to fail
        there with a traceback that can be debugged.
        """
        if self.processes == 1 or not (payload := self._payload or _pickled(self.own)):
            return
        self._payload, pool = payload, WORKERS.start(self.processes - 1)

        def feed(greeting: Any) -> None:
            if greeting.exception():  # a worker that cannot start leaves the work to the caller
                return
            while task := _next(waiting):
                try:
                    returned.put(pool.submit(_run_in_worker, task, payload).result())
                except Exception as error:
                    returned.put(error if isinstance(error, BrokenExecutor) else task)

        try:
            with _deaf_children():
                for _ in range(min(self.processes - 1, len(waiting))):
                    greeting = pool.submit(_run_in_worker, None, payload)
                    threading.Thread(target=feed, args=[greeting], daemon=True).start()
        except BrokenExecutor:  # one was killed since the last call
            WORKERS.stop()


def _next(waiting: deque[Task]) -> Task | None:
    with suppress(IndexError):  # another thread may take the last one
        return waiting.popleft()
    return None


def _is_watched() -> bool:
    """Return whether a person sees a bar. In a log, each redrawing would stay."""
    return "ipykernel" in type(sys.stderr).__module__ or bool(sys.stderr and sys.stderr.isatty())


def _run(task: Task, own: dict[str, Any]) -> None:
    if "series" in task.arguments.get("settings", ()):
        task.job(**task.arguments, own=own[task.scenario])
    else:  # what these print is for a log
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            task.job(**task.arguments)


def _run_in_worker(task: Task | None, payload: tuple[str, bytes]) -> None:
    import pipeline.jobs.evaluation  # noqa: F401 (part of getting up)

    own = _unpickled(payload)
    if task:
        _run(task, own)


@lru_cache(1)
def _unpickled(payload: tuple[str, bytes]) -> dict[str, Any]:
    """Return a call's own functions. What an earlier call's imported may have been edited."""
    for module in _users_modules():
        del sys.modules[module.__name__]
    return cloudpickle.loads(payload[1])  # the caller's own objects


def _users_modules() -> list[Any]:
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is type(sys)
        and name == module.__name__ != "__main__"
        and str(file := vars(module).get("__file__")).endswith(".py")
        and "site-packages" not in str(file)
        and is_users_file(name, Path(str(file)))
    ]


def _pickled(own: dict[str, Any]) -> tuple[str, bytes] | None:
    """Return a name for this call, and its functions as they are in memory.

    Their files may have been edited since they were imported. None means that they cannot be
    copied to another process.
    """
    has_any = any(named for kinds in own.values() for named in kinds.values())
    known = cloudpickle.list_registry_pickle_by_value()
    modules = [m for m in (_users_modules() if has_any else ()) if m.__name__ not in known]
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        return uuid.uuid4().hex if has_any else "", cloudpickle.dumps(own)
    except Exception:
        return None
    finally:
        for module in modules:
            with suppress(ValueError):
                cloudpickle.unregister_pickle_by_value(module)


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Let processes that start in here ignore Ctrl-C. The caller hears it, and ends them."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or handler is None:
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
