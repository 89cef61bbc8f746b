"""Scales, limits, ticks and labels."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis as DrawnAxis

from pipeline.figures.chart import Axis, Chart

MAX_TICKS = 11
MAX_LABEL_CHARACTERS = 56
LOG_MARGIN = 1.7


def set_scales(axes: Axes, chart: Chart) -> None:
    """Make the axes linear or logarithmic, as the chart asks."""
    options = {"linthresh": 1, "linscale": 0.3} if chart.x.scale == "symlog" else {}
    axes.set_xscale(chart.x.scale, **options)
    axes.set_yscale(chart.y.scale)
    # Matplotlib's own logarithmic limits can hold no tick, or collapse around a single value.
    for name in "xy":
        if getattr(chart, name).scale == "log":
            values = np.concatenate([getattr(curve, name) for curve in chart.curves])
            margin = 1.15 if name == "x" and chart.kind == "lines" else LOG_MARGIN
            axes.set(**{f"{name}lim": (values.min() / margin, values.max() * margin)})


def label_axes(axes: Axes, chart: Chart) -> None:
    """Set the labels, limits and ticks. Call it after drawing, as the limits follow the data."""
    axes.set_xlabel(chart.x.label)
    if chart.kind == "map":
        axes.set_ylabel("Component, by its peak")
        axes.set_xticks(np.linspace(*axes.get_xlim(), 7))
        axes.yaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
        return
    axes.set_ylabel(chart.y.label)
    low, high = axes.get_ylim()
    if chart.y.limits == (0, None):
        axes.set_ylim(0, high + 0.05 * max(low, 0))
    elif chart.y.limits != (None, None):
        axes.set_ylim(*chart.y.limits)
    elif low < 0 < high and not chart.y.key.endswith("_db"):
        axes.axhline(0, color="#555555", linewidth=axes.spines["left"].get_linewidth(), zorder=1)
    _format_logarithmic(axes.xaxis, chart.x)
    _format_logarithmic(axes.yaxis, chart.y)
    if chart.x.scale == "linear":
        _place_x_ticks(axes, chart)
    elif chart.x.scale == "log" and chart.kind == "lines":
        values = np.unique(np.concatenate([curve.x for curve in chart.curves]))
        steps = np.diff(np.log(values))
        if steps.min() > steps.sum() / 14 * min(len(chart.panels), 2):
            axes.set_xticks(values)


def _place_x_ticks(axes: Axes, chart: Chart) -> None:
    values = np.unique(np.concatenate([curve.x for curve in chart.curves]))
    if chart.x.categories:
        values = np.arange(len(chart.x.categories))
    room = {1: 1, 3: 0.4}.get(len(chart.panels), 0.55)
    if not chart.is_joined:
        axes.set_xlim(values[0] - 0.55, values[-1] + 0.55)
        axes.grid(False, axis="x")
    is_crowded = len(values) > 1 and np.diff(values).min() < np.ptp(values) / 16 / room
    if chart.x.categories:
        is_long = len(values) * max(map(len, chart.x.categories)) > MAX_LABEL_CHARACTERS * room
        slant: dict[str, Any] = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(values, chart.x.categories, **slant if is_long else {})
    elif len(values) <= MAX_TICKS and not is_crowded and not chart.x.key.endswith("rate"):
        axes.set_xticks(values, [f"{value:g}".replace("-", "−") for value in values])
    else:
        is_whole = bool((values % 1 == 0).all())
        axes.xaxis.set_major_locator(
            ticker.MaxNLocator(max(int(8 * room), 4), integer=is_whole, steps=[1, 2, 5, 10])
        )


def _format_logarithmic(drawn: DrawnAxis, axis: Axis) -> None:
    """Write plain numbers, with ticks at 2 and 5 where the range is short."""
    if axis.scale == "linear":
        return
    drawn.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    drawn.set_minor_locator(ticker.NullLocator())
    if axis.scale == "log":
        low, high = drawn.get_view_interval()
        drawn.set_major_locator(ticker.LogLocator(subs=(1,) if high > 2000 * low else (1, 2, 5)))
