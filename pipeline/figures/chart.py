"""What a figure shows, apart from how it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

MAX_CURVES = 10  # on one pair of axes
MAX_VARIANTS = 5


@dataclass(frozen=True)
class Look:
    """The name, colour and marker of a precoder or of another choice."""

    label: str
    colour: str
    marker: str | tuple[int, int, float]


@dataclass(frozen=True)
class Curve:
    """One line or one row of points.

    Attributes
    ----------
    key
        The name of its column in the figure's `.dat` table.
    look
        Its entry in the legend, its colour and its marker.
    x, y
        The N values along the axes.
    band
        The lower and upper limits (2, N) of its confidence band.
    variant
        Tells curves of one look apart. Each variant has its own dashes and fill of the marker.
    panel
        The title of the axes that it is drawn in.
    """

    key: str
    look: Look
    x: Sequence[float] | np.ndarray
    y: Sequence[float] | np.ndarray
    band: np.ndarray | None = None
    variant: str = ""
    panel: str = ""

    def limits(self) -> np.ndarray:
        """Return the band (2, N), which has no width if there is none."""
        return np.array([self.y, self.y]) if self.band is None else self.band

    def level(self, x: Sequence[float]) -> "Curve":
        """Return this curve's one value all along x, as a plain line."""
        limits = None if self.band is None else np.repeat(self.band, len(x), axis=1)
        look = replace(self.look, marker="" if len(x) > 1 else self.look.marker)
        return replace(self, look=look, x=sorted(x), y=np.repeat(self.y, len(x)), band=limits)


@dataclass(frozen=True)
class Axis:
    """What an axis shows.

    `key` names its column in the figure's `.dat` table. If it has `categories`, those names stand
    at the values 0, 1, 2 and so on. A limit of None follows the data.
    """

    key: str
    label: str
    scale: Literal["linear", "log", "symlog"] = "linear"
    categories: Sequence[str] = ()
    limits: tuple[float | None, float | None] = (None, None)


@dataclass(frozen=True)
class Chart:
    """All that one figure shows.

    Attributes
    ----------
    name, caption
        The name of its files, and its sentence in the report.
    conditions, credit
        The settings that are held, and the authors of published curves. Both stand below it.
    kind
        How the curves are drawn. In a `map`, each curve is a row, and its y are shown as shades.
    is_diagnostic
        Whether the report keeps it among a scenario's details.
    """

    name: str
    caption: str
    x: Axis
    y: Axis
    curves: list[Curve]
    conditions: list[str] = field(default_factory=list)
    kind: Literal["lines", "points", "bars", "map"] = "lines"
    credit: str = ""
    source: str = ""  # where it differs from that of the chart's folder
    is_diagnostic: bool = False
    title: str = ""  # of the sweep that it shows, if it compares scenarios

    @property
    def panels(self) -> list[str]:
        """The titles of the panels, in order."""
        return list(dict.fromkeys(curve.panel for curve in self.curves))

    @property
    def variants(self) -> list[str]:
        """The labels of the dashes, in order."""
        return list(dict.fromkeys(curve.variant for curve in self.curves if curve.variant))

    @property
    def is_joined(self) -> bool:
        """Whether points are joined by lines. Single points get error bars instead."""
        return self.kind == "lines" and any(len(curve.x) > 1 for curve in self.curves)


def faceted(chart: Chart) -> Chart:
    """Return a crowded chart in panels, one for each variant or else for each group of looks."""
    looks, variants = list(dict.fromkeys(curve.look for curve in chart.curves)), chart.variants
    is_crowded = sum(bool(curve.look.marker) for curve in chart.curves) > MAX_CURVES
    is_legible = not (is_crowded and chart.kind == "lines") and len(variants) <= MAX_VARIANTS
    if is_legible or len(chart.panels) > 1:
        return chart
    if len(variants) > 1 and not chart.credit:
        curves = [  # a curve that no variant changes stands in every panel
            replace(curve, variant="", panel=variant)
            for variant in variants
            for curve in chart.curves
            if curve.variant in (variant, "")
        ]
        return replace(chart, curves=curves)
    groups = min(-(-len(chart.curves) // MAX_CURVES), len(looks))
    # These panels need no titles, so blanks of different lengths tell them apart.
    titles = {look: " " * (1 + index * groups // len(looks)) for index, look in enumerate(looks)}
    return replace(chart, curves=[replace(c, panel=titles[c.look]) for c in chart.curves])


def decibels(values: Sequence[float] | np.ndarray, floor_db: float) -> np.ndarray:
    """Return powers in dB, raised to the floor where they are below it."""
    return 10 * np.log10(np.maximum(values, 10 ** (floor_db / 10)))


def band(values: Sequence[float], ci95: Sequence[float]) -> np.ndarray:
    """Return the lower and upper limits (2, N) of the values' intervals."""
    return np.array([np.subtract(values, ci95), np.add(values, ci95)])
