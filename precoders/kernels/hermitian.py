"""Hermitian matrices, of which only the upper blocks are stored: shape (lines, 2, W).

Panel p holds rows 0 … (p + 1) W − 1 of columns p W … (p + 1) W − 1, and the panels follow one
another. A stack of K such matrices has shape (K, lines, 2, W).
"""

from typing import Any

import numpy as np

from precoders.compiler.decorators import allocator, inlined, step, view
from precoders.compiler.simd import (
    WIDTH,
    add_product,
    add_real_product,
    conj,
    get,
    lane_sum,
    load,
    put,
    real,
    regroup,
    store,
    zero,
)
from precoders.kernels.matrices import new_panels, panels_for
from precoders.kernels.tiles import (
    TILE,
    Array,
    Tile,
    add_product_tile,
    adjoint_tile,
    load_tile,
    store_tile,
    zero_tile,
)


@inlined
def first_line(p: int) -> int:
    """Return the line at which panel p begins."""
    return WIDTH * (p * (p + 1) >> 1)


@view
def panel_of(matrix: Array, p: int) -> Array:
    """Return a view of a Hermitian matrix that begins with its panel p."""
    return matrix[first_line(p) :]


@inlined
def panel_count(matrix: Array) -> int:
    """Return the number of panels of a Hermitian matrix."""
    return int(np.sqrt(2.0 * (len(matrix) // WIDTH)))


@allocator
def new_stack(count: int, size: int) -> Array:
    """Allocate `count` Hermitian matrices of `size` rows, filled with zeros."""
    return new_panels(count, first_line(panels_for(size)))


@allocator
def new_hermitian(size: int) -> Array:
    """Allocate one Hermitian matrix of `size` rows, filled with zeros."""
    return new_stack(np.int64(1), size)[0]


@step
def pack_sum(dense: Array, out: Array) -> None:
    """out = Σ_k dense_k, from (K, M, M)."""
    size = dense.shape[1]
    for p in range(panels_for(size)):
        panel, first = panel_of(out, p), p * WIDTH
        for row in range(min(size, first + WIDTH)):
            if first + WIDTH <= size:
                line = zero(out)
                for k in range(len(dense)):
                    line += load(dense[k, row, first:], 0)
                store(panel, row, regroup(line))
                continue
            for lane in range(size - first):
                entry = 0j
                for k in range(len(dense)):
                    entry += dense[k, row, first + lane]
                put(panel, row, lane, entry)


@step
def pack_stack(dense: Array, out: Array) -> None:
    """Copy NumPy matrices (K, M, M) into a stack."""
    for k in range(len(dense)):
        pack_sum(dense[k : k + 1], out[k])


@step
def add_to_diagonal(matrix: Array, value: float) -> None:
    """Add value · I to a Hermitian matrix in place."""
    for p in range(panel_count(matrix)):
        for lane in range(WIDTH):
            line = first_line(p) + p * WIDTH + lane
            put(matrix, line, lane, get(matrix, line, lane) + value)


@step
def trace(matrix: Array) -> float:
    """Return the trace of a Hermitian matrix."""
    total = 0.0
    for p in range(panel_count(matrix)):
        for lane in range(WIDTH):
            total += get(matrix, first_line(p) + p * WIDTH + lane, lane).real
    return total


@step
def gram(a: Array, b: Array, rows: int, out: Array) -> None:
    """out = AᴴB over the first `rows` rows, where that product is Hermitian."""
    for p in range(len(b)):
        for row in range(0, (p + 1) * WIDTH, TILE):
            tile = adjoint_tile(a[row // WIDTH], row % WIDTH, b[p], rows)
            store_tile(out, first_line(p) + row, tile)


@step
def add_outer(matrix: Array, weight: float, rows: Array, k: int, out: Array) -> None:
    """out = matrix + weight v vᴴ, where vᴴ is row k of `rows`."""
    for p in range(len(rows)):
        line, first = conj(load(rows[p], k)) * weight, first_line(p)
        for row in range((p + 1) * WIDTH):
            entry = conj(load(matrix, first + row))
            store(out, first + row, conj(add_product(entry, get(rows, k, row), line)))


@inlined
def combined_tile(stack: Array, weights: Any, line: int) -> Tile:
    """Return four lines of Σ_k weights_k stack_k, from `line` on."""
    s0, s1, s2, s3 = zero_tile(stack)
    for k in range(len(stack)):
        weight = weights[k]
        if weight != 0:
            t0, t1, t2, t3 = load_tile(stack[k], line)
            s0, s1 = add_product(s0, weight, t0), add_product(s1, weight, t1)
            s2, s3 = add_product(s2, weight, t2), add_product(s3, weight, t3)
    return s0, s1, s2, s3


@step
def combine(stack: Array, weights: Array, out: Array) -> None:
    """out = Σ_k weights_k stack_k."""
    for line in range(0, len(out), TILE):
        store_tile(out, line, combined_tile(stack, weights, line))


@step
def traces_with_gram(stack: Array, a: Array, wanted: Array, sums: Array, out: Array) -> None:
    """out_k = tr(stack_k AᴴA) where wanted_k is not zero. `sums` is K scratch lines.

    A has at most K rows. Each tile of AᴴA is used as it is made, so its arithmetic hides the wait
    for the stack.
    """
    count, rows = len(stack), min(len(stack), a.shape[1])
    for k in range(count):
        store(sums, k, zero(sums))
    for p in range(len(a)):
        for row in range(0, (p + 1) * WIDTH, TILE):
            g0, g1, g2, g3 = adjoint_tile(a[row // WIDTH], row % WIDTH, a[p], rows)
            copies = 2.0 if row < p * WIDTH else 1.0  # off the diagonal, a block has a mirror image
            for k in range(count):
                if wanted[k] != 0:
                    t0, t1, t2, t3 = load_tile(stack[k], first_line(p) + row)
                    even = add_real_product(real(conj(t0) * g0), t2, g2)
                    odd = add_real_product(real(conj(t1) * g1), t3, g3)
                    store(sums, k, add_product(load(sums, k), copies, even + odd))
    for k in range(count):
        if wanted[k] != 0:
            out[k] = lane_sum(real(load(sums, k)))


@step
def hermitian_product(matrix: Array, b: Array, out: Array) -> None:
    """out = matrix · B."""
    panels = b.shape[1] // WIDTH
    for p in range(len(b)):
        for row in range(0, b.shape[1], TILE):
            own = row // WIDTH
            total = adjoint_tile(panel_of(matrix, own), row % WIDTH, b[p], (own + 1) * WIDTH)
            for q in range(own + 1, panels):
                line = first_line(q) + row
                total = add_product_tile(total, matrix, line, np.int64(0), b[p], q * WIDTH)
            store_tile(out[p], row, total)
