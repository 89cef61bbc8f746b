"""A figure of a fixed width: the legend, the axes and the source, stacked so that none overlap."""

import textwrap
from collections.abc import Iterator
from functools import cache
from math import ceil

import numpy as np
from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from channel_models.errors import InputError
from pipeline.figures.axes import label_axes, set_scales
from pipeline.figures.chart import Chart
from pipeline.figures.marks import Entries, draw_curves
from pipeline.figures.style import PNG_DPI

ASPECT = 0.58  # the height of the axes over the width of the figure
MIN_WIDTH_EMS = 26  # the labels need this room, so a larger font widens a narrow figure
MIN_PANEL_EMS = 15
LETTER_EMS = 0.46  # the mean width of a letter
NOTE_SCALE = 0.8
MAX_LEGEND_COLUMNS = 5
HANDLE_EMS = (2.0, 3.4)  # of looks and of variants, whose dashes need room


def lay_out(chart: Chart, source: str, width_inches: float, figure: Figure | None = None) -> Figure:
    """Draw a chart with its legend above it and its notes below, and return the figure.

    The parts are measured once, in pixels, which is several times quicker than a layout engine.

    Parameters
    ----------
    chart
        What to draw.
    source
        Where the channels came from. If it is empty, no such line is printed.
    width_inches
        The figure's width. Its height follows from the parts.
    figure
        An empty figure to draw in. By default a new one is made, without a window.
    """
    em = rcParams["font.size"] / 72 * PNG_DPI
    width, gap = max(width_inches * PNG_DPI, MIN_WIDTH_EMS * em), 0.3 * em
    count = len(chart.panels)
    # A row with fewer panels has wider ones, so that no hole is left. Three stand in one row.
    most = 3 if count == 3 else max(int(width / (MIN_PANEL_EMS * em)), 2)
    rows = [row.tolist() for row in np.array_split(range(count), ceil(count / most))]
    panel_height = width * {1: ASPECT, 3: 0.42}.get(count, 0.9 / len(rows[0]))
    if figure is None:
        FigureCanvasAgg(figure := Figure(dpi=PNG_DPI))
    figure.set_size_inches(width / PNG_DPI, panel_height / PNG_DPI)
    panels, groups = _draw_panels(figure, chart, rows, width / em)

    inner = panels[-1].get_window_extent().frozen()
    boxes = [axes.get_tightbbox(bbox_extra_artists=axes.child_axes) for axes in panels]
    outer = Bbox.union([box for box in boxes if box])
    left, right = inner.x0 - outer.x0 + gap, max(outer.x1 - inner.x1, em / 2) + gap
    above, below = max(outer.y1 - inner.y1, em / 2), inner.y0 - outer.y0
    if count > 1:  # the panels share their labels
        left, above, below = left + 1.3 * em, above + gap, below + 1.4 * em * bool(chart.x.label)
    notes = list(_notes(figure, chart, source, width - 2 * gap))
    legends = [
        _legend(figure, entries, handle if chart.is_joined else 1.2, width - 2 * gap)
        for entries, handle in zip(groups, HANDLE_EMS, strict=False)
        if entries
    ]

    line = 1.2 * NOTE_SCALE * em
    floor = 2 * gap + len(notes) * line
    pitch = panel_height + above + (inner.y0 - outer.y0) * (len(rows[0]) != len(rows[-1])) + gap
    top = floor + below + (len(rows) - 1) * pitch + panel_height + above
    sizes = [legend.get_window_extent().frozen() for legend in legends]
    height = round(top + sum(size.height + gap for size in sizes) + gap)

    figure.set_size_inches(width / PNG_DPI, height / PNG_DPI)
    for level, indices in enumerate(reversed(rows)):
        stride, y = (width - left - right + em) / len(indices), floor + below + level * pitch
        for column, index in enumerate(indices):
            x = left + column * stride
            panels[index].set_position(
                (x / width, y / height, (stride - em) / width, panel_height / height)
            )
    if count > 1:
        middle = (width + left - right) / 2 / width, (floor + below + top - above) / 2 / height
        figure.text(middle[0], floor / height, chart.x.label, ha="center", va="bottom")
        figure.text(gap / width, middle[1], chart.y.label, rotation=90, va="center")
    for row, note in enumerate(reversed(notes)):
        note.set_position((gap / width, (gap + em / 4 + row * line) / height))
    for legend, size in zip(reversed(legends), reversed(sizes), strict=True):
        # Centred over the axes, as far as the figure's edge allows.
        shift = min((left - right) / 2, max((width - size.width) / 2 - gap, 0))
        legend.set_bbox_to_anchor((0.5 + shift / width, top / height))
        top += size.height + gap
    return figure


