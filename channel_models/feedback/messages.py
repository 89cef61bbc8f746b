"""Whole numbers to bits and back."""

from collections.abc import Sequence

import numpy as np


def to_bits(numbers: np.ndarray, widths: Sequence[int]) -> np.ndarray:
    """Messages (N, Σ widths) of fields (N, len(widths)), each with its highest bit first."""
    field, place = _layout(widths)
    return (numbers[:, field] >> place & 1).astype(bool)


def from_bits(messages: np.ndarray, widths: Sequence[int]) -> np.ndarray:
    """The fields (N, len(widths)) that `to_bits` wrote."""
    field, place = _layout(widths)
    return messages @ ((field[:, None] == np.arange(len(widths))) << place[:, None])


def _layout(widths: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """Each bit's field, and its place in it."""
    field = np.repeat(np.arange(len(widths)), widths)
    return field, np.cumsum(widths, dtype=int)[field] - 1 - np.arange(len(field))
