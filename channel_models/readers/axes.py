"""The names of axes, and the user's `axes` and `select` settings."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from channel_models.errors import InputError, suggest
from channel_models.readers.variables import Variable, long_axes

# One name per axis of an array; an axis of length 1 may have the empty name.
Axes: TypeAlias = tuple[str, ...]

SYNONYMS = {
    "sample": ("user", "ue", "link", "batch", "realization", "realisation"),
    "antenna": ("tx", "transmit", "transmitter", "tx_antenna", "transmit_antenna", "bs_antenna"),
    "receiver": ("rx", "receive", "rx_antenna", "receive_antenna", "ue_antenna"),
    "path": ("tap", "cluster", "ray", "delay"),
    "snapshot": ("time", "symbol", "slot"),
    "subcarrier": ("carrier", "frequency", "frequencies"),
    "antenna_halves": ("halves",),
    "antenna_pairs": ("pair", "interleaved"),
    "complex": ("part", "real_imag", "re_im", "reim", "iq"),
}
AXIS_NAMES = tuple(SYNONYMS)
FOLDED_AXES = ("antenna_halves", "antenna_pairs")  # both parts of each antenna along one axis
PART_AXES = ("complex", *FOLDED_AXES)  # all that hold real and imaginary parts
# The grid's axes, and the key that says how many of each are kept. By default that is the first.
GRID_KEYS = {"snapshot": "snapshots", "subcarrier": "subcarriers", "receiver": "receive_antennas"}
GRID_AXES = ("sample", *GRID_KEYS, "antenna")


def axis_name(text: str, setting: str) -> str:
    """Return the standard name of an axis, given a synonym or a plural in any letter case.

    `setting` is the key that an error names.
    """
    word = re.sub(r"[\s-]+", "_", str(text).strip().lower())
    for name, synonyms in SYNONYMS.items():
        if {word, word.removesuffix("s")} & {name, *synonyms}:
            return name
    raise InputError(f"{setting}: '{text}' is not an axis. {suggest(word, AXIS_NAMES)}")


def parse_axes(axes: str | Sequence[str]) -> Axes:
    """Check the key `axes`, a list or a text with commas, and return its standard names."""
    words = axes.split(",") if isinstance(axes, str) else axes
    names = tuple(axis_name(word, "axes") for word in words)
    if not {"antenna", *FOLDED_AXES} & set(names):
        raise InputError("axes: none is called antenna. Give that name to the base station's.")
    if sum(name in PART_AXES for name in names) > 1:
        raise InputError(
            "axes: only one can hold the two parts, as complex does. Rename the others."
        )
    if "antenna" in names and set(FOLDED_AXES) & set(names):
        raise InputError("axes: one axis holds both parts of the antennas, so no other can be one.")
    return names


def parse_select(select: Mapping[str, int]) -> dict[str, int]:
    """Check the key `select`, and return the chosen index by the standard name of each axis."""
    picks = {axis_name(name, "select"): index for name, index in select.items()}
    for name, index in picks.items():
        if name not in (*GRID_KEYS, "path"):
            raise InputError(f"select: takes {', '.join(GRID_KEYS)} or path, not {name}.")
        if isinstance(index, bool) or not isinstance(index, int | np.integer) or index < 0:
            raise InputError(f"select: {name} needs an index counted from 0, not {index!r}.")
    return picks


def fit_axes(names: Axes, variable: Variable) -> Axes:
    """Match the user's names to a variable's axes. Axes of length 1 need not be named."""
    shape, is_cell = variable.largest, len(variable.arrays) > 1
    long, dropped = long_axes(shape), set(names[len(shape) :])
    # In a cell, a surplus leading 'sample' is meant for the cell itself and would shift the rest.
    is_shifted = is_cell and names[0] == "sample" and dropped != {"snapshot"}
    may_be_dropped = variable.first.column_major and not dropped & {"antenna", *PART_AXES}
    if len(names) == len(shape) or (dropped and may_be_dropped and not is_shifted):
        return names
    if len(names) == len(long):
        by_axis = dict(zip(long, names, strict=True))
        return tuple(by_axis.get(axis, "") for axis in range(len(shape)))
    raise InputError(
        f"`axes` names {len(names)} axes, and {variable} has "
        f"{len(shape)}. Name each axis{' of one array' if is_cell else ''}, in that order."
    )
