"""The inner loops of all matrix products. A tile is four lines, held in eight registers.

Eight sums hide the latency of the multiply-add units and still fit AVX2's sixteen registers.
"""

from typing import Any

import numpy as np

from precoders.compiler.decorators import inlined
from precoders.compiler.simd import WIDTH, add_product, conj, get, load, store, zero

TILE = 4
Array = np.ndarray
Tile = tuple[Any, Any, Any, Any]


@inlined
def zero_tile(like: Array) -> Tile:
    """Return a tile of zeros, in the precision of the array `like`."""
    return zero(like), zero(like), zero(like), zero(like)


@inlined
def load_tile(panel: Array, row: int) -> Tile:
    """Return four lines of a panel, from `row` on."""
    return load(panel, row), load(panel, row + 1), load(panel, row + 2), load(panel, row + 3)


@inlined
def store_tile(panel: Array, row: int, tile: Tile) -> None:
    """Overwrite four lines of a panel, from `row` on."""
    store(panel, row, tile[0])
    store(panel, row + 1, tile[1])
    store(panel, row + 2, tile[2])
    store(panel, row + 3, tile[3])


@inlined
def difference(a: Tile, b: Tile) -> Tile:
    """Return the tile A − B."""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]


@inlined
def adjoint_tile(a: Array, lane: int, b: Array, rows: int) -> Tile:
    """Rows lane … lane + 3 of AᴴB, for the first `rows` rows of the panels A and B."""
    s0 = s1 = s2 = s3 = zero(b)
    for row in range(rows):
        # Conjugating the line costs one operation; conjugating the entries would cost four.
        line = conj(load(b, row))
        s0 = add_product(s0, get(a, row, lane), line)
        s1 = add_product(s1, get(a, row, lane + 1), line)
        s2 = add_product(s2, get(a, row, lane + 2), line)
        s3 = add_product(s3, get(a, row, lane + 3), line)
    return conj(s0), conj(s1), conj(s2), conj(s3)


@inlined
def add_product_tile(total: Tile, a: Array, row: int, lane: int, b: Array, first: int) -> Tile:
    """total + A[row : row + 4, lane:] B[first + lane : first + W], for panels A and B."""
    s0, s1, s2, s3 = total
    # Downwards, so that back substitution reaches its newest rows last.
    for column in range(WIDTH - 1, lane - 1, -1):
        line = load(b, first + column)
        s0 = add_product(s0, get(a, row, column), line)
        s1 = add_product(s1, get(a, row + 1, column), line)
        s2 = add_product(s2, get(a, row + 2, column), line)
        s3 = add_product(s3, get(a, row + 3, column), line)
    return s0, s1, s2, s3
