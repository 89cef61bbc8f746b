"""The points of a scenario's tables, and the series that jobs compute for them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from downlink.catalogue import KINDS
from downlink.settings import Settings
from pipeline.config.own_code import load_own
from pipeline.config.sources_of_code import project_files
from pipeline.results.provenance import settings_digest
from precoders.source_code import checksum

FROM_PYTHON = "<python>"  # the reference of a function that was passed as an object


class Point(NamedTuple):
    """A row of sum_rates.csv. Analog feedback has None for its bits."""

    precoder: str
    pilot_design: str
    pilots: int
    users: int
    evaluation: str
    estimator: str = "auto"
    feedback: str = "analog"
    feedback_bits: int | None = None
    power_limit: str = "total"
    utility: str = "sum_rate"
    power_db: float = 0.0

    def but(self, **changes: Any) -> "Point":
        return self._replace(**changes)

    def curve(self) -> dict[str, Any]:
        """All keys but the power."""
        return dict(zip(KEY_COLUMNS, self, strict=False))


KEY_COLUMNS = Point._fields[:-1]
# A reference precoder sees the true channels, so one series serves all pilots and feedback.
WITHOUT_PILOTS: dict[str, Any] = dict.fromkeys(
    ("pilot_design", "estimator", "feedback", "feedback_bits")
) | {"pilots": 0}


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
        return [10 ** (power / 10) for power in self.power_db]


def series_name(series: Mapping[str, Any]) -> str:
    """The name of a series' files. Other settings give another name, so none goes stale."""
    design = re.sub(r"[^A-Za-z0-9]", "_", series["pilot_design"] or "")
    parts = [series["precoder"], series["evaluation"], design[:40]]
    parts += [f"T{series['pilots']}", f"K{series['users']}"]
    if series["feedback_bits"]:
        parts += [series["feedback"], f"B{series['feedback_bits']}"]
    return "-".join([*filter(None, parts), settings_digest(series)])


def code_files(precoder: str | None, own: Mapping[str, str]) -> frozenset[Path]:
    """The project's and the user's files that a series with these stages runs."""
    files = project_files("pipeline.jobs.evaluation", "pipeline.jobs.learning")
    if precoder and "precoder" not in own:
        files |= project_files(KINDS["precoder"].table[precoder].function.__module__)
    references = [item for item in own.items() if item[1] != FROM_PYTHON]
    return files.union(*(load_own(*item).files for item in references))


def is_current(series: Series) -> bool:
    return series.code == checksum(code_files(series.precoder, series.own))


def list_curves(settings: Mapping[str, Any]) -> Iterator[Point]:
    """Every combination that a scenario's settings ask for, in the order of the tables."""
    left_out = set(map(tuple, settings["left_out"]))
    feedbacks = [
        (name, bits)
        for name in settings["feedback"]
        for bits in ([None] if name == "analog" else settings["feedback_bits"])
        if ("feedback", name, bits) not in left_out
    ]
    outer = ("evaluation", "users", "pilot_design", "pilots", "estimator")
    inner = product(feedbacks, settings["power_limit"], settings["utility"], settings["precoders"])
    for values, ((feedback, bits), limit, utility, precoder) in product(
        product(*(settings[key] for key in outer)), inner
    ):
        keys = dict(zip(outer, values, strict=True))
        if ("pilot_design", keys["pilot_design"], keys["pilots"]) not in left_out:
            keys |= {"feedback": feedback, "feedback_bits": bits}
            yield Point(precoder, **keys, power_limit=limit, utility=utility)
