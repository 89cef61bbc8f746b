"""The paper's numbers, and a scenario's deviation from them."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.results.csv_files import Row
from pipeline.results.intervals import mean_of
from pipeline.results.lookup import Results
from pipeline.results.points import Point

CREDIT = "Ben Amor, Joham and Utschick"
USERS = 8
SLOPE_POWERS_DB = (35.0, 40.0)
# In bits per dB, as the paper's text gives them. Two are steeper than its curves' last segments.
STATED_SLOPES = {
    ("perfect_csi", None): 2.63,
    ("awamse", 8): 1.98,
    ("awamse", 4): 1.12,
    ("mmse", 8): 1.71,
}

VARIANT_COLUMNS = ("pilot_design", "evaluation")
POINT_COLUMNS = (
    *("precoder", "pilots", "power_db", "sum_rate", "published"),
    *("ci95", "deviation", "relative_deviation", *VARIANT_COLUMNS),
)
SLOPE_COLUMNS = (
    *("precoder", "pilots", "slope", "published"),
    *("ci95", "deviation", "stated", *VARIANT_COLUMNS),
)
DEVIATION_COLUMNS = (
    "mean_absolute_relative_deviation",
    "ci95",
    "mean_relative_deviation",
    "largest_absolute_relative_deviation",
    "points",
)


@cache
def published_curves() -> dict[tuple[str, int | None], dict[float, float]]:
    """Return the sum rate by precoder and pilots (None for perfect CSI), then by power in dB."""
    table = pd.read_csv(Path(__file__).with_name("published_sum_rates.csv"), comment="#")
    rates = table.set_index(["precoder", table.pop("pilots").fillna(0)]).rename(columns=float)
    return {(name, int(pilots) or None): row.to_dict() for (name, pilots), row in rates.iterrows()}


def variants(results: Results) -> list[Point]:
    """Return a point for each pilot design and evaluation, which are compared one by one."""
    return [point.but(users=USERS) for point in results.vary(results.reference, *VARIANT_COLUMNS)]


def variant_columns(variant: Point) -> Row:
    """Return the cells that name a variant in a table."""
    return {key: getattr(variant, key) for key in VARIANT_COLUMNS}


def slope(results: Results, point: Point) -> np.ndarray:
    """Return each setup's gain in bits per dB between SLOPE_POWERS_DB."""
    low, high = (results.by_setup(point.but(power_db=power)) for power in SLOPE_POWERS_DB)
    return (high - low) / (SLOPE_POWERS_DB[1] - SLOPE_POWERS_DB[0])


def compare_points(results: Results, variant: Point) -> Iterator[Row]:
    """Yield a row of published.csv for each point that the study shares with the paper."""
    for point, pilots, published in _shared_points(results, variant):
        rate, ci95 = results.interval(point)
        ours = (point.precoder, pilots, point.power_db, rate, published, ci95)
        deviations = (rate - published, rate / published - 1, *variant_columns(variant).values())
        yield dict(zip(POINT_COLUMNS, ours + deviations, strict=True))


def compare_slopes(results: Results, variant: Point) -> Iterator[Row]:
    """Yield a row of published_slopes.csv for each curve that the study has at both powers."""
    low, high = SLOPE_POWERS_DB
    for (precoder, pilots), rates in published_curves().items():
        point = variant.but(precoder=precoder, pilots=pilots or variant.pilots)
        if all(point.but(power_db=power) in results.means for power in SLOPE_POWERS_DB):
            ours = mean_of(slope(results, point))
            published = (rates[high] - rates[low]) / (high - low)
            stated = STATED_SLOPES.get((precoder, pilots))
            values = (precoder, pilots, ours.value, published, ours.ci95, ours.value - published)
            rest = (stated, *variant_columns(variant).values())
            yield dict(zip(SLOPE_COLUMNS, values + rest, strict=True))


def overall_deviation(results: Results, variant: Point) -> Row:
    """Return the mean of |ours / published − 1| over the shared points, if there are any."""
    shared = list(_shared_points(results, variant))
    if not shared:
        return dict.fromkeys(DEVIATION_COLUMNS) | {"points": 0}
    by_setup = np.array([results.by_setup(point) / rate - 1 for point, _, rate in shared])
    means = by_setup.mean(axis=1)
    # With the signs held fixed, the mean absolute deviation is a mean over setups.
    absolute = mean_of((np.sign(means)[:, None] * by_setup).mean(axis=0))
    values = (*absolute, float(means.mean()), float(np.abs(means).max()), len(shared))
    return dict(zip(DEVIATION_COLUMNS, values, strict=True))


def _shared_points(results: Results, variant: Point) -> Iterator[tuple[Point, int | None, float]]:
    for (precoder, pilots), rates in published_curves().items():
        for power, rate in rates.items():
            point = variant.but(precoder=precoder, pilots=pilots or variant.pilots, power_db=power)
            if point in results.means:
                yield point, pilots, rate
