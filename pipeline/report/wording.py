"""Names and numbers as the report writes them."""

import re
from math import isnan
from typing import Any

from pipeline.figures.style import PRECODERS, describe
from pipeline.results.intervals import Interval
from pipeline.results.points import Point

MISSING = "–"


def label(precoder: str) -> str:
    return PRECODERS[precoder].label if precoder in PRECODERS else precoder


def setting(key: str, value: Any) -> str:
    return unbroken(re.sub(r"\\(\$)|\$", lambda found: found[1] or "", describe(key, value)))


def unbroken(text: str) -> str:
    return text.replace(" = ", "\xa0=\xa0").replace(" dB", "\xa0dB")


def number(value: float | None, form: str = ".2f") -> str:
    return MISSING if value is None or isnan(value) else format(value, form).replace("-", "−")


def with_interval(interval: Interval, form: str = ".2f") -> str:
    if isnan(interval.value):
        return MISSING
    return f"{number(interval.value, form)}\xa0±\xa0{number(interval.ci95, form.lstrip('+'))}"


def where(point: Point, *keys: str) -> str:
    return ", ".join(
        setting(key, getattr(point, key)) for key in keys if getattr(point, key) is not None
    )


def compared(lead: Interval, link: str = "") -> str:
    """Completes "A gives ... B"."""
    if lead.low <= 0 <= lead.high:
        size = with_interval(lead, "+.2f")
        return f"a rate that cannot be told apart ({size} bits) from that {link or 'of'}"
    size = with_interval(Interval(abs(lead.value), lead.ci95))
    return f"{size} bits {'more' if lead.value > 0 else 'less'} than {link}".strip()
