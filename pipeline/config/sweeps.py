"""The combinations that a study runs: the links of a scenario, and the scenarios of a `sweep`."""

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
MAX_JOBS = 200_000
UNSWEPT = ("title", "base", "sweep", "published")
SWEPT_BY_A_LIST = tuple(SWEPT)


def list_links(scenario: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return by column every combination of a scenario's swept keys but the power.

    A key that has no effect on a link is None there, and so does not multiply it.
    """
    links: list[dict[str, Any]] = [{}]
    for name, key in list(SWEPT.items())[:-1]:
        links = [
            link | {key.column: value}
            for link in links
            for value in (
                scenario.get(name, [key.implied or key.default])
                if key.acts(link, scenario)
                else [None]
            )
        ]
        if len(links) > MAX_JOBS:
            raise InputError(f"{name}: the lists make more than {MAX_JOBS} links. Split the study.")
    left_out = set(map(tuple, scenario.get("left_out", ())))
    return [
        link
        for link in links
        if ("pilot_design", link["pilot_design"], link["pilots"]) not in left_out
        and ("feedback", link["feedback"], link["feedback_bits"]) not in left_out
    ]


def idle_keys(scenario: Mapping[str, Any]) -> Iterator[str]:
    """Yield a note on each key that was changed and has no effect on any link."""
    links = list_links(scenario)
    for name, key in SWEPT.items():
        is_changed = key.applies and scenario[name] not in (None, [key.default])
        if is_changed and all(link[name] is None for link in links):
            yield f"{name} has no effect: it needs {key.needs}."


def expand(name: str, sweep: Mapping[str, Any], where: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the name and the values of each scenario that a `sweep` makes of this one.

    Examples
    --------
    >>> list(expand("uma", {"seed": "1:2"}, "study.yaml"))
    [('uma-seed_1', {'seed': 1}), ('uma-seed_2', {'seed': 2})]
    """
    lists = dict(_checked_lists(sweep, f"{where}: sweep"))
    if prod(map(len, lists.values())) > MAX_SCENARIOS:
        raise InputError(f"{where}: sweep: makes more than {MAX_SCENARIOS} scenarios. Split it.")
    for values in product(*lists.values()):
        swept = dict(zip(lists, values, strict=True))
        parts = (f"{key.rpartition('.')[2]}_{shown(value)}" for key, value in swept.items())
        yield re.sub(r"[^A-Za-z0-9_.-]", "_", "-".join([name, *parts])), swept


def shown(value: Any) -> Any:
    """Return a swept value as a table's cell holds it: `[8]` is 8, and `[4, 8]` is 4x8."""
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
