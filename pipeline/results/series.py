"""A series: one curve over the power, which jobs compute for ranges of setups."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from downlink.catalogue import KINDS
from downlink.settings import Settings
from pipeline.config.own_code import load_own
from pipeline.config.sources_of_code import project_files
from pipeline.results.provenance import settings_digest
from precoders.source_code import checksum

FROM_PYTHON = "<python>"  # the reference of a function that was passed as an object


@dataclass(frozen=True)
class Series(Settings):
    """One curve over power, with all that its numbers depend on but the bank and its channels.

    `own` says by kind where the user's stages are, and `code` is the checksum of all code.
    """

    power_db: list[float] = field(default_factory=list)
    own: dict[str, str] = field(default_factory=dict)
    evaluate_on: str | None = None
    code: str = ""

    @property
    def powers(self) -> list[float]:
        """The linear transmit powers."""
        return [10 ** (power / 10) for power in self.power_db]


def series_name(series: Mapping[str, Any]) -> str:
    """Return the name of a series' folder. It changes with any setting, so none goes stale."""
    design = re.sub(r"[^A-Za-z0-9]", "_", series["pilot_design"] or "")
    parts = [series["precoder"], series["evaluation"], design[:40]]
    parts += [f"T{series['pilots']}", f"K{series['users']}"]
    if series["feedback_bits"]:
        parts += [series["feedback"], f"B{series['feedback_bits']}"]
    return "-".join([*filter(None, parts), settings_digest(series)])


def code_files(precoder: str | None, own: Mapping[str, str]) -> frozenset[Path]:
    """Return the project's and the user's files that a series with these stages runs."""
    files = project_files("pipeline.jobs.evaluation", "pipeline.jobs.learning")
    if precoder and "precoder" not in own:
        files |= project_files(KINDS["precoder"].table[precoder].function.__module__)
    references = [item for item in own.items() if item[1] != FROM_PYTHON]
    return files.union(*(load_own(*item).files for item in references))


def is_current(series: Series) -> bool:
    """Return whether the code of a series is still what it was when the study was planned."""
    return series.code == checksum(code_files(series.precoder, series.own))


def __getattr__(name: str) -> Any:
    """Import released names only on demand, since an evaluation job has no use for the config."""
    if name in ("Point", "list_curves"):
        return getattr(import_module("pipeline.results.points"), name)
    raise AttributeError(name)
