"""The keys of `read_channels`, and whether a variable can give what they ask for."""

from dataclasses import dataclass
from math import isfinite
from typing import Any

from channel_models.arrays import is_count
from channel_models.errors import InputError
from channel_models.readers.axes import GRID_KEYS, PART_AXES, Axes, parse_axes, parse_select
from channel_models.readers.choice import real_only
from channel_models.readers.companions import Companions
from channel_models.readers.parts import PLAIN, parse_parts
from channel_models.readers.variables import Variable, padded


@dataclass
class Hints:
    """The keys of `read_channels`, checked and with all names in their standard form."""

    variable: str | None = None
    axes: Any = None
    select: Any = None
    path_gain: str | None = None
    frequency_offset_hz: float = 0.0
    parts: str | None = None
    drop_invalid: bool = False
    subcarriers: int | str = 1
    spacing_hz: float | None = None
    receive_antennas: int | str = 1
    snapshots: int | str = 1

    def __post_init__(self) -> None:
        if not isfinite(offset := self.frequency_offset_hz):
            raise InputError(f"frequency_offset_hz: must be finite, not {offset}.")
        self.axes = parse_axes(self.axes) if self.axes else None
        self.select = parse_select(self.select or {})
        self.parts = parse_parts(self.parts) if self.parts else None
        self.wanted = {
            name: _parse_count(key, getattr(self, key)) for name, key in GRID_KEYS.items()
        }


def _parse_count(key: str, count: Any) -> int | str:
    """Check a key such as `subcarriers`, which is a number or 'all'."""
    if isinstance(count, str) and count.strip().lower() == "all":
        return "all"
    if isinstance(count, bool) or not is_count(count):
        raise InputError(f"{key}: {count!r} is not possible. Give a whole number from 1, or all.")
    return int(count)


def check_axes(variable: Variable, axes: Axes, hints: Hints) -> None:
    """Refuse axes that do not fit the variable, and keys that need an axis which it lacks."""
    holders = [(axis, name) for axis, name in enumerate(axes) if name in PART_AXES]
    if not (holders or variable.is_complex):
        raise real_only(variable)
    for axis, name in holders:
        is_pair = name == "complex"
        if variable.is_complex or not all(
            shape[axis] == 2 if is_pair else shape[axis] % 2 == 0 for shape in variable.shapes
        ):
            raise InputError(
                f"the axis called {name} must have {'length 2' if is_pair else 'an even length'} "
                f"in a real array, and {variable} has no such axis there. Check `axes`."
            )
    if hints.parts not in (None, PLAIN) and "path" in axes:
        raise InputError(
            f"paths cannot be summed with `parts: {hints.parts}`. Export complex coefficients."
        )
    for name, index in hints.select.items():
        if name not in axes and index > 0:
            raise InputError(
                f"`select` names a {name} axis, and {variable.name} has none. "
                "Name it in `axes`, or remove it from `select`."
            )
    if hints.frequency_offset_hz and axes.count("path") != 1:
        raise InputError(
            f"`frequency_offset_hz` needs one path axis with delays, and {variable.name} has "
            f"{axes.count('path')}. Remove it, or name the path axis in `axes`."
        )


def kept_size(
    name: str, variable: Variable, axes: Axes, companions: Companions, hints: Hints
) -> int:
    """Return how many snapshots, subcarriers or receive antennas a sample keeps.

    `name` is that of the axis. An `InputError` says so if the file cannot give what is asked.
    """
    key, wanted = GRID_KEYS[name], hints.wanted[name]
    if wanted == 1:
        return 1
    shapes = [padded(shape, len(axes)) for shape in variable.shapes]
    found = [[shape[n] for shape in shapes] for n, other in enumerate(axes) if other == name]
    lengths = list(map(min, found))
    if sum(length > 1 for length in lengths) > 1:
        raise InputError(
            f"{key}: several axes of {variable} are called {name}. Rename all but one."
        )
    stored = max(lengths, default=1)
    # Tracks may differ in length. Unequal bands would be sampled at unequal spacings.
    needs_one_length = name == "subcarrier" or (name, wanted) == ("receiver", "all")
    if needs_one_length and any(max(each) > stored for each in found):
        remedy = f"Export equally many, or set `{key}: {1 if name == 'subcarrier' else stored}`"
        raise InputError(f"{key}: the arrays of {variable} differ in their number. {remedy}.")
    if name == "subcarrier" and stored == 1 and axes.count("path") == 1:
        if companions.delay is None:
            raise InputError(
                f"{key}: {variable} holds paths without delays, so no subcarriers can be computed. "
                "Save the delays beside it as `delay`, in seconds."
            )
        if isinstance(wanted, str):
            raise InputError(
                f"{key}: {variable} holds paths, from which any number of subcarriers can be "
                f"computed. Give a number in place of all, such as `{key}: 13`."
            )
        return wanted
    if not lengths and (wanted != "all" or name == "subcarrier"):
        paths = ", and no paths with delays" * (name == "subcarrier")
        raise InputError(
            f"{key}: {variable} has no {name} axis{paths}. Name that axis in `axes`, or remove "
            f"`{key}`."
        )
    available = max(stored - hints.select.get(name, 0), 1)
    if isinstance(wanted, int) and wanted > available:
        raise InputError(
            f"{key}: {wanted} are asked for, and {variable} has only {available}. Ask for fewer."
        )
    return available if isinstance(wanted, str) else wanted
