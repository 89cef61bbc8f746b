"""A scenario's tables, looked up by point."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from pathlib import Path
from statistics import median_low
from typing import Any

import numpy as np
import pandas as pd

from downlink.stages.precoding import PRECODER_STAGES
from pipeline.config.model import PLAIN_GRID
from pipeline.results.csv_files import (
    ORIGIN_COLUMNS,
    PROVENANCE,
    Row,
    as_rows,
    read_frame,
    read_provenance,
)
from pipeline.results.intervals import Interval, mean_of, ratio_of
from pipeline.results.points import KEYS, Point

TIMING = ("delay", "history")


class Results:
    """The tables in one scenario's folder. A point is one value for each key of the link.

    Parameters
    ----------
    folder
        A finished scenario's folder, such as results/uma.

    Attributes
    ----------
    means
        The row of sum_rates.csv at each point. Not every combination of values need be there.
    values
        The values that each key takes.
    references, limited
        The precoders that see the true channels, and those that are limited by the pilots.
    grid, swept
        The sizes of a channel, and the values that `sweep` gave this scenario.

    Examples
    --------
    >>> import fddp
    >>> white = fddp.Bank(np.eye(4)[None], np.ones(1))
    >>> _ = fddp.evaluate(white, precoders="rzf", pilots=[2, 4], power_db=10, results="out")
    >>> results = Results(Path("out/bank"))
    >>> results.lead(results.best.but(pilots=4), results.best.but(pilots=2)).low > 0
    True
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.provenance = read_provenance(folder / PROVENANCE)
        self.settings = self.provenance["settings"]["evaluation"]
        self.objective = "weighted_sum_rate" if self.settings["weights"] else "sum_rate"
        self.origin = {name: self.provenance[name] for name in ORIGIN_COLUMNS}
        self._tables: dict[str, tuple[pd.DataFrame, dict[Point, np.ndarray]]] = {}
        frame, places = self._table("sum_rates")
        self.means = dict(zip(places, as_rows(frame), strict=True))
        self.values: dict[str, list[Any]] = {}
        for column, values in zip(Point._fields, zip(*self.means, strict=True), strict=True):
            found = [value for value in dict.fromkeys(values) if value is not None]
            self.values[column] = sorted(found) if KEYS[column].parse is int else found
        self.precoders: list[str] = self.values["precoder"]
        self.swept: dict[str, Any] = self.settings.get("swept", {})
        self.grid: dict[str, int] = self.settings.get("grid", PLAIN_GRID)
        self.is_wideband = self.grid["subcarriers"] > 1
        self.own = self.settings.get("own", {})
        self.references = [
            name
            for name in self.precoders
            if name in PRECODER_STAGES.keys() - self.own.get("precoder", ())
            and PRECODER_STAGES[name].is_reference
        ]
        self.limited = [name for name in self.precoders if name not in self.references]

    def rows_at(self, table: str, point: Point, precoders: list[str] | None = None) -> pd.DataFrame:
        """Return a table's rows for all or some precoders, with the other settings at the point."""
        frame, places = self._table(table)
        names = self.precoders if precoders is None else precoders
        return frame.take([row for n in names for row in places.get(point.but(precoder=n), ())])

    def interval(self, point: Point, column: str = "sum_rate") -> Interval:
        """Return a column of sum_rates.csv at a point, with its 95% interval."""
        row = self.means[point]
        ci95 = row.get("ci95" if column == "sum_rate" else f"{column}_ci95")
        if ci95 is None:
            return mean_of(self.by_setup(point, column))
        return Interval(row[column], ci95)

    def lead(self, point: Point, rival: Point, measure: str = "sum_rate") -> Interval:
        """Return how many bits the sum rate at a point is above a rival's, paired by setup."""
        return mean_of(self.by_setup(point, measure) - self.by_setup(rival, measure))

    def gain(self, point: Point, rival: Point) -> Interval:
        """Return that lead as a share of the rival's sum rate."""
        return ratio_of(self.by_setup(point) - self.by_setup(rival), self.by_setup(rival))

    def rows(self, table: str) -> Iterator[tuple[Point, Row]]:
        """Yield each row of a table with its point."""
        for row in as_rows(self._table(table)[0]):
            yield Point(*(row[key] for key in Point._fields)), row

    def rows_by_precoder(self, table: str, point: Point) -> dict[str, list[Row]]:
        """Return what `rows_at` does, as a list of rows for each precoder."""
        groups = self.rows_at(table, point).groupby("precoder", sort=False)
        return {name: as_rows(rows) for name, rows in groups}

    @cached_property
    def reference(self) -> Point:
        """The point at which settings are held while others vary.

        That is the first of each list of names, the paper's T and K if the study has them, and
        the shortest delay above 0. Of the power, the bits, the history, hopping and streams, it is
        the most.
        """
        first, users = next(iter(self.means)), self.values["users"]
        pilots = [point.pilots for point in self.vary(first, "pilots")]
        for column, key in KEYS.items():
            if key.applies and key.parse is not str:
                first = self.vary(first, column)[-1]
        return first.but(
            precoder=(self.limited or self.precoders)[0],
            pilots=4 if 4 in pilots else median_low(pilots),
            users=8 if 8 in users else median_low(users),
            delay=next(filter(None, self.values["delay"]), 0),
            power_db=self.values["power_db"][-1],
        )

    @cached_property
    def best(self) -> Point:
        """The reference point, with the precoder that is best there over all powers."""
        return self.reference.but(precoder=(self.ranking(self.reference) or self.precoders)[0])

    @property
    def compared(self) -> str:
        """The stage whose choices get the colours in a figure of the band or of time."""
        return "estimator" if self.is_swept("estimator") and self.limited else "precoder"

    @property
    def swept_numbers(self) -> list[str]:
        """The numbers that take enough values for a figure over them."""
        fewest = {"delay": 2, "history": 2, "users": 2, "pilots": 3}
        return [key for key, count in fewest.items() if len(self.values[key]) >= count]

    def is_ideal(self, point: Point) -> bool:
        """Return whether a link is given the true channels, and so is a yardstick for others."""
        is_perfect = point.estimator == "perfect" and "perfect" not in self.own.get("estimator", ())
        return point.precoder in self.references or (is_perfect and self.is_swept("estimator"))

    def using(self, key: str) -> Point:
        """Return the reference point, or else another one at which the key has an effect."""
        points = [self.reference, *self.vary(self.reference, "feedback")[::-1], *self.means]
        return next(point for point in points if getattr(point, key) is not None)

    def is_swept(self, key: str) -> bool:
        """Return whether a key takes several values."""
        return len(self.values[key]) > 1

    def vary(self, point: Point, *keys: str) -> list[Point]:
        """Return the study's points that differ from this one in these keys alone.

        A key that has no effect at the other point is emptied. One that comes into effect gets its
        first value if it is a name, and else its largest.
        """
        changes = (dict(zip(keys, values, strict=True)) for values in product(*map(self._of, keys)))
        found = (self._completed(point._asdict() | change) for change in changes)
        return [other for other in dict.fromkeys(found) if other in self.means]

    def by_setup(self, point: Point, measure: str = "sum_rate") -> np.ndarray:
        """Return a measure in each setup (setups,). A point that was not run is a KeyError."""
        frame, places = self._table("setup_rates")
        return frame[measure].to_numpy()[places[point]]

    def over_powers(self, point: Point, measure: str = "sum_rate") -> np.ndarray:
        """Return a measure in each setup (setups,), averaged over the powers."""
        return np.mean([self.by_setup(at, measure) for at in self.vary(point, "power_db")], axis=0)

    def ranking(self, point: Point) -> list[str]:
        """Return the precoders that work from pilots, the best over all powers first."""
        rates = {n: self.over_powers(point.but(precoder=n), self.objective) for n in self.limited}
        return sorted(rates, key=lambda name: -rates[name].mean())

    def ranked(self, point: Point, *keys: str) -> list[Point]:
        """Return the points of `vary` that work from pilots, the highest sum rate first."""
        points = [at for at in self.vary(point, *keys) if not self.is_ideal(at)]
        return sorted(points, key=lambda at: -self.means[at]["sum_rate"])

    def _of(self, key: str) -> list[Any]:
        return self.values[key] or [None]

    def _completed(self, link: dict[str, Any]) -> Point:
        for column, key in KEYS.items():
            if key.applies:
                usual = self._of(column)[0 if key.parse is str else -1]
                kept = usual if link[column] is None else link[column]
                link[column] = kept if key.acts(link, self.settings) else None
        return Point(**link)

    def _table(self, name: str) -> tuple[pd.DataFrame, dict[Point, np.ndarray]]:
        """Return a table, and the numbers of each point's rows in it."""
        if name not in self._tables:
            frame, keys = read_frame(self.folder / f"{name}.csv"), list(Point._fields)
            groups = frame.groupby(keys, sort=False, dropna=False).ngroup()
            points = (Point(**row) for row in as_rows(frame[keys][~groups.duplicated()]))
            places = groups.groupby(groups).indices.values()
            self._tables[name] = frame, dict(zip(points, places, strict=True))
        return self._tables[name]


def columns(rows: list[Row], *names: str) -> list[list[Any]]:
    """Return these columns of a list of rows."""
    return [[row[name] for row in rows] for name in names]
