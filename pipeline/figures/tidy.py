"""A chart from any rows of sum_rates.csv, which may come from several scenarios."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

from channel_models.errors import InputError
from pipeline.figures.chart import Axis, Chart, Curve, band, faceted
from pipeline.figures.slices import AXES, SUM_RATE, column_name
from pipeline.figures.style import PRECODERS, describe, precoder_looks, stage_looks, value_label
from pipeline.results.csv_files import COLUMNS, ORIGIN_COLUMNS, Row
from pipeline.results.points import Point

# Of the keys that tell curves apart, the first gets the colours.
_FIRST = ("precoder", "feedback", "estimator", "pilot_design", "feedback_bits", "pilots", "users")
KEYS = list(dict.fromkeys([*_FIRST, *Point._fields]))
MEASURE_LABELS = {
    "user_rate_p5": "5th-percentile user rate (bits)",
    "nmse": "Normalised estimation error",
    "seconds": "CPU time per realization (s)",
}
MAX_PANELS = 24
MAX_SOURCES = 4


def tidy_chart(
    rows: Sequence[Row], x: str, y: str = "sum_rate", name: str = "", caption: str = ""
) -> Chart:
    """`y` over `x`, with a curve for each combination of the other keys that the rows vary."""
    added = [key for key in rows[0] if key not in (*COLUMNS["sum_rates"], *ORIGIN_COLUMNS)]
    keys = [key for key in (*KEYS, *sorted(added, key="scenario".__eq__)) if key in rows[0]]
    keys.sort(key=lambda key: (x, key) != ("feedback_bits", "feedback"))
    place = x if x in (*keys, "antennas", "components", "bits_used") else "power_db"
    used, groups = _split(rows, place, [key for key in keys if key != place])
    hue, *others = used or ["precoder"]
    hues = list(dict.fromkeys(row.get(hue) for row in rows))
    looks: dict[Any, Any] = stage_looks(hue, hues)
    if hue == "precoder" and hues != [None]:
        looks = precoder_looks([name for name in hues if name not in PRECODERS])  # type: ignore[misc]
    values = list(dict.fromkeys(row[x] for row in rows if row[x] is not None))
    categories = [] if all(isinstance(value, Real) for value in values) else values
    curves: list[Curve] = []
    for group in groups:
        first = group[0]
        shown = [key for key in others if first[key] is not None]
        key = "_".join(column_name(key, first.get(key)) for key in (hue, *shown))
        variant = ", ".join(describe(key, first[key]) for key in shown)
        at = [categories.index(row[x]) if categories else row[x] for row in group]
        order = sorted(range(len(group)), key=lambda index: at[index] or 0)
        means = [group[index][y] for index in order]
        ci95 = [group[index].get("ci95" if y == "sum_rate" else f"{y}_ci95") for index in order]
        limits = None if None in ci95 else band(means, ci95)  # type: ignore[arg-type]
        curve = Curve(key, looks[first.get(hue)], [at[i] for i in order], means, limits, variant)
        curves.append(curve.level(values) if at == [None] else curve)
    label = x.rpartition(".")[2].replace("_", " ").capitalize()
    across = AXES.get(x, Axis(column_name("", x), label.replace("$", r"\$")))
    if categories:
        across = Axis(across.key, across.label, categories=[value_label(x, v) for v in categories])
    label = MEASURE_LABELS.get(y, y.replace("_", " ").capitalize())
    held = [key for key in ("antennas", *KEYS) if len({row.get(key) for row in rows}) == 1]
    sources = list(dict.fromkeys(str(row["source"]) for row in rows if "source" in row))
    chart = faceted(
        Chart(
            name,
            caption,
            across,
            SUM_RATE if y == "sum_rate" else Axis(y, label),
            curves,
            [
                describe(key, rows[0][key])
                for key in held
                if _is_telling(key, rows[0].get(key), hue)
            ],
            "points" if categories else "lines",
            source=", ".join(sources[:MAX_SOURCES]) + " and more" * (len(sources) > MAX_SOURCES),
        )
    )
    if len(chart.panels) > MAX_PANELS:
        raise InputError(
            f"the table makes {len(curves)} curves over {x}, too many to read. Select rows first, "
            f"by {' or '.join(used)}."
        )
    return chart


def _split(rows: Sequence[Row], x: str, keys: list[str]) -> tuple[list[str], list[list[Row]]]:
    """The keys that are needed for x to occur once in each group, and those groups."""
    used: list[str] = []
    groups = [list(rows)]
    for key in keys:
        if any(_clashes(group, x, key) for group in groups):
            used.append(key)
            groups = [
                [row for row in group if row[key] == value]
                for group in groups
                for value in dict.fromkeys(row[key] for row in group)
            ]
    if any(len({row[x] for row in group}) < len(group) for group in groups):
        raise InputError(
            f"the table has several rows for one {x} that no column tells apart. Add a column "
            "that names them, or remove all but one."
        )
    return used, groups


def _clashes(group: list[Row], x: str, key: str) -> bool:
    """Whether the key varies in the group other than along x. Analog rows have no bits at all."""
    is_scheme = (x, key) == ("feedback_bits", "feedback") or (x, key) == ("bits_used", "feedback")
    values = {row[key] for row in group}
    if is_scheme or (key in KEYS and x != "feedback"):
        return len(values) > 1
    return len({(row[x], row[key]) for row in group}) > len({row[x] for row in group})


def _is_telling(key: str, value: Any, hue: str) -> bool:
    return key != hue and value not in (
        None,
        Point._field_defaults.get(key) if key != "power_db" else None,
    )
