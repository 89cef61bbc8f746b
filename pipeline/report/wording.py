"""Names and numbers as the report writes them."""

import re
from math import isnan
from typing import Any

from pipeline.figures.style import PRECODERS, describe
from pipeline.results.intervals import Interval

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
