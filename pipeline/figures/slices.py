"""Charts of one scenario's results: one setting along x, and the others told apart or held."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import pandas as pd

from pipeline.figures.chart import Axis, Chart, Curve, Look, band
from pipeline.figures.curves import AXES, SUM_RATE, column_name, split_curves
from pipeline.figures.style import describe, stage_looks
from pipeline.results.intervals import Interval
from pipeline.results.lookup import Results
from pipeline.results.points import KEYS, Point

MAX_PANELS = 4
SWEPT = AXES  # its released name

Measure = Callable[[Point], Interval]


class Slices:
    """Makes charts that cut through a scenario's results, along one setting at a time.

    Attributes
    ----------
    looks
        The colour and marker of each precoder.
    best
        The point at which settings are held, unless a chart says otherwise. It is the results'
        `reference` point with the best precoder.
    pilots
        The one or two numbers of pilots that get figures of their own.
    """

    def __init__(
        self, results: Results, looks: dict[str, Look], antennas: int | None = None
    ) -> None:
        self.results, self.looks, self.antennas = results, looks, antennas
        self.reference, self.best = results.reference, results.best
        pilots = [point.pilots for point in results.vary(self.reference, "pilots")]
        others = [count for count in pilots if count != self.reference.pilots]
        self.pilots: list[int] = sorted([self.best.pilots, *([8] if 8 in others else others[-1:])])

    def chart(
        self,
        name: str,
        caption: str,
        *,
        along: str = "power_db",
        x: Axis | None = None,
        y: Axis = SUM_RATE,
        measure: Measure | None = None,
        hue: str = "precoder",
        dashed: str = "",
        **chosen: Any,
    ) -> Chart:
        """Return a chart with a curve for each value of the settings `hue` and `dashed`.

        Parameters
        ----------
        name, caption
            The figure's file name, and its sentence in the report.
        along
            The setting that changes along each curve.
        x
            The horizontal axis, if it shows another column of sum_rates.csv than `along`.
        y, measure
            The vertical axis. It shows the column `y.key`, or what `measure` gives at each point.
        hue, dashed
            The settings that are told apart by colour and by dashes.
        **chosen
            A list of the values to show of a setting, or one value at which to hold it.
        """
        results, x = self.results, x or AXES[along]
        held = self.best.but(**{k: v for k, v in chosen.items() if not isinstance(v, list)})
        keys = list(filter(None, dict.fromkeys((hue, dashed, along))))
        lists = [chosen.get(key) or results.values[key] or [None] for key in keys]
        if dashed and len(lists[1]) == 1:
            held, dashed = held.but(**{dashed: lists[1][0]}), ""
        starts = (held.but(**dict(zip(keys, values, strict=True))) for values in product(*lists))
        rows = []
        for point in dict.fromkeys(at for start in starts for at in results.vary(start)):
            value, ci95 = (measure or self.measure(y.key))(point)
            rows.append(results.means[point] | {y.key: value, f"{y.key}_ci95": ci95})
            if point.precoder in results.references and dashed in ("pilots", "pilot_hopping"):
                rows[-1][dashed] = None  # it needs no pilots, so its curves would lie on each other
        shown = [dashed] * bool(dashed)
        table = pd.DataFrame(rows, dtype=object).drop_duplicates([hue, *shown, x.key])
        curves = split_curves(table, x.key, y.key, self.looks_of(hue), hue, shown)
        has_one_precoder = "precoder" not in keys and y.key not in ("nmse", "sgcs")
        named = [self.looks[held.precoder].label] * has_one_precoder
        return Chart(name, caption, x, y, curves, named + self.conditions(held, hue, dashed, along))

    def in_panels(self, name: str, caption: str, key: str = "precoder", **options: Any) -> Chart:
        """Return the same chart for each value of a key, as the panels of one figure.

        `options` are those of `chart`. Of many precoders, the best are shown.
        """
        single = {k: v for k, v in options.items() if k in KEYS and not isinstance(v, list)}
        held, results = self.best.but(**single), self.results
        values = [getattr(at, key) for at in results.vary(held, key)]
        if key == "precoder":
            values = results.ranking(held) or values
        curves: list[Curve] = []
        for value in values[:MAX_PANELS]:
            chart = self.chart(name, caption, **options, **{key: value})
            title, column = describe(key, value) * (len(values) > 1), column_name(key, value)
            curves += [replace(c, key=f"{column}_{c.key}", panel=title) for c in chart.curves]
        return replace(chart, curves=curves, conditions=[c for c in chart.conditions if c != title])

    def from_table(self, name: str, caption: str, table: pd.DataFrame, x: Axis, y: Axis) -> Chart:
        """Return a curve for each precoder in rows that were taken at the point `best`."""
        curves = split_curves(table, x.key, y.key, self.looks)
        return Chart(name, caption, x, y, curves, self.conditions(self.best))

    def looks_of(self, key: str) -> dict[Any, Look]:
        """Return the colour and marker of each value of a setting."""
        return self.looks if key == "precoder" else stage_looks(key, self.results.values[key])

    def measure(self, column: str) -> Measure:
        """Return a function that reads a column of sum_rates.csv at a point, with its interval."""
        return partial(self.results.interval, column=column)

    def conditions(self, point: Point, *varied: str) -> list[str]:
        """Return the labels of a point's settings, but for those that a chart varies."""
        return conditions(self.results, point, *varied)

    def curve(
        self,
        key: str,
        look: Look,
        start: Point,
        x: str = "power_db",
        measure: Measure | None = None,
    ) -> Curve:
        """Return one curve, by default of the sum rate, along the setting `x` through a point."""
        points = self.results.vary(start, x)
        values, ci95 = zip(*map(measure or self.results.interval, points), strict=True)
        return Curve(key, look, [getattr(at, x) for at in points], values, band(values, ci95))

    def sweep(
        self,
        name: str,
        caption: str,
        *,
        x: str = "power_db",
        precoders: Sequence[str] | None = None,
        dashed: tuple[str, Sequence[Any]] | None = None,
        **options: Any,
    ) -> Chart:
        """Return a `chart` of precoders, given the dashed setting together with its values."""
        if dashed:
            options |= {"dashed": dashed[0], dashed[0]: list(dashed[1])}
        return self.chart(name, caption, along=x, precoder=list(precoders or ()), **options)


def conditions(results: Results, point: Point, *varied: str) -> list[str]:
    """Return the settings that are held fixed, without defaults that the study never changes."""
    held = {"antennas": results.means[results.reference]["antennas"]}
    held |= {key: size for key, size in results.grid.items() if size > 1 and key != "snapshots"}
    always = ("users", "pilots", "power_db", "pilot_design", "evaluation")
    held |= {key: getattr(point, key) for key in always}
    for key, default in Point._field_defaults.items():
        if getattr(point, key) not in (default, None) or results.is_swept(key):
            held[key] = getattr(point, key)
    texts = [describe(key, v) for key, v in held.items() if key not in varied and v is not None]
    other = results.settings.get("evaluate_on")
    return texts + [f"scored on {describe('scenario', other)}"] * bool(other)
