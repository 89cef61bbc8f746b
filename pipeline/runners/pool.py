"""Run tasks in the calling process and, where that pays, in others beside it.

The others are not forked and do not import the caller's script, so it needs no main guard.
"""

import io
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import cloudpickle
import loky
from tqdm import tqdm

from pipeline.config.sources_of_code import is_users_file
from pipeline.planning.commands import ONE_THREAD

WORTH_A_PROCESS_SECONDS = 1.0
SLOW_WORK = ("pilots", "codebooks")

_own_in_worker: dict[str, Any] = {}


class Task(NamedTuple):
    """A job, which is called with these arguments and the `own` functions of its scenario."""

    job: Callable[..., None]
    scenario: str
    arguments: dict[str, Any]


class Runner:
    """`own` holds each scenario's own functions."""

    def __init__(self, processes: int | None, progress: bool) -> None:
        self.processes = processes or loky.cpu_count()
        self.own: dict[str, Any] = {}
        self._pool: Any = None
        self._payload: bytes | None = None
        self._progress, self._bar = progress, tqdm(disable=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._bar.close()
        if self._pool:
            self._pool.shutdown(kill_workers=True)

    def announce(self, label: str, total: int | None = None) -> None:
        self._bar.close()
        form = "{desc} {percentage:3.0f}% |{bar}| {remaining} left" if total else "{desc} …"
        self._bar = tqdm(
            desc=label, total=total, leave=False, disable=not self._progress, bar_format=form
        )

    def run(self, tasks: list[Task], label: str) -> None:
        if not tasks:
            return
        self.announce(label, len(tasks))
        waiting, outcomes = deque(tasks), deque[BaseException | None]()
        started, done, is_shared = time.monotonic(), 0, False
        try:
            while done < len(tasks):
                try:
                    task = waiting.popleft()
                except IndexError:
                    time.sleep(0.01)
                else:
                    # Before the first result, only learning is known to take long.
                    left = (time.monotonic() - started) / done * len(waiting) if done else 0
                    is_long = left > WORTH_A_PROCESS_SECONDS or label in SLOW_WORK
                    if waiting and is_long and not is_shared:
                        is_shared = True
                        self._share(waiting, outcomes)
                    _run(task, self.own)
                    outcomes.append(None)
                while outcomes:
                    if error := outcomes.popleft():
                        raise error
                    done += 1
                    self._bar.update()
        finally:
            waiting.clear()

    def _share(self, waiting: deque[Task], outcomes: deque[BaseException | None]) -> None:
        """A worker takes tasks only once it is up, so the caller never waits for its start."""
        self._payload = self._payload or _pickled(self.own)
        if self.processes == 1 or not self._payload:
            return

        def feed(greeting: Any) -> None:
            with suppress(Exception):  # a worker that cannot start leaves the work to the caller
                greeting.result()
                while True:
                    task = waiting.popleft()
                    try:
                        self._pool.submit(_run_in_worker, task, self._payload).result()
                        outcomes.append(None)
                    except Exception as error:
                        outcomes.append(error)

        with _deaf_children():
            self._pool = self._pool or loky.ProcessPoolExecutor(self.processes - 1, env=ONE_THREAD)
            for _ in range(min(self.processes - 1, len(waiting))):
                greeting = self._pool.submit(_run_in_worker, None, self._payload)
                threading.Thread(target=feed, args=[greeting], daemon=True).start()


def _run(task: Task, own: dict[str, Any]) -> None:
    if "series" in task.arguments.get("settings", ()):
        task.job(**task.arguments, own=own[task.scenario])
    else:  # what these print is for a log
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            task.job(**task.arguments)


def _run_in_worker(task: Task | None, payload: bytes) -> None:
    import pipeline.jobs.evaluation  # noqa: F401 (part of getting up)

    if not _own_in_worker:
        _own_in_worker.update(cloudpickle.loads(payload))  # the caller's own objects
    if task:
        _run(task, _own_in_worker)


def _pickled(own: dict[str, Any]) -> bytes | None:
    """The functions as they are in memory, since their files may have been edited since.

    None if they cannot be copied to another process.
    """
    modules = [
        module
        for name, module in list(sys.modules.items())
        if type(module) is type(sys)
        and name == module.__name__ != "__main__"
        and name not in cloudpickle.list_registry_pickle_by_value()
        and str(file := vars(module).get("__file__")).endswith(".py")
        and "site-packages" not in str(file)
        and is_users_file(name, Path(str(file)))
    ]
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        return cloudpickle.dumps(own)
    except Exception:
        return None
    finally:
        for module in modules:
            with suppress(ValueError):
                cloudpickle.unregister_pickle_by_value(module)


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Processes that start in here ignore Ctrl-C. The caller hears it, and ends them."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or handler is None:
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
