"""Charts of one scenario's results: one setting along x, and the others told apart or held."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any

import pandas as pd

from pipeline.figures.chart import Axis, Chart, Curve, Look
from pipeline.figures.curves import AXES, SUM_RATE, split_curves
from pipeline.figures.style import describe, stage_looks
from pipeline.results.intervals import Interval
from pipeline.results.lookup import Results
from pipeline.results.points import Point

MAX_PANELS = 4


class ChartMaker:
    """Makes charts from a scenario's results.

    Attributes
    ----------
    looks
        The colour and marker of each precoder.
    reference
        The point at which settings are held, unless a chart says otherwise.
    pilots
        The one or two numbers of pilots that get figures of their own.
    """

    def __init__(self, results: Results, looks: dict[str, Look], antennas: int) -> None:
        self.results, self.looks, self.antennas = results, looks, antennas
        self.reference = results.reference
        pilots = [point.pilots for point in results.vary(self.reference, "pilots")]
        others = [count for count in pilots if count != self.reference.pilots]
        self.pilots: list[int] = sorted(
            [self.reference.pilots, *([8] if 8 in others else others[-1:])]
        )

    def chart(
        self,
        name: str,
        caption: str,
        *,
        along: str = "power_db",
        x: Axis | None = None,
        y: Axis = SUM_RATE,
        measure: Callable[[Point], Interval] | None = None,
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
        held = self.reference.but(**{k: v for k, v in chosen.items() if not isinstance(v, list)})
        keys = list(filter(None, dict.fromkeys((hue, dashed, along))))
        lists = [chosen.get(key) or results.values[key] or [None] for key in keys]
        if dashed and len(lists[1]) == 1:
            held, dashed = held.but(**{dashed: lists[1][0]}), ""
        starts = (held.but(**dict(zip(keys, values, strict=True))) for values in product(*lists))
        rows = []
        for point in dict.fromkeys(at for start in starts for at in results.vary(start)):
            value, ci95 = measure(point) if measure else results.interval(point, y.key)
            rows.append(results.means[point] | {y.key: value, f"{y.key}_ci95": ci95})
            if point.precoder in results.references and dashed.startswith("pilot"):
                rows[-1][dashed] = None  # it needs no pilots, so its curves would lie on each other
        shown = [dashed] * bool(dashed)
        table = pd.DataFrame(rows, dtype=object).drop_duplicates([hue, *shown, along])
        looks = self.looks if hue == "precoder" else stage_looks(hue, results.values[hue])
        curves = split_curves(table, x.key, y.key, looks, hue, shown)
        named = [self.looks[held.precoder].label] * ("precoder" not in keys and y.key != "nmse")
        return Chart(name, caption, x, y, curves, named + self.conditions(held, hue, dashed, along))

    def by_precoder(self, name: str, caption: str, **options: Any) -> Chart:
        """Return the same chart for each of the best precoders, as the panels of one figure."""
        held = self.reference.but(**{k: v for k, v in options.items() if k in Point._fields})
        names = (self.results.ranking(held) or self.results.precoders)[:MAX_PANELS]
        curves: list[Curve] = []
        for precoder in names:
            chart = self.chart(name, caption, precoder=precoder, **options)
            title = self.looks[precoder].label * (len(names) > 1)
            curves += [replace(c, key=f"{precoder}_{c.key}", panel=title) for c in chart.curves]
        return replace(chart, curves=curves, conditions=chart.conditions[len(names) > 1 :])

    def from_table(self, name: str, caption: str, table: pd.DataFrame, x: Axis, y: Axis) -> Chart:
        """Return a curve for each precoder in rows that were taken at the reference point."""
        curves = split_curves(table, x.key, y.key, self.looks)
        return Chart(name, caption, x, y, curves, self.conditions(self.reference))

    def conditions(self, point: Point, *varied: str) -> list[str]:
        """Return the settings that a figure holds fixed, as they are printed below it."""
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
