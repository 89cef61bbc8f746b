"""Run the jobs of `pipeline.graph` from a Python call, and keep what they make in a cache."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from types import SimpleNamespace
from typing import Any

from channel_models.storage import stored_kind
from pipeline import graph
from pipeline.planning.plan import Plan, job_code
from pipeline.results.provenance import settings_digest
from pipeline.results.series import FROM_PYTHON
from pipeline.runners.pool import Runner, Task


@dataclass(eq=False)
class Step:
    """One job with its wildcards filled in. `needs` are the steps whose outputs it reads."""

    job: graph.Job
    scenario: str
    arguments: dict[str, Any]
    needs: list["Step"]
    digest: str

    def is_done(self) -> bool:
        """Return whether the step's outputs are there."""
        return all(stored_kind(self.arguments[name]) for name in self.job.outputs)


class LocalRun:
    """Makes the files that the workflow would, each in a folder named by all that it depends on.

    So a file in the `cache` cannot go stale. `scratch` holds what only this call may use.
    """

    def __init__(self, plan: Plan, cache: Path, scratch: Path, runner: Runner) -> None:
        self.plan, self.cache, self.scratch, self.runner = plan, cache, scratch, runner
        runner.own = {name: links.own for name, links in plan.links.items()}
        self._steps: dict[str, tuple[Step, Path]] = {}

    def make(self, files: Iterable[str], **options: Any) -> list[Path]:
        """Make these files of the workflow, such as results/uma/bank.h5, and return their places.

        Only the jobs that the cache lacks are run. `options` go to the evaluation jobs.
        """
        found = [self._find(file) for file in files]
        missing: dict[str, Step] = {}
        seen, waiting = set(), [step for step, _ in reversed(found)]
        while waiting:
            if (step := waiting.pop()) not in seen and not step.is_done():
                missing.setdefault(step.digest, step)  # scenarios may share a bank
                waiting += step.needs
            seen.add(step)
        for job in graph.JOBS:
            more = options if job is graph.evaluate else {}
            if steps := [step for step in missing.values() if step.job is job]:
                function = resolve_name(f"pipeline.jobs.{job.function}")
                tasks = [Task(function, step.scenario, step.arguments | more) for step in steps]
                self.runner.run(tasks, job.label)
        return [path for _, path in found]

    def _find(self, file: str) -> tuple[Step, Path]:
        """Return the step that makes a file of the workflow, and the file's place here."""
        if file not in self._steps:
            scenario, _, name = file.removeprefix(f"{self.plan.results}/").partition("/")
            job, found = next(
                (job, found)
                for job in graph.JOBS
                for pattern in job.outputs.values()
                if (found := re.fullmatch(re.sub(r"{(\w+)}", r"(?P<\1>[^/]+)", pattern), name))
                and any(getattr(self.plan.scenarios[scenario], key) for key in job.sources)
            )
            self._add(job, SimpleNamespace(scenario=scenario, **found.groupdict()))
        return self._steps[file]

    def _add(self, job: graph.Job, wildcards: Any) -> None:
        name, needs = wildcards.scenario, []

        def placed(file: Any) -> Any:
            if isinstance(file, list):
                return list(map(placed, file))
            if isinstance(file, str):
                step, file = self._find(file)
                needs.append(step)
            return file

        arguments = {key: placed(files) for key, files in job.inputs(self.plan, wildcards).items()}
        if settings := job.settings(self.plan, wildcards):
            arguments["settings"] = json.loads(settings)
        identity = [job.function, settings, *(step.digest for step in needs)]
        if job.stage:
            sources = [str(path.resolve()) for path in self.plan.sources(name)]
            identity += [self.plan.digest(name, job.stage), *sources]
        elif not settings:  # a series holds the checksum of its code
            identity.append(job_code(job.function.partition(":")[0]))
        # Nothing tells whether a function that was passed as an object is the one of last time.
        is_kept = job is not graph.evaluate and json.dumps(FROM_PYTHON) not in settings
        step = Step(job, name, arguments, needs, settings_digest(identity + [name] * (not is_kept)))
        folder = self.cache / step.digest if is_kept else self.scratch / name
        for key, pattern in job.outputs.items():
            file = pattern.format(**vars(wildcards))
            arguments[key] = folder / (Path(file).name if is_kept else file)
            self._steps[f"{self.plan.results}/{name}/{file}"] = step, arguments[key]
