"""The points of a scenario's tables: one value for each swept key of the link."""

from collections import namedtuple
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

from pipeline.config.model import SWEPT
from pipeline.config.sweeps import list_links

KEYS = {swept.column: swept for swept in SWEPT.values()}
_FIRST = ("precoder", "pilot_design", "pilots", "users", "evaluation")
# The order in which the keys may be passed without their names, as released.
_BY_POSITION = (
    *_FIRST,
    "estimator",
    "feedback",
    "feedback_bits",
    "power_limit",
    "utility",
    "power_db",
)
_OTHERS = [column for column in KEYS if column not in _FIRST]
_DEFAULTS = [list_links({})[0].get(column, 0.0) for column in _OTHERS]


class Point(namedtuple("Point", [*_FIRST, *_OTHERS], defaults=_DEFAULTS)):  # type: ignore[misc]
    """The keys of one row of sum_rates.csv, with the power last.

    A key that has no effect is None, as `feedback_bits` is under analog feedback.

    Examples
    --------
    >>> point = Point("rzf", "dft", pilots=4, users=8, evaluation="gaussian")
    >>> point.but(pilots=8).pilots, point.feedback_bits
    (8, None)
    """

    __slots__ = ()

    def __new__(cls, *values: Any, **named: Any) -> Self:
        if len(values) == len(cls._fields):
            return cls._make(values)
        return super().__new__(cls, **dict(zip(_BY_POSITION, values, strict=False)), **named)

    if TYPE_CHECKING:
        _fields: tuple[str, ...]  # type: ignore[assignment]

        def __getattr__(self, column: str) -> Any: ...

    def but(self, **changes: Any) -> "Point":
        """Return the point with other values for some keys."""
        return self._replace(**changes)

    def curve(self) -> dict[str, Any]:
        """Return all keys but the power."""
        return dict(zip(KEY_COLUMNS, self, strict=False))

    def settings(self, work: str = "") -> dict[str, Any]:
        """Return the curve's keys as a link takes them, without those that this work ignores."""
        keys = {key: KEYS[key].run_as.get(value, value) for key, value in self.curve().items()}
        return keys | unused_by(work)


KEY_COLUMNS: tuple[str, ...] = Point._fields[:-1]


def unused_by(work: str) -> dict[str, Any]:
    """Return the keys that a `reference`, `pilots` or a `codec` ignore, with their stand-ins."""
    return {column: key.unused for column, key in KEYS.items() if work in key.ignored_by}


def list_curves(settings: Mapping[str, Any]) -> Iterator[Point]:
    """Yield every combination that a scenario's settings ask for, in the order of the tables."""
    return (Point(**link) for link in list_links(settings))
