"""A scenario's curves over the published ones, and their deviation."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from pipeline.figures.chart import Axis, Chart
from pipeline.figures.curves import AXES, SUM_RATE, split_curves
from pipeline.figures.slices import Slices
from pipeline.reproduction import published
from pipeline.results.points import Point

CREDIT = f"published curves: {published.CREDIT}"
POWER = AXES["power_db"]


def overlay_charts(slices: Slices) -> Iterator[Chart]:
    """Yield the study's curves over the paper's, for its first pilot design and evaluation."""
    variant = published.variants(slices.results)[0]
    compared = pd.DataFrame(published.compare_points(slices.results, variant), dtype=object)
    if not compared.empty:
        for pilots in sorted(compared.pilots.dropna().unique()):
            yield _overlay(slices, variant.but(pilots=pilots), compared)
        yield _deviation(slices, variant, compared)


def _overlay(slices: Slices, point: Point, compared: pd.DataFrame) -> Chart:
    shown, curves = compared[compared.pilots.isin([point.pilots, None])], []
    both = (split_curves(shown, "power_db", y, slices.looks) for y in ("sum_rate", "published"))
    for ours, theirs in zip(*both, strict=True):
        curves.append(replace(ours, variant="this study"))
        curves.append(replace(theirs, key=f"{theirs.key}_published", variant="published"))
    caption = f"Sum rates at T = {point.pilots}, beside the published curves."
    held = slices.conditions(point, "power_db")
    return Chart(
        f"published_T{point.pilots}", caption, POWER, SUM_RATE, curves, held, credit=CREDIT
    )


def _deviation(slices: Slices, point: Point, compared: pd.DataFrame) -> Chart:
    table = compared.sort_values("pilots", kind="stable", na_position="first")
    table["percent"] = 100 * table.relative_deviation
    table["percent_ci95"] = 100 * table.ci95 / table.published
    curves = split_curves(table, "power_db", "percent", slices.looks, dashed=["pilots"])
    y = Axis("deviation_percent", "Deviation from the published rate (%)")
    held = slices.conditions(point, "power_db", "pilots")
    caption = "The deviation from each published point."
    return Chart("published_deviation", caption, POWER, y, curves, held, credit=CREDIT)
