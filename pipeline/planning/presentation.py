"""The files and settings of the rules that follow the tables."""

import json
from collections import Counter
from collections.abc import Mapping

from pipeline.config.checks import array_of
from pipeline.config.model import CompleteScenario
from pipeline.planning.plan import Plan, job_code
from pipeline.reproduction import PAPER_TABLES, SUMMARY
from pipeline.results.provenance import settings_digest


class Presentation:
    """The files and the settings of the comparisons, the figures and the report.

    A stamp is a file whose name changes with a step's settings and code, as in `Plan.stamp`.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.published = [name for name, s in plan.scenarios.items() if s.published is True]
        self.summary = f"{plan.results}/{SUMMARY}"
        self.report = f"{plan.results}/report.html"
        self.comparison = f"{plan.results}/_scenarios"  # no scenario's name starts like this
        self.comparisons = [self.comparison] * (len(plan.scenarios) > 1)
        self._look = plan.study.figures.model_dump() | {
            "own_precoders": list(plan.study.own_precoders),
            "code": job_code("drawing"),
        }
        described = {"scenarios": _described(plan.scenarios)}
        self.summary_settings = json.dumps({"scenarios": self.published})
        self.comparison_settings = json.dumps(self._look | described)
        self.report_settings = json.dumps(described | {"code": job_code("reporting")})
        self.summary_stamp = self._study_stamp("summary", self.summary_settings)
        self.comparison_stamp = self._study_stamp("comparison", self.comparison_settings)
        self.report_stamp = self._study_stamp("report", self.report_settings)

    def figure_settings(self, name: str) -> str:
        """Return as JSON all that a scenario's figures depend on beside its tables."""
        scenario = self.plan.scenarios[name]
        own = {"published": scenario.published, "array": array_of(scenario)}
        return json.dumps(self._look | own)

    def figure_stamp(self, name: str) -> str:
        """Return the stamp of a scenario's figures."""
        digest = settings_digest(self.figure_settings(name))
        return f"{self.plan.results}/{name}/settings/figures-{digest}.json"

    def published_files(self, *files: str) -> list[str]:
        """Return these files in the folder of each scenario that is compared with the paper."""
        return [f"{self.plan.results}/{name}/{file}" for name in self.published for file in files]

    def reproduction_targets(self) -> list[str]:
        """Return the files of the comparison with the paper."""
        tables = self.published_files(*(f"{table}.csv" for table in PAPER_TABLES))
        return [*tables, self.summary, self.summary_stamp] if self.published else []

    def targets(self) -> list[str]:
        """Return all files that follow the tables."""
        return [
            *self.reproduction_targets(),
            *map(self.figure_stamp, self.plan.scenarios),
            *self.plan.each_scenario("figures"),
            *[self.comparison_stamp] * len(self.comparisons),
            self.report,
            self.report_stamp,
        ]

    def _study_stamp(self, stage: str, settings: str) -> str:
        return f"{self.plan.results}/.{stage}-{settings_digest(settings)}.json"


def _described(scenarios: Mapping[str, CompleteScenario]) -> dict[str, dict[str, object]]:
    """Return how the report names each scenario. A title that several share gets their names."""
    titles = {s.family: s.title or s.family for s in scenarios.values()}
    uses = Counter(titles.values())
    for family, title in titles.items():
        if uses[title] > 1 and title != family:
            titles[family] = f"{title}, {family}"
    return {
        name: {"title": titles[s.family], "family": s.family, "published": s.published}
        for name, s in scenarios.items()
    }
