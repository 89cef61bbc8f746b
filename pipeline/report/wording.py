"""Names and numbers as the report writes them."""

import re
from collections.abc import Sequence
from math import isnan
from typing import Any

import numpy as np

from pipeline.figures.slices import conditions
from pipeline.figures.style import PRECODERS, describe
from pipeline.results.intervals import Interval
from pipeline.results.lookup import Results
from pipeline.results.points import Point

MISSING = "–"
SAME_WITHIN = 0.03  # two rates are about the same if their gain's whole interval is this near 0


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
    values = {key: getattr(point, key) for key in keys}
    return ", ".join(setting(key, value) for key, value in values.items() if value is not None)


def held_settings(results: Results, point: Point, *varied: str) -> str:
    """Return the settings that a table or a sentence holds fixed."""
    return ", ".join(map(_plain, conditions(results, point, *varied)))


def reaches(results: Results, point: Point) -> str:
    """Return a clause such as "MMSE reaches 13.4 ± 2.0 bits per channel use"."""
    rate = with_interval(results.interval(point), ".1f")
    return f"{label(point.precoder)} reaches {rate} bits per channel use"


def set_against(gain: Interval, rival: str) -> str:
    """Return a relative gain over a rival in words, which claim no more than its interval does.

    Examples
    --------
    >>> for gain in (-0.05, 0.01), (0.002, 0.01), (0.002, 0.3):
    ...     print(set_against(Interval(*gain), "RVQ").replace("\\xa0", " "))
    5.0% ± 1.0% less than with RVQ
    about the same (+0.2% ± 1.0%) as with RVQ
    either more or less than with RVQ (the study cannot tell: +0.2% ± 30.0%)
    """
    if gain.low > 0 or gain.high < 0:
        size = with_interval(Interval(abs(gain.value), gain.ci95), ".1%")
        return f"{size} {'more' if gain.value > 0 else 'less'} than with {rival}"
    size = with_interval(gain, "+.1%")
    if abs(gain.value) + gain.ci95 <= SAME_WITHIN:
        return f"about the same ({size}) as with {rival}"
    return f"either more or less than with {rival} (the study cannot tell: {size})"


def compared(lead: Interval, link: str = "") -> str:
    """Return a lead in bits as the words that complete "A gives ... B"."""
    if lead.low <= 0 <= lead.high:
        size = with_interval(lead, "+.2f")
        return f"a rate that cannot be told apart ({size} bits) from that {link or 'of'}"
    size = with_interval(Interval(abs(lead.value), lead.ci95))
    return f"{size} bits {'more' if lead.value > 0 else 'less'} than {link}".strip()


def listed(parts: Sequence[str]) -> str:
    """Return "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def sentence(text: str) -> str:
    """Return the text with a capital and a full stop."""
    return f"{text[0].upper()}{text[1:]}."


def thinned(values: Sequence[Any], most: int) -> list[Any]:
    """Return at most so many of the values, evenly spread from the first to the last."""
    places = np.linspace(0, len(values) - 1, min(len(values), most))
    return [values[round(place)] for place in places]


def _plain(markup: str) -> str:
    return unbroken(re.sub(r"\\(\$)|\$", lambda found: found[1] or "", markup))