def lay_out_in(axes: Axes, chart: Chart) -> Axes:
    """Draw in the caller's axes, with the legend inside them."""
    if len(chart.panels) > 1:
        raise InputError(
            f"ax: {len(chart.curves)} curves are too many for one pair of axes. Select rows "
            "first, or leave out `ax` to get panels."
        )
    set_scales(axes, chart)
    looks, variants = draw_curves(axes, chart, chart.panels[0])
    label_axes(axes, chart)
    axes.legend([*looks.values(), *variants.values()], [*looks, *variants])
    return axes


def _draw_panels(
    figure: Figure, chart: Chart, rows: list[list[int]], ems: float
) -> tuple[list[Axes], list[Entries]]:
    """Return the axes, all in one place for now, and the legend's entries."""
    panels: list[Axes] = []
    groups: list[Entries] = [{}, {}]
    letters = int((ems - 3) / len(rows[0]) / LETTER_EMS)
    for title in chart.panels:
        shared = {"sharex": panels[0], "sharey": panels[0]} if panels else {}
        axes = figure.add_axes((0.12, 0, 0.86 / len(rows[0]), 1), **shared)  # type: ignore[call-overload]
        set_scales(axes, chart)
        axes.set_xmargin(rcParams["axes.xmargin"] * len(rows[0]))  # keeps the end ticks apart
        for entries, more in zip(groups, draw_curves(axes, chart, title), strict=False):
            entries |= more
        # Given no height, Matplotlib measures every tick at each draw to place the title.
        lines = textwrap.fill(title.replace(" = ", "\xa0=\xa0"), letters, break_long_words=False)
        axes.set_title(lines.strip(), y=1, pad=3, size=rcParams["font.size"])
        panels.append(axes)
    for index, axes in enumerate(panels):
        label_axes(axes, chart)
        if len(panels) > 1:
            axes.set(xlabel="", ylabel="")
            has_numbers = index in rows[-1] or len(rows[0]) != len(rows[-1])
            axes.tick_params(
                labelleft=any(row[0] == index for row in rows), labelbottom=has_numbers
            )
    return panels, groups


def _legend(figure: Figure, entries: Entries, handle: float, room: float) -> Legend:
    """Add the legend with the fewest rows that fits the room."""
    fewest = ceil(len(entries) / MAX_LEGEND_COLUMNS)
    for columns in sorted({ceil(len(entries) / n) for n in range(fewest, len(entries) + 1)})[::-1]:
        # Matplotlib fills columns, and people read rows.
        labels = [label for column in range(columns) for label in list(entries)[column::columns]]
        handles = [entries[label] for label in labels]
        legend = figure.legend(
            handles, labels, loc="lower center", ncols=columns, handlelength=handle
        )
        if columns == 1 or legend.get_window_extent().width <= room:
            break
        legend.remove()
    return legend


def _notes(figure: Figure, chart: Chart, source: str, room: float) -> Iterator[Text]:
    """Yield the conditions and the source in lines that fit. The source is never markup."""
    size = NOTE_SCALE * rcParams["font.size"]
    origin = "; ".join(filter(None, [source and f"Source: {_printable(source)}", chart.credit]))
    for text, is_markup in ((", ".join(chart.conditions), True), (origin, False)):
        if not text:
            continue
        note = Text(text=text, size=size, color="#444444", parse_math=is_markup, figure=figure)
        length = len(text)
        while note.get_window_extent().width > room:
            length = int(0.9 * length)
            note.set_text(
                "\n".join(textwrap.wrap(text.replace(" = ", "\xa0=\xa0"), max(length, 1)))
            )
        for line in note.get_text().split("\n"):
            yield figure.text(0, 0, line, size=size, color="#444444", parse_math=is_markup)


@cache
def _printable(source: str) -> str:
    """Return the source with an escape for each character that the fonts lack."""
    fonts = [font_manager.get_font(font_manager.findfont(name)) for name in rcParams["font.family"]]
    return "".join(
        c if c.isprintable() and any(f.get_char_index(ord(c)) for f in fonts) else ascii(c)[1:-1]
        for c in source
    )
