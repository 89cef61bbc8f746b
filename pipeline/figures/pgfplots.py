"""A chart's numbers as a table that pgfplots reads without options."""

import re
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.figures.chart import Chart

FORMAT_VERSION = 1


def files_of(folder: Path, name: str) -> list[Path]:
    """Return the paths of a figure's PDF, PNG and table."""
    return [folder / f"{name}.{suffix}" for suffix in ("pdf", "png", "dat")]


def pgfplots_table(chart: Chart, source: str) -> str:
    """Return a chart as text, with a column for each curve and two more for its band.

    Curves that differ in x each get a column for it, and the shorter ones end in nan.
    """
    first = chart.curves[0]
    is_shared = all(np.array_equal(curve.x, first.x) for curve in chart.curves)
    columns: dict[str, Any] = {chart.x.key: first.x} if is_shared else {}
    if chart.x.categories:
        columns["label"] = [
            "{" + re.sub("[_%#&{}]", r"\\\g<0>", name) + "}" for name in chart.x.categories
        ]
    for curve in chart.curves:
        if not is_shared:
            columns[f"{curve.key}_{chart.x.key}"] = curve.x
        columns[curve.key] = curve.y
        if curve.band is not None:
            columns[f"{curve.key}_low"], columns[f"{curve.key}_high"] = curve.band
    # TeX reads comment lines too, so nothing in them may be markup.
    safe = "".join(c if c.isascii() and (c.isalnum() or c in " ._-") else "?" for c in source)
    lines = [
        f"# {chart.y.key} over {chart.x.key}; source: {safe}; format_version {FORMAT_VERSION}",
        " ".join(columns),
        *(" ".join(map(_cell, row)) for row in zip_longest(*columns.values(), fillvalue="nan")),
    ]
    return "\n".join(lines) + "\n"


def _cell(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:.7g}"
