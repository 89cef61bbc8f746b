"""`sweep`: one scenario becomes several, which differ in settings that take no list."""

import re
from collections.abc import Iterator, Mapping
from itertools import product
from math import prod
from typing import Any

from channel_models.errors import InputError
from pipeline.config.model import SWEPT, Scenario
from pipeline.config.names import is_file_name, split_names
from pipeline.config.numbers import listed, parse_list

MAX_SCENARIOS = 200
UNSWEPT = ("title", "base", "sweep", "published")
SWEPT_BY_A_LIST = tuple(SWEPT)


def expand(name: str, sweep: Mapping[str, Any], where: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each combination's name and its values by dotted key. With no sweep, the scenario itself."""
    lists = dict(_checked_lists(sweep, f"{where}: sweep"))
    if prod(map(len, lists.values())) > MAX_SCENARIOS:
        raise InputError(f"{where}: sweep: makes more than {MAX_SCENARIOS} scenarios. Split it.")
    for values in product(*lists.values()):
        swept = dict(zip(lists, values, strict=True))
        parts = (f"{key.rpartition('.')[2]}_{shown(value)}" for key, value in swept.items())
        yield re.sub(r"[^A-Za-z0-9_.-]", "_", "-".join([name, *parts])), swept


def shown(value: Any) -> Any:
    """A value for a table's cell: `[8]` is 8, and `[4, 8]` is 4x8."""
    if not isinstance(value, list):
        return value
    return value[0] if len(value) == 1 else "x".join(map(str, value))


def _checked_lists(
    block: Mapping[str, Any], where: str, prefix: str = ""
) -> Iterator[tuple[str, list[Any]]]:
    for typed, values in block.items():
        if isinstance(values, Mapping):
            yield from _checked_lists(values, where, f"{prefix}{typed}.")
            continue
        key, checked = f"{prefix}{typed}", []
        for value in _items(values, f"{where}: {key}"):
            key, value = _leaf(Scenario.checked({key: value}, where).model_dump(exclude_unset=True))
            checked += [value] * (value not in checked)
        if key in (*UNSWEPT, *SWEPT_BY_A_LIST) or not checked:
            remedy = "Give it its list outside `sweep`." if key in SWEPT_BY_A_LIST else "Remove it."
            raise InputError(f"{where}: {key} cannot be swept like this. {remedy}")
        yield key, checked


def _items(values: Any, where: str) -> Iterator[Any]:
    for value in listed(values):
        if not isinstance(value, str) or (is_file_name(value) and not re.search(r"\.\d+$", value)):
            yield value
            continue
        try:
            yield from parse_list(value) if re.match(r"\W*\d", value) else split_names(value)
        except ValueError as error:
            raise InputError(f"{where}: {error}") from None


def _leaf(settings: dict[str, Any]) -> tuple[str, Any]:
    ((key, value),) = settings.items()
    if isinstance(value, dict) and len(value) == 1:
        inner, value = _leaf(value)
        return f"{key}.{inner}", value
    return key, value
