"""Turning the rows of a table into curves, which all charts of results do alike."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from pipeline.figures.chart import Axis, Chart, Curve, Look, band
from pipeline.figures.style import OTHER_KEYS, describe, value_label
from pipeline.results.points import KEYS

AXES = {column: Axis(column, key.axis) for column, key in KEYS.items() if key.axis}
AXES |= {key: Axis(key.replace(".", "_"), axis) for key, (_, axis, _) in OTHER_KEYS.items()}
SUM_RATE = Axis("sum_rate", "Sum rate (bits per channel use)", limits=(0, None))
_PREFIXES = {"pilots": "T", "users": "K", "feedback_bits": "B"}


def split_curves(
    table: pd.DataFrame,
    x: str,
    y: str,
    looks: Mapping[Any, Look],
    hue: str = "precoder",
    dashed: Sequence[str] = (),
) -> list[Curve]:
    """Return a curve of `y` over `x` for each combination of the columns `hue` and `dashed`.

    Parameters
    ----------
    table
        Rows in the order in which they are drawn. An empty cell is None. A row without an `x`,
        such as analog feedback over bits, becomes a level line.
    x, y
        The columns along the axes. The band is read from `ci95` or `<y>_ci95`.
    looks
        The colour and marker of each value of `hue`.
    hue, dashed
        The column that is told by colour, and those that are told by dashes.
    """
    curves, interval = [], f"{y}_ci95" if f"{y}_ci95" in table or y != "sum_rate" else "ci95"
    for _, rows in table[table[y].notna()].groupby([hue, *dashed], sort=False, dropna=False):
        first, means = rows.iloc[0], rows[y].tolist()
        shown = [key for key in dashed if first[key] is not None]
        has_band = interval in rows and rows[interval].notna().all()
        curve = Curve(
            "_".join(column_name(key, first[key]) for key in (hue, *shown)),
            looks[first[hue]],
            rows[x].tolist(),
            means,
            band(means, rows[interval].tolist()) if has_band else None,
            ", ".join(describe(key, first[key]) for key in shown),
        )
        curves.append(curve.level(table[x].dropna().unique()) if first[x] is None else curve)
    return curves


def by_category(chart: Chart, key: str) -> Chart:
    """Return a chart whose x are names, with its points side by side above each name."""
    names = list(dict.fromkeys(name for curve in chart.curves for name in curve.x))
    curves = [replace(c, x=[names.index(name) for name in c.x]) for c in chart.curves]
    x = replace(chart.x, categories=[value_label(key, name) for name in names])
    return replace(chart, x=x, curves=curves, kind="points")


def spread_out(chart: Chart) -> Chart:
    """Return a chart with a logarithmic x axis if its few values would crowd at the left end."""
    values = sorted({value for curve in chart.curves for value in curve.x})
    is_geometric = 2 < len(values) < 20 and 0 < 16 * values[0] <= values[-1]
    is_crowded = is_geometric and values[len(values) // 2] < 0.4 * values[-1]
    return replace(chart, x=replace(chart.x, scale="log")) if is_crowded else chart


def column_name(key: str, value: Any) -> str:
    """Return a setting's value as part of the name of a file, or of a column in a `.dat` file."""
    name = f"{value:g}dB" if key == "power_db" else f"{_PREFIXES.get(key, '')}{value}"
    return re.sub(r"[^A-Za-z0-9_.-]", "_", name)
