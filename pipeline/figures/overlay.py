"""A scenario's curves over the published ones, and their deviation."""

from collections.abc import Iterator

from pipeline.figures.chart import Axis, Chart, Curve, band
from pipeline.figures.slices import SUM_RATE, SWEPT, Slices
from pipeline.figures.style import describe
from pipeline.reproduction import published
from pipeline.results.csv_files import Row
from pipeline.results.lookup import columns
from pipeline.results.series import Point

CREDIT = f"published curves: {published.CREDIT}"
POWER = SWEPT["power_db"]

Compared = dict[tuple[str, int | None], list[Row]]


def overlay_charts(slices: Slices) -> Iterator[Chart]:
    """Of several pilot designs and evaluations, the first is drawn. The tables hold them all."""
    variant = published.variants(slices.results)[0]
    compared: Compared = {}
    for row in published.compare_points(slices.results, variant):
        compared.setdefault((row["precoder"], row["pilots"]), []).append(row)
    for pilots in sorted({pilots for _, pilots in compared if pilots}):
        yield _overlay(slices, variant.but(pilots=pilots), compared)
    if compared:
        yield _deviation(slices, variant, compared)


def _overlay(slices: Slices, point: Point, compared: Compared) -> Chart:
    curves = []
    for (name, pilots), rows in compared.items():
        if pilots in (point.pilots, None):
            x, ours, ci95, theirs = columns(rows, "power_db", "sum_rate", "ci95", "published")
            look = slices.looks[name]
            curves.append(Curve(name, look, x, ours, band(ours, ci95), "this study"))
            curves.append(Curve(f"{name}_published", look, x, theirs, None, "published"))
    name = f"published_T{point.pilots}"
    caption = f"Sum rates at T = {point.pilots}, beside the published curves."
    conditions = slices.conditions(point, "power_db")
    return Chart(name, caption, POWER, SUM_RATE, curves, conditions, credit=CREDIT)


def _deviation(slices: Slices, point: Point, compared: Compared) -> Chart:
    curves = []
    for (name, pilots), rows in sorted(compared.items(), key=lambda item: item[0][1] or 0):
        percent = [100 * row["relative_deviation"] for row in rows]
        limits = band(percent, [100 * row["ci95"] / row["published"] for row in rows])
        key, dashes = (f"{name}_T{pilots}", describe("pilots", pilots)) if pilots else (name, "")
        x = [row["power_db"] for row in rows]
        curves.append(Curve(key, slices.looks[name], x, percent, limits, dashes))
    y = Axis("deviation_percent", "Deviation from the published rate (%)")
    conditions = slices.conditions(point, "power_db", "pilots")
    caption = "The deviation from each published point."
    return Chart("published_deviation", caption, POWER, y, curves, conditions, credit=CREDIT)
