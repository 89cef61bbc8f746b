"""A chart's curves as lines, points, bars or shades, with their entries for the legend."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pipeline.figures.chart import Chart, Look
from pipeline.figures.style import NEUTRAL, VARIANTS

MAX_MARKERS = 12
MAX_LABELLED_BARS = 4
# Curves often coincide, so markers differ in size and the smaller ones lie on top.
MARKER_SCALE = {"*": 1.4, "o": 1.25, "D": 0.75, "s": 0.75, "P": 1.1, "X": 1.1, "p": 1.15, ".": 1.8}
STAR_SCALE = 1.35

Entries = dict[str, Artist]


def draw_curves(axes: Axes, chart: Chart, panel: str) -> list[Entries]:
    """Draw a panel, and return the legend's groups of entries: the looks, then the variants."""
    if chart.kind == "map":
        _draw_map(axes, chart)
        return []
    if chart.kind == "bars":
        return [_draw_bars(axes, chart)]
    variants, is_joined = chart.variants, chart.is_joined
    distinct = {curve.look for curve in chart.curves}
    chart = replace(chart, curves=[curve for curve in chart.curves if curve.panel == panel])
    looks: Entries = {}
    for index, curve in enumerate(chart.curves):
        style = _style(curve.look, variants.index(curve.variant) if curve.variant else 0, is_joined)
        (_draw_line if is_joined else _draw_points)(axes, chart, index, style)
        if curve.look.label:
            looks[curve.look.label] = Line2D([], [], **_style(curve.look, 0, is_joined))
    sample = distinct.pop() if len(distinct) == 1 else NEUTRAL
    dashes: Entries = {
        label: Line2D([], [], **_style(sample, index, is_joined))
        for index, label in enumerate(variants)
    }
    return [looks, dashes]


def _style(look: Look, variant: int, is_joined: bool) -> dict[str, Any]:
    dashes, fill, _ = VARIANTS[variant % len(VARIANTS)]
    scale = _marker_scale(look) * (1 if is_joined else 1.2)
    return {
        "color": look.colour,
        "linestyle": dashes if is_joined else "none",
        "linewidth": rcParams["lines.linewidth"] * (1 if look.marker else 0.6),
        "marker": look.marker,
        "markersize": rcParams["lines.markersize"] * scale,
        "markerfacecoloralt": "white",
        **({"markerfacecolor": "white"} if fill == "none" else {"fillstyle": fill}),
    }


def _marker_scale(look: Look) -> float:
    return MARKER_SCALE.get(look.marker, 1) if isinstance(look.marker, str) else STAR_SCALE


def _draw_line(axes: Axes, chart: Chart, index: int, style: dict[str, Any]) -> None:
    curve, count = chart.curves[index], len(chart.curves)
    step = -(-len(curve.x) // MAX_MARKERS)
    layer = 2 + 0.1 / _marker_scale(curve.look) * bool(curve.look.marker)
    marked = (index * step // count, step)
    axes.plot(curve.x, curve.y, markevery=marked, clip_on=False, zorder=layer, **style)
    if curve.band is not None:
        low, high = curve.band
        alpha = 0.15 if count <= 4 else 0.1
        axes.fill_between(curve.x, low, high, color=curve.look.colour, alpha=alpha, linewidth=0)


def _draw_points(axes: Axes, chart: Chart, index: int, style: dict[str, Any]) -> None:
    curve = chart.curves[index]
    x = np.asarray(curve.x, dtype=float)
    if chart.x.scale == "linear":  # side by side, where they would share a place
        x = x + 0.6 * _offset(index, len(chart.curves))
    if curve.band is not None:
        width = 0.6 * rcParams["lines.linewidth"]
        axes.vlines(x, *curve.band, color=curve.look.colour, linewidth=width)
    axes.plot(x, curve.y, clip_on=False, zorder=3, **style)


def _draw_bars(axes: Axes, chart: Chart) -> Entries:
    entries: Entries = {}
    count = len(chart.curves)
    for index, curve in enumerate(chart.curves):
        hatch = VARIANTS[index][2]
        style: dict[str, Any] = {
            "facecolor": "white" if hatch else curve.look.colour,
            "edgecolor": curve.look.colour,
            "hatch": hatch,
        }
        x = np.asarray(curve.x) + 0.76 * _offset(index, count)
        bars = axes.bar(x, curve.y, 0.68 / count, **style)
        if len(curve.x) * count <= MAX_LABELLED_BARS:
            axes.bar_label(bars, fmt="%.1f", padding=1.5)
            axes.set_ymargin(0.12)
        if curve.look.label:
            entries[curve.look.label] = Patch(**style)
    return entries


def _draw_map(axes: Axes, chart: Chart) -> None:
    x, rows = chart.curves[0].x, len(chart.curves)
    image = axes.imshow(
        np.array([curve.y for curve in chart.curves]),
        cmap="Blues",
        vmin=chart.y.limits[0],
        vmax=chart.y.limits[1],
        extent=(x[0], x[-1], 0.5, rows + 0.5),
        origin="lower",
        aspect="auto",
        interpolation="none",
    )
    axes.grid(False)
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=chart.y.label)


def _offset(index: int, count: int) -> float:
    """The centre of slot `index` of `count`, in a cell from −0.5 to 0.5."""
    return (index + 0.5) / count - 0.5
