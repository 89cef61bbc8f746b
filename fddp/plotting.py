"""A table as a figure in the report's style."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from channel_models.errors import InputError, suggest
from pipeline.config.model import FigureSettings
from pipeline.figures import style
from pipeline.figures.layout import lay_out, lay_out_in
from pipeline.figures.tidy import tidy_chart


class StyledFigure(Figure):
    """A figure that keeps the report's style when it is shown or saved later.

    Matplotlib reads the settings of fonts and ticks anew each time that it draws.
    """

    font_size = 8.0

    def draw(self, renderer: Any) -> None:
        """Draw the figure in the report's style."""
        with plt.rc_context(style.parameters(self.font_size)):  # type: ignore[arg-type]
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Save the figure in the report's style. The arguments are Matplotlib's."""
        with plt.rc_context(style.parameters(self.font_size)):  # type: ignore[arg-type]
            super().savefig(*arguments, **options)


def plot(
    table: pd.DataFrame, x: str = "power_db", y: str = "sum_rate", *, ax: Any = None, **figures: Any
) -> Any:
    """Draw a column of a table over another, with its 95% band, in the style of the report.

    Each combination of the other settings in the table gets a curve. More than ten curves are
    spread over panels.

    Parameters
    ----------
    table
        What `fddp.evaluate` or `fddp.load` returns, or some of its rows.
    x, y
        The columns along the axes, such as `"delay"`, `"bits_used"` or `"sgcs"`.
    ax
        Matplotlib axes to draw in. By default the plot gets a figure of its own.
    **figures
        `width_inches` (3.5), `font_size` (8) and `show_source` (False), which adds a line that
        names the source of the channels.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, or an array of them if there are panels. Save them with `.figure.savefig`.

    Examples
    --------
    >>> table = pd.DataFrame({"precoder": "rzf", "power_db": [0, 10], "sum_rate": [4.1, 11.3]})
    >>> axes = plot(table, x="power_db")
    >>> axes.get_xlabel()
    'Transmit power (dB)'
    >>> plt.close(axes.figure)
    """
    look = FigureSettings.checked(figures, "fddp.plot")
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError("table: has no rows. Pass what fddp.evaluate or fddp.load returns.")
    for key, column in (("x", x), ("y", y)):
        if column not in table:
            remedy = suggest(str(column), map(str, table.columns))
            raise InputError(f"{key}: the table has no column '{column}'. {remedy}")
        if table[column].isna().all():
            raise InputError(f"{key}: the column '{column}' is empty. Choose another.")
    if not pd.api.types.is_numeric_dtype(table[y]):
        raise InputError(f"y: the column '{y}' holds no numbers. Choose another.")
    chart = tidy_chart(table[table[y].notna()], x, y)
    if ax is not None:
        return lay_out_in(ax, chart)
    is_credited = look.show_source and "show_source" in look.model_fields_set
    figure = plt.figure(FigureClass=StyledFigure, dpi=style.PNG_DPI, layout="none")
    figure.font_size = look.font_size  # type: ignore[attr-defined]
    with style.context(look.font_size):
        lay_out(chart, chart.source * is_credited, look.width_inches, figure)
    figure.set_dpi(200)  # on a screen; its layout holds at any
    return figure.axes[0] if len(figure.axes) == 1 else np.array(figure.axes)
