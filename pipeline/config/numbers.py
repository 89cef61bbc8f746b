"""Numbers and lists of numbers as people type them, in MATLAB's notation too."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

MAX_RANGE = 10_000
# The power of ten of each way to write a key's unit, in lower case.
UNITS = {
    "": {},
    "dB": {"db": 0},
    "Hz": {"hz": 0, "khz": 3, "mhz": 6, "ghz": 9},
    "%": {"%": -2},
    "°": {"°": 0, "deg": 0, "degrees": 0},
    "ms": {"us": -3, "ms": 0, "s": 3},
    "m": {"m": 0, "km": 3},
    "km/h": {"kmh": 0, "kph": 0},
    "bits": {"bit": 0, "bits": 0},
}
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?"
_QUANTITY = re.compile(rf"({_NUMBER})(?:\^([+-]?\d{{1,2}}))?\s*([A-Za-z%°]*)")


def listed(value: Any) -> list[Any]:
    """Return the items of a sequence, or a list that holds any other value."""
    is_sequence = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    if isinstance(value, range) and len(value[: MAX_RANGE + 1]) > MAX_RANGE:
        raise ValueError(f"a range holds at most {MAX_RANGE} values. Take a larger step.")
    return list(value) if is_sequence and getattr(value, "shape", None) != () else [value]


def parse_number(value: Any, unit: str) -> Any:
    """Return the number that a text means in this unit. Other values are passed on.

    Examples
    --------
    >>> parse_number("2600 MHz", "Hz"), parse_number("1e3", "")
    (2600000000, 1000)
    """
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}.")
    if not isinstance(value, str):
        return value
    match = _QUANTITY.fullmatch(_plain(value).replace("_", ""))
    if not match:
        raise ValueError(f"'{value}' is not a number. Write it like 2.5 or 1e-4.")
    digits, exponent, typed = match.groups()
    if typed and typed.lower() not in UNITS[unit]:
        remedy = f"Its unit is {unit}." if unit else "Write it with no unit."
        raise ValueError(f"'{value}' cannot be in {typed}. {remedy}")
    number = Decimal(digits)
    if exponent and number:
        number = (abs(number) ** int(exponent)).copy_sign(number)
    number = number.scaleb(UNITS[unit].get(typed.lower(), 0))
    return int(number) if abs(number) < 2**63 and number == int(number) else float(number)


def parse_list(value: Any, has_fractions: bool = False) -> list[Any]:
    """Return the items of a list or a range, each still with its unit.

    With `has_fractions`, a comma between digits could be a decimal mark, and is refused.

    Examples
    --------
    >>> parse_list("0:10:20 dB"), parse_list("[2 6]")
    (['0dB', '10dB', '20dB'], ['2', '6'])
    """
    items: list[Any] = []
    for item in listed(value):
        if not isinstance(item, str):
            items.append(item)
            continue
        text = _plain(item)
        is_decimal_comma = has_fractions and re.search(r"(?<![\d,])\d+,\d+(?![\d,])", text)
        if is_decimal_comma or re.search(r"\d,0\d", text):
            raise ValueError(
                f"the comma in '{item}' may be part of a number. Write one number like 2.5 or "
                "1024, and several like [2, 5]."
            )
        text = re.sub(r"\s*:\s*", ":", re.sub(r"(?<=\d)\s*[x×*]\s*(?=\d)", "x", text))
        text = re.sub(r"(?<=[\d.\]])\s+(?!(?i:all)\b)(?=[A-Za-z%°]+\b|[%°])", "", text)
        words = [word for word in re.split(r"[\s,;]+", re.sub(r"[][]", "", text)) if word]
        items += [each for word in words for each in (_expand(word) if ":" in word else [word])]
    return items


def parse_shape(value: Any) -> list[Any]:
    """Return the sizes of an array that is typed as `2 × 4`, `2x4`, `[2 4]` or `[2, 4]`."""
    items = listed(value)
    return parse_list([re.sub("[xX×*,]", " ", i) if isinstance(i, str) else i for i in items])


def _plain(text: str) -> str:
    text = re.sub("(?i)km/h", "kmh", re.sub("[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]", "u", text))
    return re.sub("[\N{MINUS SIGN}\N{EN DASH}]", "-", text).strip()


def _expand(word: str) -> list[str]:
    """Return the values of MATLAB's first:last or first:step:last."""
    match = re.fullmatch(rf"({_NUMBER}):(?:({_NUMBER}):)?({_NUMBER})([A-Za-z%°]*)", word)
    if not match:
        raise ValueError(f"'{word}' is no range. Write first:last or first:step:last, like 0:5:40.")
    first, step, last = (Decimal(part or 1) for part in match.group(1, 2, 3))
    steps = (last - first) / step if step else Decimal(-1)
    ends_on_last = steps >= 1 and steps == steps.to_integral_value()
    if match[2] and not ends_on_last and last and (step - first) / last > 1:
        raise ValueError(
            f"'{word}' looks like Python's start:stop:step, and ranges here are MATLAB's "
            f"first:step:last. Write {first}:{last}:{step}, or list the values."
        )
    if not 0 <= steps < MAX_RANGE:
        raise ValueError(
            f"the range '{word}' must hold 1 to {MAX_RANGE} values. Write first:step:last."
        )
    return [f"{first + index * step}{match[4]}" for index in range(int(steps) + 1)]
