"""The reference of config keys, written from their declarations."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic import BaseModel

from pipeline.config.model import SWEPT, GeneratorSettings, Scenario, Section, Shared, Study

INTRODUCTION = """\
# Keys

This page lists every key of a [study's config](config.md). Each is also a keyword of
[`fddp.evaluate`](python.md). A dotted key such as `bank.rank` may be written as it stands here, or
as `rank` indented under `bank:`.

<!-- `make reference` writes this page from pipeline/config/model.py. -->
"""
GROUPS = {
    "scenario": (
        "The channels",
        "These keys belong in a scenario, which has exactly one of `file`, `generator` and "
        "`covariances`. [Channel files](channel-files.md) and [the generator](generator.md) "
        "explain them with examples.",
    ),
    "link": (
        "The link",
        "Each of these keys takes a list. Every combination is run, and the tables have a column "
        "for each key. They may stand at the top of a study, or in one scenario.",
    ),
    "shared": (
        "The simulation and the bank",
        "These keys too may stand at the top of a study, or in one scenario. To compare several "
        "values of one, list them under `sweep`.",
    ),
    "study": ("The study", "These keys belong at the top of a study."),
}


class Key(NamedTuple):
    """A config key with its `default` as Python holds it. A section has keys as its `parts`."""

    name: str
    group: str
    default: Any
    meaning: str
    parts: list["Key"]


def list_keys() -> list[Key]:
    """Return every key, in the order of the reference.

    Examples
    --------
    >>> next(key for key in list_keys() if key.name == "users")[:4]
    ('users', 'link', 8, 'The number of users K, up to 256.')
    """
    keys = {key.name: key for model in (Scenario, Study) for key in _keys_of(model)}
    return sorted(keys.values(), key=lambda key: list(GROUPS).index(key.group))


def markdown() -> str:
    """Return the text of docs/keys.md."""
    lines = [INTRODUCTION]
    for group, (title, text) in GROUPS.items():
        lines += [f"## {title}\n\n{text}\n", "| key | default | meaning |", "|---|---|---|"]
        for key in (key for key in list_keys() if key.group == group):
            named = {f"{key.name}.{part.name}": part for part in key.parts} or {key.name: key}
            lines += [f"| `{n}` | {_typed(k.default)} | {k.meaning} |" for n, k in named.items()]
        lines.append("")
    return "\n".join(lines)


def _keys_of(model: type[BaseModel]) -> Iterator[Key]:
    for name, field in model.model_fields.items():
        default, parts = field.default, []
        if name == "generator" or isinstance(default, Section):
            default, parts = None, list(_keys_of(type(default or GeneratorSettings())))
        elif isinstance(default, list) and len(default) == 1:
            (default,) = default
        group = "link" if name in SWEPT else "shared"
        if name not in Shared.model_fields:
            group = "study" if model is Study else "scenario"
        yield Key(name, group, default, " ".join(str(field.description).split()), parts)


def _typed(value: Any) -> str:
    """Return a default as it is typed in YAML."""
    items = value if isinstance(value, list) else [value]
    text = ", ".join(
        f"{item:g}" if isinstance(item, float) else str(item).lower() for item in items
    )
    return "" if value is None else f"`[{text}]`" if isinstance(value, list) else f"`{text}`"
