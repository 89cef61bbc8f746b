"""Path gains and positions as one row for each sample."""

import numpy as np

from channel_models.errors import InputError
from channel_models.readers.companions import array_for, read_per_sample
from channel_models.readers.plan import ReadingPlan
from channel_models.readers.variables import Variable


def read_gains(plan: ReadingPlan, is_named: bool) -> tuple[np.ndarray | None, str]:
    """Return the path gains (N,) in dB, or None, and a few words on where they came from.

    If the user has named the variable, gains that do not fit the samples are an error.
    """
    problems = []
    for gain in plan.companions.gains:
        values = read_companion(plan, gain, width=1)
        if values is None:
            problem = f"{gain} is not one value for each of the samples"
            if is_named:
                raise InputError(
                    f"{problem}, of which there are {plan.tracks[-1] + 1}. Check `path_gain`."
                )
            problems.append(problem)
        elif is_named or gain.name.lower().endswith("db") or (values < 0).any():
            return values[:, 0], f"path gains from {gain.name}"
        else:
            problems.append(f"{gain.name} is never negative and may not be in dB")
    return None, ", as ".join(["no path gains", *problems[:1]])


def read_companion(plan: ReadingPlan, companion: Variable | None, width: int) -> np.ndarray | None:
    """Return `width` values for each sample, (N, width), or None if they do not fit."""
    if companion is None:
        return None
    arrays, reduction = plan.variable.arrays, plan.reduction
    if len(arrays) > 1 and () in companion.arrays:
        return _read_table(plan, companion, width)
    if len(arrays) == 1 and len(companion.arrays) == plan.tracks[-1] + 1 > 1:
        fits = all(array.size == width for array in companion.arrays.values())
        elements = companion.arrays.values()
        return np.array([a.read().ravel() for a in elements])[plan.tracks] if fits else None
    rows = []
    for key, array in arrays.items():
        stored = array_for(companion, key)
        columns = stored and read_per_sample(stored, reduction.shape(array), reduction.axes, width)
        if not columns:
            return None
        rows.append(np.stack([reduction.per_sample(column, array) for column in columns], axis=1))
    return np.concatenate(rows)


def _read_table(plan: ReadingPlan, companion: Variable, width: int) -> np.ndarray | None:
    """One plain array beside a cell, with a row for each element or else for each sample."""
    table, variable = companion.first, plan.variable
    elements, users = int(np.prod(variable.cell_shape)), plan.tracks[-1] + 1
    if table.size not in (elements * width, users * width):
        return None
    if width == 1:
        rows = table.read().reshape(-1, 1, order="F" if table.column_major else "C")
    elif len(table.shape) == 2 and width in table.shape:
        rows = table.read().T if table.shape[0] == width else table.read()
    else:
        return None
    if len(rows) != elements or not variable.cell_shape:
        return rows[plan.tracks] if len(rows) == users else None
    counts = [plan.reduction.count(array, "sample") for array in variable.arrays.values()]
    return np.repeat(rows[[key[0] for key in variable.arrays]], counts, axis=0)[plan.tracks]
