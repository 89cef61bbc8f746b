"""The workflow's steps before the evaluation, run in Python and kept in a cache."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from json import loads
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from threadpoolctl import threadpool_limits

from channel_models.errors import InputError
from channel_models.storage import stored_kind
from fddp.arguments import plan_call
from fddp.parallel import Runner, Task
from pipeline.jobs import learning
from pipeline.results.link_files import LinkFiles
from pipeline.results.provenance import settings_digest
from pipeline.results.series import FROM_PYTHON, Series
from precoders.compiler.cache import cache_folder


class Workspace:
    """Files are named by the digest of all that they depend on, so none goes stale.

    `scratch` holds what this call alone may use.
    """

    def __init__(
        self, where: str, source: Any, keywords: dict[str, Any], scratch: Path, runner: Runner
    ) -> None:
        self.cache, self.scratch, self.runner = _cache(scratch), scratch, runner
        self.plan, self.names = plan_call(where, source, keywords, self.cache / "inputs")
        runner.own = {name: links.own for name, links in self.plan.links.items()}
        self._ready: set[Path] = set()

    def link_files(self, name: str, series: Series) -> LinkFiles:
        """The files of a link. What is learned is there after `learn`."""
        needs = self.plan.links[name].files(series)
        cells = [name, *filter(None, [series.evaluate_on])] if needs["held_out"] else []
        learned = {
            key: [
                self._lesson_folder(name, Path(file).parent.name) / Path(file).name
                for file in files
            ]
            for key, files in needs.items()
            if key not in ("channels", "held_out")
        }
        channels = [self._channels(name) for _ in needs["channels"]]
        return LinkFiles(self.bank(name), channels, list(map(self._held_out, cells)), **learned)

    def bank(self, name: str) -> Path:
        from pipeline.jobs import banks, fitting

        if self.plan.scenarios[name].covariances:
            (source,), path = self.plan.sources(name), self._folder(name) / "bank.h5"
            settings = self._settings(name, "channels")
            return self._made(
                path, "bank", lambda: banks.import_covariances(source, path, settings)
            )
        path = self._folder(name) / self.plan.digest(name, "mixture") / "bank.h5"

        def fit() -> None:
            mixture = self.scratch / name / "mixture.h5"
            fitting.fit_mixture(self._channels(name), mixture, self._settings(name, "mixture"))
            banks.extract_bank(mixture, path)

        return self._made(path, "bank", fit)

    def learn(self) -> None:
        """Design the pilots, then learn the codecs, that the cache lacks."""
        designs, codecs = {}, {}
        for name in self.names:
            for key, lesson in self.plan.links[name].lessons.items():
                folder, files = self._lesson_folder(name, key), vars(self.link_files(name, lesson))
                given = files | {"settings": {"series": vars(lesson)}}
                if not lesson.feedback and not stored_kind(matrix := folder / "pilots.h5"):
                    designs[folder] = Task(learning.design_pilots, name, given | {"matrix": matrix})
                outputs = {key: folder / f"{key}.h5" for key in ("codec", "calibration")}
                if lesson.feedback and not all(map(stored_kind, outputs.values())):
                    codecs[folder] = Task(learning.learn_feedback, name, given | outputs)
        self.runner.run(list(designs.values()), "pilots")
        self.runner.run(list(codecs.values()), "codebooks")

    def _channels(self, name: str) -> Path:
        from pipeline.jobs import channels

        path, settings = self._folder(name) / "channels.h5", self._settings(name, "channels")
        if sources := self.plan.sources(name):
            return self._made(
                path, "channels", lambda: channels.import_channels(sources, path, settings)
            )
        return self._made(path, "channels", lambda: channels.generate_channels(path, settings))

    def _held_out(self, name: str) -> Path:
        from pipeline.jobs.channels import extract_held_out

        path = self._folder(name) / "held_out.h5"
        return self._made(path, "channels", lambda: extract_held_out(self._channels(name), path))

    def _made(self, path: Path, label: str, job: Callable[[], None]) -> Path:
        if path not in self._ready and not stored_kind(path):
            self.runner.announce(label)
            with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
                job()
        self._ready.add(path)
        return path

    def _folder(self, name: str) -> Path:
        sources = [str(path.resolve()) for path in self.plan.sources(name)]
        return self.cache / settings_digest([self.plan.digest(name, "channels"), sources])

    def _lesson_folder(self, name: str, lesson: str) -> Path:
        # Nothing tells whether a function that was passed as an object is the one of last time.
        is_fleeting = FROM_PYTHON in self.plan.links[name].lessons[lesson].own.values()
        return (self.scratch / name if is_fleeting else self.bank(name).parent) / lesson

    def _settings(self, name: str, stage: str) -> dict[str, Any]:
        return loads(self.plan.settings(name, stage))


def _cache(scratch: Path) -> Path:
    """Beside the kernels. A folder that cannot be written costs time only."""
    folder = cache_folder().parent.absolute() / "studies"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else scratch


@contextmanager
def open_workspace(
    where: str, source: Any, keywords: dict[str, Any], jobs: int | None, progress: bool
) -> Iterator[Workspace]:
    """As in the workflow, each process computes on one thread."""
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise InputError(f"{where}: jobs: {jobs!r} is no number of processes. Give 1 or more.")
    with (
        TemporaryDirectory(prefix="fddp-") as scratch,
        Runner(jobs, progress) as runner,
        threadpool_limits(1),
    ):
        yield Workspace(where, source, keywords, Path(scratch), runner)
