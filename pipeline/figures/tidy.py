"""A chart from any rows of sum_rates.csv, which may come from several scenarios."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from channel_models.errors import InputError
from pipeline.figures.chart import Axis, Chart, faceted
from pipeline.figures.curves import AXES, SUM_RATE, by_category, column_name, split_curves
from pipeline.figures.style import PRECODERS, describe, precoder_looks, stage_looks
from pipeline.results.csv_files import COLUMNS, ORIGIN_COLUMNS, Row
from pipeline.results.points import Point

# Of the keys that tell curves apart, the first gets the colours.
_FIRST = ("precoder", "feedback", "estimator", "pilot_design", "feedback_bits", "pilots", "users")
KEYS = list(dict.fromkeys([*_FIRST, *Point._fields]))
MEASURE_LABELS = {
    "user_rate_p5": "5th-percentile user rate (bits)",
    "sgcs": "SGCS",
    "nmse": "Normalised estimation error",
    "seconds": "CPU time per realization (s)",
}
MAX_PANELS = 24
MAX_SOURCES = 4


def tidy_chart(
    rows: pd.DataFrame | Sequence[Row],
    x: str,
    y: str = "sum_rate",
    name: str = "",
    caption: str = "",
    hue: str = "",
) -> Chart:
    """Return `y` over `x`, with a curve for each combination of the other keys that vary.

    The column `hue` gets the colours. By default, that is the first of the keys that vary.
    """
    table = pd.DataFrame(rows, dtype=object)
    table = table.where(table.notna(), None)
    if x == "bits_used":  # several budgets may give one report
        keys = [key for key in _setting_columns(table) if key != "feedback_bits"]
        table = table.drop_duplicates([*keys, x]).drop(columns="feedback_bits", errors="ignore")
    used = _telling_keys(table, x, hue)
    hue, *dashed = used or ["precoder"]
    table[hue] = table.get(hue)
    hues = table[hue].unique().tolist()
    looks: dict[Any, Any] = stage_looks(hue, hues)
    if hue == "precoder" and hues != [None]:
        looks = precoder_looks([name for name in hues if name not in PRECODERS])
    has_numbers = all(isinstance(value, Real) for value in table[x].dropna())
    ranks = [
        table.groupby(used[: n + 1], sort=False, dropna=False).ngroup() for n in range(len(used))
    ]
    order = np.lexsort(
        [table[x].astype(float) if has_numbers else table[x].factorize()[0], *ranks[::-1]]
    )
    curves = split_curves(table.iloc[order], x, y, looks, hue, dashed)
    held = [key for key in ("antennas", *KEYS) if key in table and len(set(table[key])) == 1]
    defaults, first = Point._field_defaults | {"power_db": None}, table.iloc[0]
    stated = [k for k in held if k != hue and first[k] not in (None, defaults.get(k))]
    sources = list(dict.fromkeys(map(str, table.get("source", []))))
    source = ", ".join(sources[:MAX_SOURCES]) + " and more" * (len(sources) > MAX_SOURCES)
    label = x.rpartition(".")[2].replace("_", " ").capitalize().replace("$", r"\$")
    along = AXES.get(x, Axis(column_name("", x), label))
    up = Axis(y, MEASURE_LABELS.get(y, y.replace("_", " ").capitalize()))
    axes = along, SUM_RATE if y == "sum_rate" else up
    chart = Chart(
        name, caption, *axes, curves, [describe(k, first[k]) for k in stated], source=source
    )
    chart = faceted(chart if has_numbers else by_category(chart, x))
    if len(chart.panels) > MAX_PANELS:
        raise InputError(
            f"the table makes {len(curves)} curves over {x}, too many to read. Select rows first, "
            f"by {' or '.join(used)}."
        )
    return chart


def _setting_columns(table: pd.DataFrame) -> list[str]:
    """Return the keys of the link that a table has, then those of sweeps, then the scenario."""
    added = [key for key in table if key not in (*COLUMNS["sum_rates"], *ORIGIN_COLUMNS)]
    return [key for key in (*KEYS, *sorted(added, key="scenario".__eq__)) if key in table]


def _telling_keys(table: pd.DataFrame, x: str, hue: str) -> list[str]:
    """Return the columns that it takes for each value of x to occur once in each curve."""
    keys = _setting_columns(table)
    keys.sort(key=lambda key: not (key == "feedback" and x in ("feedback_bits", "bits_used")))
    along = x if x in (*keys, "antennas", "components", "bits_used") else "power_db"

    def combinations(*columns: str) -> int:
        return len(table.drop_duplicates(columns)) if columns else 1

    used = [hue] * bool(hue)
    for key in keys:
        # A column such as `scenario` may change with x, and then it tells no curves apart.
        # Nor does a key that only lacks an effect at some x, as `streams` does with one antenna.
        is_constant = table[key].nunique() == 1
        within = [*used, along] if key not in KEYS or along == "feedback" or is_constant else used
        if key != along and combinations(*within, key) > combinations(*within):
            used.append(key)
    if combinations(*used, along) < len(table):
        raise InputError(
            f"the table has several rows for one {along} that no column tells apart. Add a column "
            "that names them, or remove all but one."
        )
    return used
