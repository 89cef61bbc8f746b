"""What a Python call works with: its plan, the cache and the processes."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from threadpoolctl import ThreadpoolController

from channel_models.errors import InputError
from fddp.arguments import SAVED_ARRAY, plan_call
from pipeline.results.link_files import LinkFiles
from pipeline.results.series import Series
from pipeline.runners.local import LocalRun
from pipeline.runners.pool import Runner
from precoders.source_code import cache_root


class Workspace(LocalRun):
    """Plans the study of one Python call, and makes its files in the cache.

    `names` are the scenarios that the call asked for. The plan may hold another, for `evaluate_on`.
    """

    def __init__(
        self, where: str, source: Any, keywords: dict[str, Any], scratch: Path, runner: Runner
    ) -> None:
        cache = _cache(scratch)
        plan, self.names = plan_call(where, source, keywords, cache / "inputs")
        super().__init__(plan, cache, scratch, runner)

    def bank(self, name: str) -> Path:
        """Return the file of a scenario's bank, which is fitted if the cache lacks it."""
        return self.make([f"{self.plan.results}/{name}/bank.h5"])[0]

    def link_files(self, name: str, series: Series, with_training: bool = False) -> LinkFiles:
        """Return the files that a link reads, which are made if the cache lacks them."""
        inputs = self.plan.inputs_of(name, series)
        if with_training and not self.plan.scenarios[name].covariances:
            inputs["channels"] = [f"{self.plan.results}/{name}/channels.h5"]
        return LinkFiles(
            self.bank(name), **{key: self.make(files) for key, files in inputs.items()}
        )

    def learn(self) -> None:
        """Design all pilots and learn all codecs that the cache lacks."""
        inputs = (
            self.plan.inputs_of(n, s) for n in self.names for s in self.plan.series[n].values()
        )
        self.make(file for each in inputs for files in each.values() for file in files)


def _cache(scratch: Path) -> Path:
    """Return the folder of banks and codecs. One that cannot be written costs time only."""
    folder = cache_root().absolute() / "studies"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else scratch


@lru_cache(1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Look for the libraries' thread pools, which takes long, only after further imports."""
    return ThreadpoolController()


@contextmanager
def open_workspace(
    where: str, source: Any, keywords: dict[str, Any], jobs: int | None, progress: bool
) -> Iterator[Workspace]:
    """Yield the workspace of a call. As in the workflow, each process computes on one thread."""
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise InputError(f"{where}: jobs: {jobs!r} is no number of processes. Give 1 or more.")
    with (
        TemporaryDirectory(prefix="fddp-") as scratch,
        Runner(jobs, progress) as runner,
        _thread_pools(len(sys.modules)).limit(limits=1),
    ):
        try:
            yield Workspace(where, source, keywords, Path(scratch), runner)
        except InputError as error:  # the user knows an array as `source`, not as its saved copy
            error.args = (SAVED_ARRAY.sub("source", str(error)),)
            raise
