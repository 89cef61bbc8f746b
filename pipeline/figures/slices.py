"""Curves through a scenario's points: one setting along x, and the others held or dashed."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from pipeline.figures.chart import Axis, Chart, Curve, Look, band
from pipeline.figures.style import describe
from pipeline.results.intervals import Interval, mean_of
from pipeline.results.lookup import Results
from pipeline.results.points import KEYS, Point

AXES = {column: Axis(column, key.axis) for column, key in KEYS.items() if key.axis}
AXES["antennas"] = Axis("antennas", "Number of antennas $M$")
SUM_RATE = Axis("sum_rate", "Sum rate (bits per channel use)", limits=(0, None))
_PREFIXES = {"pilots": "T", "users": "K", "feedback_bits": "B"}

Measure = Callable[[Point], Interval]


class Slices:
    """A scenario's results, with the looks of its precoders."""

    def __init__(self, results: Results, looks: dict[str, Look], antennas: int) -> None:
        self.results, self.looks, self.antennas = results, looks, antennas
        self.reference = results.reference
        # Two numbers of pilots are as many as fit in a figure with several precoders.
        pilots = [point.pilots for point in results.vary(self.reference, "pilots")]
        others = [count for count in pilots if count != self.reference.pilots]
        second = [8] if 8 in others else others[-1:]
        self.pilots: list[int] = sorted([self.reference.pilots, *second])

    def measure(self, column: str) -> Measure:
        """A column of sum_rates.csv, with its interval."""

        def read(point: Point) -> Interval:
            row = self.results.means[point]
            ci95 = row.get("ci95" if column == "sum_rate" else f"{column}_ci95")
            if ci95 is None:
                return mean_of(self.results.by_setup(point, column))
            return Interval(row[column], ci95)

        return read

    def conditions(self, point: Point, *varied: str) -> list[str]:
        """The settings that a figure holds fixed."""
        settings = {"antennas": self.antennas} | point._asdict()
        keys = ("antennas", "users", "pilots", "power_db", "pilot_design", "evaluation")
        stages = [
            key
            for key, default in Point._field_defaults.items()
            if key != "power_db" and (settings[key] != default or self.results.is_swept(key))
        ]
        shown = [key for key in (*keys, *stages) if key not in varied and settings[key] is not None]
        other = self.results.settings.get("evaluate_on")
        scored = [f"scored on {describe('scenario', other)}"] if other else []
        return [*(describe(key, settings[key]) for key in shown), *scored]

    def curve(
        self,
        key: str,
        look: Look,
        start: Point,
        x: str = "power_db",
        measure: Measure | None = None,
    ) -> Curve:
        """A measure, by default the sum rate, along the setting `x` through a point."""
        points = self.results.vary(start, x)
        values, ci95 = zip(*map(measure or self.measure("sum_rate"), points), strict=True)
        return Curve(key, look, [getattr(at, x) for at in points], values, band(values, ci95))

    def sweep(
        self,
        name: str,
        caption: str,
        *,
        x: str = "power_db",
        y: Axis = SUM_RATE,
        measure: Measure | None = None,
        precoders: Sequence[str] | None = None,
        dashed: tuple[str, Sequence[Any]] | None = None,
        **held: Any,
    ) -> Chart:
        """`y` over the setting `x`, for each precoder and each value of the `dashed` setting."""
        point = self.reference.but(**held)
        if dashed and len(dashed[1]) == 1:
            point, dashed = point.but(**{dashed[0]: dashed[1][0]}), None
        curves = [
            replace(
                self.curve(
                    key, self.looks[start.precoder], start, x, measure or self.measure(y.key)
                ),
                variant=variant,
            )
            for start, key, variant in self._starts(
                point, precoders or self.results.precoders, dashed
            )
        ]
        conditions = self.conditions(point, x, dashed[0] if dashed else x)
        return Chart(name, caption, AXES[x], y, curves, conditions)

    def _starts(
        self, point: Point, precoders: Sequence[str], dashed: tuple[str, Sequence[Any]] | None
    ) -> Iterator[tuple[Point, str, str]]:
        for precoder in precoders:
            start = point.but(precoder=precoder)
            # A reference needs no pilots, so its curves would lie on each other.
            if not dashed or (
                precoder in self.results.references and dashed[0].startswith("pilot")
            ):
                yield start, precoder, ""
                continue
            key, values = dashed
            for value in values:
                column = f"{precoder}_{column_name(key, value)}"
                yield start.but(**{key: value}), column, describe(key, value)


def column_name(key: str, value: Any) -> str:
    """A value as part of the name of a table's column or of a file."""
    name = f"{value:g}dB" if key == "power_db" else f"{_PREFIXES.get(key, '')}{value}"
    return re.sub(r"[^A-Za-z0-9_.-]", "_", name)
