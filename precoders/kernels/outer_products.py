"""Hermitian sums of outer products, in single or double precision with V lanes.

A Hermitian matrix is known from X = Re + Im, its symmetric plus its antisymmetric part. X is a
real product of half the work, with none lost on blocks that straddle the diagonal. An *outer sum*
is X with 2 V reals to a line: shape (M / 2V, M, 2, V).
"""

from typing import Any

from precoders.compiler.decorators import inlined, step
from precoders.compiler.simd import (
    WIDTH,
    add_product,
    add_real_product,
    get,
    join,
    load,
    put,
    real,
    store,
    zero,
)
from precoders.kernels.hermitian import first_line, panel_count
from precoders.kernels.tiles import TILE, Array


@inlined
def _add_line(panel: Array, row: int, line: Any) -> None:
    store(panel, row, load(panel, row) + line)


@step
def add_outer_products(a: Array, b: Array, loads: Array, weighted: Array, outer: Array) -> None:
    """Add Σ_n loads_n a_n b_nᴴ, for the rows of A and B. `weighted` is a scratch panel."""
    count, width = a.shape[1], a.shape[3]
    for q in range((outer.shape[1] + width - 1) // width):
        for n in range(count):
            store(weighted, n, load(a[q], n) * complex(loads[n], -loads[n]))
        for p in range(len(outer)):
            left, right, out = b[2 * p], b[2 * p + 1], outer[p, q * width :]
            for lane in range(0, min(width, len(out)), TILE):
                a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = real(zero(weighted))
                for n in range(count):
                    y, z = load(left, n), load(right, n)
                    x0, x1 = get(weighted, n, lane), get(weighted, n, lane + 1)
                    x2, x3 = get(weighted, n, lane + 2), get(weighted, n, lane + 3)
                    a0, b0 = add_real_product(a0, x0, y), add_real_product(b0, x0, z)
                    a1, b1 = add_real_product(a1, x1, y), add_real_product(b1, x1, z)
                    a2, b2 = add_real_product(a2, x2, y), add_real_product(b2, x2, z)
                    a3, b3 = add_real_product(a3, x3, y), add_real_product(b3, x3, z)
                _add_line(out, lane, join(a0, b0))
                _add_line(out, lane + 1, join(a1, b1))
                _add_line(out, lane + 2, join(a2, b2))
                _add_line(out, lane + 3, join(a3, b3))


@step
def tabulate(errors: Array, turned: Array, table: Array) -> None:
    """The outer sum of each single row e_n. `turned` is a scratch matrix of two rows.

    The table has shape (M / 2V, M / 2, 2 N, 2, V): two lines of every sample, then the next two.
    """
    nothing = real(zero(errors))
    for n in range(errors.shape[1]):
        for p in range(len(errors)):
            store(turned[p], 0, load(errors[p], n) * (1 - 1j))
        for p in range(len(table)):
            y, z = load(errors[2 * p], n), load(errors[2 * p + 1], n)
            for m in range(2 * table.shape[1]):
                x = get(turned, 0, m)
                line = join(add_real_product(nothing, x, y), add_real_product(nothing, x, z))
                store(table[p, m >> 1], 2 * n + (m & 1), line)


@step
def add_from_table(table: Array, loads: Array, members: Array, outer: Array) -> None:
    """For each member r, add Σ_n loads[r, n] e_n e_nᴴ to outer[r].

    That is half the arithmetic of `add_outer_products`. The table outgrows the core's caches, so
    each strip of it serves all members, two at a time, before the next one is read.
    """
    for p in range(len(table)):
        for row in range(0, 2 * table.shape[1], 2):
            strip = table[p, row >> 1]
            for i in range(0, len(members), 2):
                r, s = members[i], members[min(i + 1, len(members) - 1)]
                first, second = loads[r], loads[s]
                a0 = a1 = b0 = b1 = zero(strip)
                for n in range(len(first)):
                    x, y = load(strip, 2 * n), load(strip, 2 * n + 1)
                    a0, a1 = add_product(a0, first[n], x), add_product(a1, first[n], y)
                    b0, b1 = add_product(b0, second[n], x), add_product(b1, second[n], y)
                _add_line(outer[r, p], row, a0)
                _add_line(outer[r, p], row + 1, a1)
                if s != r:
                    _add_line(outer[s, p], row, b0)
                    _add_line(outer[s, p], row + 1, b1)


@step
def take_outer_products(outer: Array, system: Array) -> None:
    """Move the sum from `outer` to a Hermitian matrix, and leave `outer` at zero."""
    width = outer.shape[3]
    for p in range(0, panel_count(system) * WIDTH, WIDTH):
        for q in range(0, p + 1, WIDTH):
            upper = outer[p // (2 * width), q:, p // width & 1, p % width :]
            lower = outer[q // (2 * width), p:, q // width & 1, q % width :]
            block = system[first_line(p // WIDTH) + q :]
            for i in range(WIDTH):
                for j in range(WIDTH):
                    x, y = 0.5 * upper[i, j], 0.5 * lower[j, i]
                    put(block, i, j, complex(x + y, x - y))
    for line in range(outer.shape[0] * outer.shape[1]):
        store(outer[0], line, zero(outer))
