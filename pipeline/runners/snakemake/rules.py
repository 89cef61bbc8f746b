"""The directives of a rule, from a job of `pipeline.graph`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import snakemake.rules

from pipeline.graph import Job
from pipeline.planning.commands import launcher, per_job
from pipeline.planning.plan import Plan
from pipeline.planning.resources import Estimate, needs, slow_first


class Directives:
    """Turns a study's plan into a rule's directives. Each method serves the one of its name."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def input(self, job: Job) -> Callable[..., dict[str, Any]]:
        """Return the job's inputs, with the stamp that reruns it when its settings change."""

        def files(wildcards: Any) -> dict[str, Any]:
            stamp = {"stamp": self.plan.stamp(wildcards.scenario, job.stage)} if job.stage else {}
            return job.inputs(self.plan, wildcards) | stamp

        return per_job(files)

    def output(self, job: Job) -> dict[str, str]:
        """Return the job's outputs, for those scenarios that have such a job."""
        folder = f"{self.plan.results}/{{scenario,{self.plan.having(*job.sources)}}}"
        return {name: f"{folder}/{file}" for name, file in job.outputs.items()}

    def params(self, settings: Job | str | Callable[..., str] = "") -> dict[str, Any]:
        """Return `call`, which calls a function with the rule's files, and its JSON `settings`."""
        if isinstance(settings, Job):
            settings = per_job(partial(settings.settings, self.plan))
        return {"call": per_job(launcher), "settings": settings}

    def resources(self, estimate: Job | Estimate | None = None) -> dict[str, Any]:
        """Return the memory and the time to ask a cluster for, by default a small job's."""
        return needs(self.plan, estimate.estimate if isinstance(estimate, Job) else estimate)

    def priority(self) -> Callable[..., float] | int:
        """Return the priority of an evaluation. Older releases of Snakemake take only a number."""
        takes_function = hasattr(getattr(snakemake.rules, "Rule", None), "expand_priority")
        return slow_first(self.plan) if takes_function else 0
