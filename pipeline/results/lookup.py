"""A scenario's tables, looked up by point."""

from array import array
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from pathlib import Path
from statistics import median_low
from typing import Any

import numpy as np
from downlink.precoding import PRECODER_STAGES

from pipeline.results.csv_files import (
    ORIGIN_COLUMNS,
    PROVENANCE,
    Row,
    iterate_table,
    read_provenance,
)
from pipeline.results.series import Point

PAIRED_MEASURES = (
    *("sum_rate", "weighted_sum_rate", "expected_sum_rate", "estimated_sum_rate"),
    *("served_users", "nmse", "iterations", "seconds"),
)


class Results:
    """`means` holds the rows of sum_rates.csv, and `values` what each key takes in them.

    Not every combination need be there. `references` are the precoders that see the true channels,
    and `limited` the others.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.provenance = read_provenance(folder / PROVENANCE)
        self.settings = self.provenance["settings"]["evaluation"]
        self.objective = "weighted_sum_rate" if self.settings["weights"] else "sum_rate"
        self.origin = {name: self.provenance[name] for name in ORIGIN_COLUMNS}
        self.means = dict(self.rows("sum_rates"))
        self.values: dict[str, list[Any]] = {
            key: list(dict.fromkeys(getattr(point, key) for point in self.means))
            for key in Point._fields
        }
        self.values["pilots"].sort()
        self.values["feedback_bits"] = sorted(filter(None, self.values["feedback_bits"]))
        self.precoders: list[str] = self.values["precoder"]
        self.own = self.settings.get("own", {})
        self.references = [
            name
            for name in self.precoders
            if name in PRECODER_STAGES.keys() - self.own.get("precoder", ())
            and PRECODER_STAGES[name].is_reference
        ]
        self.limited = [name for name in self.precoders if name not in self.references]

    def rows(self, table: str) -> Iterator[tuple[Point, Row]]:
        for row in iterate_table(self.folder / f"{table}.csv"):
            yield Point(*(row[key] for key in Point._fields)), row

    def rows_by_precoder(self, table: str, point: Point) -> dict[str, list[Row]]:
        """Each precoder's rows of a table, with the other settings as at this point."""
        found = defaultdict(list)
        for at, row in self.rows(table):
            if at[1:] == point[1:]:
                found[at.precoder].append(row)
        return dict(found)

    @cached_property
    def reference(self) -> Point:
        """Where settings are held while others vary.

        That is the first of each list of names, the highest power and budget, and the paper's
        T and K if the study has them.
        """
        first, users = next(iter(self.means)), self.values["users"]
        pilots = [point.pilots for point in self.vary(first, "pilots")]
        return first.but(
            precoder=(self.limited or self.precoders)[0],
            pilots=4 if 4 in pilots else median_low(pilots),
            users=8 if 8 in users else median_low(users),
            feedback_bits=self.vary(first, "feedback_bits")[-1].feedback_bits,
            power_db=self.values["power_db"][-1],
        )

    @cached_property
    def best(self) -> Point:
        """The reference point, with the precoder that is best there over all powers."""
        return self.reference.but(precoder=(self.ranking(self.reference) or self.precoders)[0])

    def is_swept(self, key: str) -> bool:
        return len(self.values[key]) > 1

    def vary(self, point: Point, *keys: str) -> list[Point]:
        """The study's points that differ from this one in these keys alone.

        Analog feedback has no bits, and a scheme that takes its place gets the largest budget.
        """
        found = []
        for values in product(*(self.values[key] or [None] for key in keys)):
            other = point.but(**dict(zip(keys, values, strict=True)))
            bits = other.feedback_bits or max(self.values["feedback_bits"], default=None)
            found.append(other.but(feedback_bits=None if other.feedback == "analog" else bits))
        return [other for other in dict.fromkeys(found) if other in self.means]

    def by_setup(self, point: Point, measure: str = "sum_rate") -> np.ndarray:
        """The means (setups,) of one of PAIRED_MEASURES. KeyError if the study lacks the point."""
        return np.frombuffer(self._setups[point, measure])

    def over_powers(self, point: Point, measure: str = "sum_rate") -> np.ndarray:
        """Each setup's sum rate (setups,), averaged over the powers."""
        return np.mean([self.by_setup(at, measure) for at in self.vary(point, "power_db")], axis=0)

    def ranking(self, point: Point) -> list[str]:
        """The precoders that work from pilots, best first by their objective over the powers."""
        rates = {n: self.over_powers(point.but(precoder=n), self.objective) for n in self.limited}
        return sorted(rates, key=lambda name: -rates[name].mean())

    @cached_property
    def _setups(self) -> dict[tuple[Point, str], "array[float]"]:
        values: dict[tuple[Point, str], array[float]] = defaultdict(lambda: array("d"))
        for point, row in self.rows("setup_rates"):
            for measure in PAIRED_MEASURES:
                values[point, measure].append(row[measure])
        return dict(values)


def columns(rows: list[Row], *names: str) -> list[list[Any]]:
    return [[row[name] for row in rows] for name in names]
