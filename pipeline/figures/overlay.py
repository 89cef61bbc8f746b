"""A scenario's curves over the published ones, and their deviation."""

from collections.abc import Iterator

import pandas as pd

from pipeline.figures.chart import Axis, Chart, Curve, band
from pipeline.figures.charting import ChartMaker, conditions
from pipeline.figures.curves import AXES, SUM_RATE
from pipeline.figures.style import describe
from pipeline.reproduction import published
from pipeline.results.points import Point

CREDIT = f"published curves: {published.CREDIT}"
POWER = AXES["power_db"]


def overlay_charts(maker: ChartMaker) -> Iterator[Chart]:
    """Of several pilot designs and evaluations, the first is drawn. The tables hold them all."""
    variant = published.variants(maker.results)[0]
    compared = pd.DataFrame(published.compare_points(maker.results, variant))
    if not compared.empty:
        compared["pilots"] = compared.pilots.astype("Int64").fillna(0)  # 0 for a reference
        for pilots in sorted(set(compared.pilots.tolist()) - {0}):
            yield _overlay(maker, variant.but(pilots=pilots), compared)
        yield _deviation(maker, variant, compared)


def _overlay(maker: ChartMaker, point: Point, compared: pd.DataFrame) -> Chart:
    curves = []
    shown = compared[compared.pilots.isin([point.pilots, 0])]
    for name, rows in shown.groupby("precoder", sort=False):
        look, x, ours = maker.looks[name], rows.power_db, rows.sum_rate
        curves.append(Curve(name, look, x, ours, band(ours, rows.ci95), "this study"))
        curves.append(Curve(f"{name}_published", look, x, rows.published, None, "published"))
    name = f"published_T{point.pilots}"
    caption = f"Sum rates at T = {point.pilots}, beside the published curves."
    held = conditions(maker.results, point, "power_db")
    return Chart(name, caption, POWER, SUM_RATE, curves, held, credit=CREDIT)


def _deviation(maker: ChartMaker, point: Point, compared: pd.DataFrame) -> Chart:
    curves = []
    by_pilots = compared.sort_values("pilots", kind="stable")
    for (name, pilots), rows in by_pilots.groupby(["precoder", "pilots"], sort=False):
        percent = 100 * rows.relative_deviation
        limits = band(percent, 100 * rows.ci95 / rows.published)
        key, dashes = (f"{name}_T{pilots}", describe("pilots", pilots)) if pilots else (name, "")
        curves.append(Curve(key, maker.looks[name], rows.power_db, percent, limits, dashes))
    y = Axis("deviation_percent", "Deviation from the published rate (%)")
    held = conditions(maker.results, point, "power_db", "pilots")
    caption = "The deviation from each published point."
    return Chart("published_deviation", caption, POWER, y, curves, held, credit=CREDIT)
