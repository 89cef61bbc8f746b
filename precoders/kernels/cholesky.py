"""Solve Hermitian positive definite systems by A = UᴴU, four rows at a time."""

from typing import Any

import numpy as np

from precoders.compiler.decorators import inlined, step
from precoders.compiler.simd import WIDTH, get, put, subtract_product
from precoders.kernels.hermitian import combined_tile, first_line, panel_count, panel_of
from precoders.kernels.matrices import squared
from precoders.kernels.tiles import (
    TILE,
    Array,
    Tile,
    add_product_tile,
    adjoint_tile,
    difference,
    load_tile,
    store_tile,
    zero_tile,
)

# A 4 × 4 block on the diagonal, as its four real diagonal entries and the six above them.
DiagonalBlock = tuple[Any, Any]


@inlined
def _read_block(panel: Array, row: int, lane: int) -> DiagonalBlock:
    diagonal = (
        get(panel, row, lane).real,
        get(panel, row + 1, lane + 1).real,
        get(panel, row + 2, lane + 2).real,
        get(panel, row + 3, lane + 3).real,
    )
    above = (
        get(panel, row, lane + 1),
        get(panel, row, lane + 2),
        get(panel, row, lane + 3),
        get(panel, row + 1, lane + 2),
        get(panel, row + 1, lane + 3),
        get(panel, row + 2, lane + 3),
    )
    return diagonal, above


@inlined
def _times(value: complex, factor: float) -> complex:
    return complex(value.real * factor, value.imag * factor)


@inlined
def _factor_block(block: DiagonalBlock, shift: float, floor: float) -> DiagonalBlock:
    """The block's own factor, with its diagonal inverted. No pivot waits for a square root."""
    (d0, d1, d2, d3), (a01, a02, a03, a12, a13, a23) = block
    d0, d1, d2, d3 = d0 + shift, d1 + shift, d2 + shift, d3 + shift
    r0 = 1 / max(d0, floor)
    r1 = 1 / max(d1 - squared(a01) * r0, floor)
    a12 -= _times(a01.conjugate() * a02, r0)
    a13 -= _times(a01.conjugate() * a03, r0)
    r2 = 1 / max(d2 - squared(a02) * r0 - squared(a12) * r1, floor)
    a23 = a23 - _times(a02.conjugate() * a03, r0) - _times(a12.conjugate() * a13, r1)
    r3 = 1 / max(d3 - squared(a03) * r0 - squared(a13) * r1 - squared(a23) * r2, floor)
    r0, r1, r2, r3 = np.sqrt(r0), np.sqrt(r1), np.sqrt(r2), np.sqrt(r3)
    first_row = _times(a01, r0), _times(a02, r0), _times(a03, r0)
    return (r0, r1, r2, r3), first_row + (_times(a12, r1), _times(a13, r1), _times(a23, r2))


@inlined
def _forward(block: DiagonalBlock, tile: Tile) -> Tile:
    (r0, r1, r2, r3), (u01, u02, u03, u12, u13, u23) = block
    x0 = tile[0] * r0
    x1 = subtract_product(tile[1], u01.conjugate(), x0) * r1
    x2 = subtract_product(tile[2], u02.conjugate(), x0)
    x3 = subtract_product(tile[3], u03.conjugate(), x0)
    x2 = subtract_product(x2, u12.conjugate(), x1) * r2
    x3 = subtract_product(x3, u13.conjugate(), x1)
    return x0, x1, x2, subtract_product(x3, u23.conjugate(), x2) * r3


@inlined
def _backward(block: DiagonalBlock, tile: Tile) -> Tile:
    (r0, r1, r2, r3), (u01, u02, u03, u12, u13, u23) = block
    x3 = tile[3] * r3
    x2 = subtract_product(tile[2], u23, x3) * r2
    x1 = subtract_product(subtract_product(tile[1], u13, x3), u12, x2) * r1
    x0 = subtract_product(subtract_product(tile[0], u03, x3), u02, x2)
    return subtract_product(x0, u01, x1) * r0, x1, x2, x3


@step
def factor_sum(stack: Array, weights: Any, shift: float, floor: float, out: Array) -> None:
    """Factor A = Σ_k weights_k stack_k + shift I into `out`: U with its diagonal inverted.

    `floor` is a lower bound on A's eigenvalues; it keeps rounding from making a pivot negative.
    The sum is formed tile by tile, so that waiting for the stack overlaps with the arithmetic.
    """
    panels = panel_count(out)
    for row in range(0, panels * WIDTH, TILE):
        first, lane = row // WIDTH, row % WIDTH
        own = panel_of(out, first)
        given = combined_tile(stack, weights, first_line(first) + row)
        store_tile(own, row, difference(given, adjoint_tile(own, lane, own, row)))
        block = _factor_block(_read_block(own, row, lane), shift, floor)
        for p in range(first + 1, panels):
            panel, given = panel_of(out, p), combined_tile(stack, weights, first_line(p) + row)
            rest = difference(given, adjoint_tile(own, lane, panel, row))
            store_tile(panel, row, _forward(block, rest))
        store_tile(own, row, _forward(block, load_tile(own, row)))
        put(own, row, lane, block[0][0])
        put(own, row + 1, lane + 1, block[0][1])
        put(own, row + 2, lane + 2, block[0][2])
        put(own, row + 3, lane + 3, block[0][3])


@inlined
def factor(matrix: Array, shift: float, out: Array) -> None:
    """Factor matrix + shift I, for a positive semidefinite matrix, which may be `out` itself."""
    factor_sum(matrix[None, :], (1.0,), shift, shift, out)


@step
def solve(factored: Array, right: Array) -> None:
    """Overwrite B with A⁻¹B, where A has been through `factor`."""
    size = right.shape[1]
    for p in range(len(right)):
        x = right[p]
        for row in range(0, size, TILE):
            own, lane = panel_of(factored, row // WIDTH), row % WIDTH
            rest = difference(load_tile(x, row), adjoint_tile(own, lane, x, row))
            store_tile(x, row, _forward(_read_block(own, row, lane), rest))
        for row in range(size - TILE, -1, -TILE):
            q, lane = row // WIDTH, row % WIDTH
            known = zero_tile(x)
            for later in range(size // WIDTH - 1, q, -1):
                line = first_line(later) + row
                known = add_product_tile(known, factored, line, np.int64(0), x, later * WIDTH)
            line = first_line(q) + row
            known = add_product_tile(known, factored, line, lane + TILE, x, q * WIDTH)
            rest = difference(load_tile(x, row), known)
            store_tile(x, row, _backward(_read_block(factored, line, lane), rest))
