"""A Hermitian matrix for each beam, with one beam in each lane of a register.

A *family* has the shape (panels, lines, 2, W), and its panel p belongs to panel p of a precoder.
It holds the lower triangles, four rows at a time, so that a tile is four entries of one column.
No lane then idles when each beam is multiplied by, or solved against, a matrix of its own.
"""

from precoders.compiler.decorators import allocator, inlined, step
from precoders.compiler.simd import (
    WIDTH,
    add_product,
    add_real_product,
    at_least,
    conj,
    get,
    join,
    lane_sum,
    load,
    real,
    sqrt,
    store,
    subtract_product,
    zero,
)
from precoders.kernels.hermitian import panel_count, panel_of
from precoders.kernels.matrices import new_panels, panels_for
from precoders.kernels.tiles import TILE, Array, load_tile, store_tile


@inlined
def row_start(row: int) -> int:
    """The line of a row's first entry. Column k follows 4 k lines later."""
    block = row >> 2
    return 8 * block * (block + 1) + (row & 3)


@allocator
def new_family(size: int, beams: int) -> Array:
    """Allocate one Hermitian matrix of `size` rows for each beam."""
    rows = panels_for(size) * WIDTH
    return new_panels(panels_for(beams), rows * (rows + TILE) // 2)


@step
def multiply_each(family: Array, beams: Array, out: Array) -> None:
    """out_j = A_j b_j."""
    for p in range(len(beams)):
        a, b, y = family[p], beams[p], out[p]
        for i in range(len(b)):
            x, first = load(b, i), row_start(i)
            total = real(load(a, first + 4 * i)) * x
            for k in range(i):
                value = load(a, first + 4 * k)
                total += value * load(b, k)
                store(y, k, add_product(load(y, k), conj(value), x))
            store(y, i, total)


@step
def traces_each(family: Array, matrix: Array, out: Array) -> None:
    """The row out_j = tr(A_j B), for one Hermitian matrix B."""
    for p in range(len(family)):
        a, total = family[p], real(zero(out))
        for i in range(panel_count(matrix) * WIDTH):
            first, column, lane = row_start(i), panel_of(matrix, i // WIDTH), i % WIDTH
            row = real(load(a, first + 4 * i)) * (0.5 * get(column, i, lane).real)
            for k in range(i):
                row = add_real_product(
                    row, get(column, k, lane).conjugate(), load(a, first + 4 * k)
                )
            total += row
        store(out[p], 0, zero(out) + total * 2.0)


@step
def mix_each(family: Array, weights: Array, out: Array) -> None:
    """out_j = Σ_k Re(weights_k) A_k − Im(weights_j) A_j, for a row of weights."""
    for line in range(family.shape[1]):
        total = zero(family)
        for p in range(len(family)):
            total = add_product(total, real(load(weights[p], 0)), load(family[p], line))
        common = lane_sum(total)
        for p in range(len(family)):
            store(out[p], line, real(load(weights[p], 0) * 1j) * load(family[p], line) + common)


@step
def factor_each(family: Array, size: int, shift: float) -> None:
    """Overwrite each A_j ⪰ 0 with the L of A_j + shift I = LLᴴ, whose diagonal is inverted."""
    for p in range(len(family)):
        a = family[p]
        for row in range(0, size, TILE):
            first = row_start(row)
            for j in range(row + TILE):
                s0, s1, s2, s3 = load_tile(a, first + 4 * j)
                other = row_start(j)
                for k in range(j):
                    t0, t1, t2, t3 = load_tile(a, first + 4 * k)
                    x = conj(load(a, other + 4 * k))
                    s0, s1 = subtract_product(s0, x, t0), subtract_product(s1, x, t1)
                    s2, s3 = subtract_product(s2, x, t2), subtract_product(s3, x, t3)
                if j >= row:
                    store_tile(a, first + 4 * j, (s0, s1, s2, s3))
                    inverse = 1.0 / sqrt(at_least(real(load(a, other + 4 * j)) + shift, shift))
                else:
                    inverse = real(load(a, other + 4 * j))
                store_tile(
                    a, first + 4 * j, (s0 * inverse, s1 * inverse, s2 * inverse, s3 * inverse)
                )
                store(a, other + 4 * j, join(inverse, real(zero(a))))


@step
def solve_each(factored: Array, beams: Array) -> None:
    """Overwrite each b_j with A_j⁻¹b_j, where the family has been through `factor_each`."""
    for p in range(len(beams)):
        a, b = factored[p], beams[p]
        for i in range(len(b)):
            x, first = load(b, i), row_start(i)
            for k in range(i):
                x -= load(a, first + 4 * k) * load(b, k)
            store(b, i, x * real(load(a, first + 4 * i)))
        for i in range(len(b) - 1, -1, -1):
            first = row_start(i)
            x = load(b, i) * real(load(a, first + 4 * i))
            store(b, i, x)
            for k in range(i):
                store(b, k, subtract_product(load(b, k), conj(load(a, first + 4 * k)), x))
