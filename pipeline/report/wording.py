"""Names and numbers as the report writes them."""

import re
from collections.abc import Sequence
from math import isnan
from typing import Any

import numpy as np

from pipeline.figures.charting import conditions
from pipeline.figures.style import PRECODERS, describe
from pipeline.results.intervals import Interval
from pipeline.results.lookup import Results
from pipeline.results.points import Point

MISSING = "–"


def label(precoder: str) -> str:
    """Return a precoder's name as the figures write it."""
    return PRECODERS[precoder].label if precoder in PRECODERS else precoder


def setting(key: str, value: Any) -> str:
    """Return a setting with its value, such as "T = 4"."""
    return _plain(describe(key, value))


def unbroken(text: str) -> str:
    """Return the text with no break allowed around = or before dB."""
    return text.replace(" = ", "\xa0=\xa0").replace(" dB", "\xa0dB")


def number(value: float | None, form: str = ".2f") -> str:
    """Return a number with a real minus sign, or a dash if there is none."""
    return MISSING if value is None or isnan(value) else format(value, form).replace("-", "−")


def with_interval(interval: Interval, form: str = ".2f") -> str:
    """Return a value with its interval, such as "3.10 ± 0.20"."""
    if isnan(interval.value):
        return MISSING
    return f"{number(interval.value, form)}\xa0±\xa0{number(interval.ci95, form.lstrip('+'))}"


def where(point: Point, *keys: str) -> str:
    """Return these keys of a point, without those that have no effect there."""
    return ", ".join(
        setting(key, getattr(point, key)) for key in keys if getattr(point, key) is not None
    )


def held_settings(results: Results, point: Point, *varied: str) -> str:
    """Return the settings that a table or a sentence holds fixed."""
    return ", ".join(map(_plain, conditions(results, point, *varied)))


def compared(gain: Interval) -> str:
    """Return words such as "5.0% ± 1.0% more than". A gain within its interval is called none."""
    if not (gain.low > 0 or gain.high < 0):
        return f"about the same ({with_interval(gain, '+.1%')}) as"
    size = with_interval(Interval(abs(gain.value), gain.ci95), ".1%")
    return f"{size} {'more' if gain.value > 0 else 'less'} than"


def listed(parts: Sequence[str]) -> str:
    """Return "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def sentence(text: str) -> str:
    """Return the text with a capital and a full stop."""
    return f"{text[0].upper()}{text[1:]}."


def thinned(values: Sequence[Any], most: int) -> list[Any]:
    """Return at most so many of the values, evenly spread from the first to the last."""
    return [
        values[i]
        for i in np.linspace(0, len(values) - 1, min(len(values), most)).round().astype(int)
    ]


def _plain(markup: str) -> str:
    return unbroken(re.sub(r"\\(\$)|\$", lambda found: found[1] or "", markup))
