"""What a study asks for, in the terms of the rules: files to make and settings to pass."""

import json
import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from channel_models.errors import InputError
from pipeline.config.checks import READER_KEYS, array_of, grid_settings
from pipeline.config.model import CompleteScenario, Shared, Study
from pipeline.config.sources_of_code import project_files
from pipeline.config.sweeps import MAX_JOBS, list_links
from pipeline.planning.costs import precoder_ms, setups_per_job
from pipeline.planning.links import ScenarioLinks
from pipeline.results.provenance import content_checksum, settings_digest
from pipeline.results.series import Series
from precoders.source_code import checksum

# The jobs whose code each stage's stamp covers.
STAGE_JOBS = {
    "channels": ("channels", "banks"),
    "mixture": ("fitting",),
    "tables": ("tabulation",),
}


class Plan:
    """The files that a study makes, and the settings that each of its jobs gets.

    Parameters
    ----------
    study : Study
        The top-level settings.
    scenarios : dict
        Each scenario's complete settings by its name. `load_study` returns both.

    Examples
    --------
    >>> from pipeline.config.loading import Layer, load_study
    >>> config = {"scenarios": "synthetic_uma", "precoders": "rzf", "pilots": 4, "setups": 30}
    >>> Plan(*load_study([Layer(config, "example")])).chunks("synthetic_uma")
    ['results/synthetic_uma/chunks/rzf-gaussian-dft-T4-K8-.../0-20.h5', '.../20-30.h5']
    """

    def __init__(self, study: Study, scenarios: dict[str, CompleteScenario]) -> None:
        self.study, self.scenarios, self.results = study, scenarios, study.results
        if (most := sum(map(_most_jobs, scenarios.values()))) > MAX_JOBS:
            raise InputError(
                f"setups_per_job: the study has {most} jobs, and the limit is "
                f"{MAX_JOBS}. Raise setups_per_job, or split the study."
            )
        self.links = {name: ScenarioLinks(scenario) for name, scenario in scenarios.items()}
        self.series = {name: links.series for name, links in self.links.items()}
        self.evaluation_jobs = sum(
            -(-scenario.setups // setups_per_job(scenario, series))
            for name, scenario in scenarios.items()
            for series in self.series[name].values()
        )
        self.settings, self._content = cache(self._settings), cache(content_checksum)

    def each_scenario(self, *files: str) -> list[str]:
        """Return these files in the folder of each scenario."""
        return [f"{self.results}/{name}/{file}" for name in self.scenarios for file in files]

    def having(self, *sources: str) -> str:
        """Return a regular expression for the scenarios that have one of these kinds of source."""
        names = [n for n, s in self.scenarios.items() if any(getattr(s, key) for key in sources)]
        return "|".join(map(re.escape, names)) or "(?!)"

    def sources(self, name: str) -> list[Path]:
        """Return the user's files that a scenario reads."""
        scenario = self.scenarios[name]
        return [Path(path) for path in scenario.file or filter(None, [scenario.covariances])]

    def digest(self, name: str, stage: str) -> str:
        """Return a hash of a stage's settings, its code and the user's files that it reads."""
        identity: list[Any] = [self.settings(name, stage), job_code(*STAGE_JOBS[stage])]
        if stage == "channels":
            identity += map(self._content, self.sources(name))
        return settings_digest(identity)

    def stamp(self, name: str, stage: str) -> str:
        """Return a file whose name holds the digest, so that a change reruns the stage."""
        return f"{self.results}/{name}/settings/{stage}-{self.digest(name, stage)}.json"

    def stamps(self, *stages: str) -> list[str]:
        """Return every scenario's stamps of these stages."""
        return [
            self.stamp(name, stage)
            for name, scenario in self.scenarios.items()
            for stage in stages
            if not (stage == "mixture" and scenario.covariances)
        ]

    def built_in_precoders(self) -> str:
        """Return as JSON the precoders whose kernels the study needs, the slowest first."""
        used = (links.built_in_precoders() for links in self.links.values())
        return json.dumps(sorted(set().union(*used), key=lambda name: (-precoder_ms(name), name)))

    def chunks(self, name: str) -> list[str]:
        """Return a scenario's chunk files, by series and then by setup."""
        scenario = self.scenarios[name]
        folders = {f"{self.results}/{name}/chunks/{key}": s for key, s in self.series[name].items()}
        return [
            f"{folder}/{first}-{stop}.h5"
            for folder, series in folders.items()
            for first, stop in split_setups(
                scenario.setups, setups_per_job(scenario, series), _finished_ranges(Path(folder))
            )
        ]

    def series_of(self, wildcards: Any) -> Series:
        """Return the link that a job evaluates or trains, by the job's wildcards."""
        links = self.links[wildcards.scenario]
        if series := links.series.get(wildcards.series) or links.trainings.get(wildcards.series):
            return series
        raise InputError("the config or the code was changed during the run. Run again.")

    def link_settings(self, wildcards: Any) -> str:
        """Return as JSON that link's settings, and the job's range of setups if it has one."""
        settings: dict[str, Any] = {"series": vars(self.series_of(wildcards))}
        if hasattr(wildcards, "first"):
            settings["setups"] = [int(wildcards.first), int(wildcards.stop)]
        return json.dumps(settings)

    def link_files(self, wildcards: Any) -> dict[str, list[str]]:
        """Return the files that the job's link reads beside the bank."""
        return self.inputs_of(wildcards.scenario, self.series_of(wildcards))

    def inputs_of(self, name: str, series: Series) -> dict[str, list[str]]:
        """Return by the fields of `LinkFiles` what a scenario's link reads beside the bank."""
        files = self.links[name].files(series).items()
        inputs = {key: [f"{self.results}/{name}/{file}" for file in each] for key, each in files}
        if series.evaluate_on:
            inputs["held_out"].append(f"{self.results}/{series.evaluate_on}/held_out.h5")
        return inputs

    def _settings(self, name: str, stage: str) -> str:
        """Return as JSON all that the stage `channels`, `mixture` or `tables` depends on."""
        return json.dumps(getattr(self, f"_{stage}_settings")(name, self.scenarios[name]))

    def _channels_settings(self, name: str, scenario: CompleteScenario) -> dict[str, Any]:
        if scenario.covariances:
            return scenario.model_dump(include={"covariances", "variable"})
        settings = scenario.model_dump(include={"normalisation", "held_out_share", "seed"})
        settings["grid"] = grid_settings(scenario)
        if scenario.generator:
            generator = scenario.generator.model_dump()
            return settings | {"generator": generator, "array": array_of(scenario)}
        return settings | {"reader": scenario.model_dump(include=set(READER_KEYS))}

    def _mixture_settings(self, name: str, scenario: CompleteScenario) -> dict[str, Any]:
        bank = scenario.bank
        unused = {"clean": {"snr_db", "pilots"}, "noisy": {"pilots"}}.get(bank.observations, set())
        unused |= set() if bank.structure == "low_rank" else {"rank"}
        unused |= {"band_components"} if scenario.grid["subcarriers"] == 1 else set()
        unused |= {"time_components"} if scenario.grid["snapshots"] == 1 else set()
        array = array_of(scenario) if bank.structure != "full" else None
        return bank.model_dump(exclude=unused) | {"array": array, "seed": scenario.seed}

    def _tables_settings(self, name: str, scenario: CompleteScenario) -> dict[str, Any]:
        keys = Shared.model_fields.keys() - {"bank", "published", "setups_per_job", "sweep"}
        keys |= {"left_out", "notes", "swept", "evaluate_on", "grid"}
        return scenario.model_dump(include=keys) | {
            "own": {kind: list(names) for kind, names in scenario.own.items() if names},
            "array": self.links[name].array,
            "series": settings_digest(list(self.series[name])),
        }


@cache
def job_code(*jobs: str) -> str:
    """Return the checksum of all code that these modules of `pipeline.jobs` run."""
    return checksum(project_files(*(f"pipeline.jobs.{job}" for job in jobs)))


def _most_jobs(scenario: CompleteScenario) -> int:
    return len(list_links(dict(scenario))) * -(-scenario.setups // scenario.setups_per_job)


def split_setups(
    setups: int, per_job: int, finished: Sequence[tuple[int, int]]
) -> Iterator[tuple[int, int]]:
    """Yield ranges [first, stop) that cover the setups, and reuse `finished` ones that fit.

    Examples
    --------
    >>> list(split_setups(50, per_job=20, finished=[(0, 5)]))
    [(0, 5), (5, 20), (20, 40), (40, 50)]
    """
    stops = {first: stop for first, stop in sorted(finished) if first < stop <= setups}
    first = 0
    while first < setups:
        stop = stops.get(first)
        if stop is None:
            limit = min((first // per_job + 1) * per_job, setups)
            stop = next((start for start in range(first + 1, limit) if start in stops), limit)
        yield first, stop
        first = stop


def _finished_ranges(folder: Path) -> list[tuple[int, int]]:
    matches = (re.fullmatch(r"(\d+)-(\d+)", path.stem) for path in folder.glob("*.h5"))
    return [(int(match[1]), int(match[2])) for match in matches if match]
