"""Whole numbers to bits and back."""

from collections.abc import Sequence

import numpy as np


def to_bits(numbers: np.ndarray, widths: Sequence[int]) -> np.ndarray:
    """Return messages (N, Σ widths) of whole numbers (N, len(widths)), the highest bit first.

    Examples
    --------
    >>> to_bits(np.array([[5, 1]]), [3, 2]).astype(int)
    array([[1, 0, 1, 0, 1]])
    """
    field, place = _layout(widths)
    return (numbers[:, field] >> place & 1).astype(bool)


def from_bits(messages: np.ndarray, widths: Sequence[int]) -> np.ndarray:
    """Return the numbers (N, len(widths)) that `to_bits` wrote as these messages.

    Examples
    --------
    >>> from_bits(np.array([[1, 0, 1, 0, 1]], bool), [3, 2])
    array([[5, 1]])
    """
    field, place = _layout(widths)
    values = (field[:, None] == np.arange(len(widths))) * 2.0 ** place[:, None]
    return (messages @ values).astype(int)  # NumPy multiplies whole numbers much more slowly


def bits_for(choices: int) -> int:
    """Return the bits that tell so many choices apart."""
    return (choices - 1).bit_length()


def _layout(widths: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """Return the field of each bit, and its place in that field."""
    field = np.repeat(np.arange(len(widths)), widths)
    return field, np.cumsum(widths, dtype=int)[field] - 1 - np.arange(len(field))
