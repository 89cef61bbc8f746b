"""Read a small corner of a variable, and measure how its values behave along an axis."""

from itertools import islice
from math import prod

import numpy as np

from channel_models.readers.tree import region
from channel_models.readers.variables import Variable, padded

MOST_ELEMENTS, MOST_VALUES = 32, 2**18
FEWEST_VALUES = 32  # fewer show nothing
MOST_BYTES = 2**29  # a corner lies all over an array, so the whole of it has to pass by
FADING_DB = 5.6  # the standard deviation of a Rayleigh coefficient's power
UNEQUAL_DB = 3.0


def read_corner(variable: Variable) -> np.ndarray:
    """Return the first values along each axis, with a cell's first elements along a last one.

    Values that are not finite become 0, which shows nothing, and so do all of a huge array.
    """
    arrays = list(islice(variable.arrays.values(), MOST_ELEMENTS))
    shape = list(map(min, zip(*variable.shapes, strict=True)))
    while prod(shape) * len(arrays) > MOST_VALUES:
        shape[np.argmax(shape)] = max(shape) // 2
    corner = np.zeros((*shape, len(arrays)), complex)
    if sum(array.size * array.dtype.itemsize for array in arrays) > MOST_BYTES:
        return corner
    for index, array in enumerate(arrays):
        for start, block in array.pieces():
            block = block.reshape(padded(block.shape, len(shape)))
            start += (0,) * (len(shape) - len(start))
            target = corner[..., index][region(start, block.shape)]
            target += block[tuple(map(slice, target.shape))]
    return np.where(np.isfinite(corner), corner, 0)


def steadiness(values: np.ndarray, axis: int) -> float:
    """Return how evenly the phase advances along an axis, from 0 to 1.

    It advances evenly over antennas, time and frequency. The result is 0 if it is within chance, as
    from user to user. Polarisations may alternate, so second neighbours are tried too.
    """
    rows = np.sign(_rows(values, axis))
    for lag in 1, 2:
        steps = rows[:, lag:] * rows[:, :-lag].conj()
        counts = np.count_nonzero(steps, axis=1)
        pairs = np.sum(counts * (counts - 1))
        if pairs and rows.size >= FEWEST_VALUES:
            agreement = np.sum(np.abs(steps.sum(1)) ** 2 - counts) / pairs
            # Rows may be correlated with each other, so only the root of their number counts.
            if agreement > 0.02 + 3 * np.sqrt(np.sqrt(len(rows)) / pairs):
                return float(agreement)
    return 0.0


def smoothness(values: np.ndarray, axis: int) -> float:
    """Return how alike neighbours along an axis are: near 1 on close subcarriers, and else less."""
    rows = np.sign(_rows(values, axis))
    return float(np.mean(rows[:, 1:] * rows[:, :-1].conj()).real) if rows.shape[1] > 1 else 0.0


def is_unequal(values: np.ndarray, axis: int, draws: int | None = None) -> bool:
    """Return whether power differs along an axis by more than fading, as for users or paths.

    The antennas of one array all get about the same. `draws` is the number of independent
    values at each index, if not all are.
    """
    magnitudes = np.abs(_rows(values, axis))
    levels_db = np.ma.log10(magnitudes).mean(0).compressed() * 20
    chance_db = 2 * FADING_DB / np.sqrt(draws or len(magnitudes))
    return len(levels_db) > 1 and bool(levels_db.std() > max(UNEQUAL_DB, chance_db))


def _rows(values: np.ndarray, axis: int) -> np.ndarray:
    return np.moveaxis(values, axis, -1).reshape(-1, values.shape[axis])
