"""The points of a scenario's tables: one value for each swept key of the link."""

from collections import namedtuple
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from pipeline.config.model import SWEPT

KEYS = {swept.column: swept for swept in SWEPT.values()}
_FIRST = ("precoder", "pilot_design", "pilots", "users", "evaluation")
_OTHERS = [column for column in KEYS if column not in _FIRST]
_DEFAULTS = [None if KEYS[column].applies else KEYS[column].default for column in _OTHERS]


class Point(namedtuple("Point", [*_FIRST, *_OTHERS], defaults=_DEFAULTS)):  # type: ignore[misc]
    """The keys of one row of sum_rates.csv, with the power last.

    A key that has no effect is None, as `feedback_bits` is under analog feedback.
    """

    __slots__ = ()

    if TYPE_CHECKING:
        _fields: tuple[str, ...]  # type: ignore[assignment]

        def __init__(self, *values: Any, **named: Any) -> None: ...
        def __getattr__(self, column: str) -> Any: ...

    def but(self, **changes: Any) -> "Point":
        """The point with other values for some keys."""
        return self._replace(**changes)

    def curve(self) -> dict[str, Any]:
        """All keys but the power."""
        return dict(zip(KEY_COLUMNS, self, strict=False))


KEY_COLUMNS: tuple[str, ...] = Point._fields[:-1]


def unused_by(work: str) -> dict[str, Any]:
    """The keys that a `reference`, `pilots` or a `codec` ignore, with the values to run with."""
    return {column: key.unused for column, key in KEYS.items() if work in key.ignored_by}


def list_curves(settings: Mapping[str, Any]) -> Iterator[Point]:
    """Every combination that a scenario's settings ask for, in the order of the tables."""
    links: list[dict[str, Any]] = [{}]
    for name, key in list(SWEPT.items())[:-1]:
        links = [
            link | {key.column: value}
            for link in links
            for value in ([None] if key.applies and not key.applies(link) else settings[name])
        ]
    left_out = set(map(tuple, settings["left_out"]))
    for link in links:
        pilots = ("pilot_design", link["pilot_design"], link["pilots"])
        if left_out.isdisjoint([pilots, ("feedback", link["feedback"], link["feedback_bits"])]):
            yield Point(**link)
