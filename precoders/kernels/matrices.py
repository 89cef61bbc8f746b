"""Complex matrices stored as panels of W columns: shape (panels, rows, 2, W).

Rows and columns are padded with zeros to whole panels, so no loop has a remainder.
"""

import numpy as np

from precoders.compiler.decorators import allocator, inlined, step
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
    store,
    subtract_product,
    zero,
)
from precoders.kernels.tiles import (
    TILE,
    Array,
    add_product_tile,
    adjoint_tile,
    store_tile,
    zero_tile,
)


@inlined
def panels_for(columns: int) -> int:
    """Return the number of panels that so many columns fill."""
    return (columns + WIDTH - 1) // WIDTH


@allocator
def new_panels(count: int, rows: int) -> Array:
    """Zeros of shape (count, rows, 2, W)."""
    return np.zeros((count, rows, 2, WIDTH))


@allocator
def new_matrix(rows: int, columns: int) -> Array:
    """Allocate a matrix of zeros."""
    return new_panels(panels_for(columns), panels_for(rows) * WIDTH)


@allocator
def new_row(columns: int) -> Array:
    """Allocate a matrix of zeros with a single row."""
    return new_panels(panels_for(columns), np.int64(1))


@step
def pack(dense: Array, out: Array) -> None:
    """Copy a NumPy matrix into panels."""
    for row in range(dense.shape[0]):
        for column in range(dense.shape[1]):
            put(out, row, column, dense[row, column])


@step
def unpack(matrix: Array, dense: Array) -> None:
    """Copy panels into a NumPy matrix."""
    for row in range(dense.shape[0]):
        for column in range(dense.shape[1]):
            dense[row, column] = get(matrix, row, column)


@step
def adjoint(a: Array, out: Array) -> None:
    """out = Aᴴ."""
    for p in range(len(a)):
        source = a[p]
        for q in range(len(out)):
            target = out[q]
            for i in range(WIDTH):
                for j in range(WIDTH):
                    put(target, p * WIDTH + i, j, get(source, q * WIDTH + j, i).conjugate())


@step
def scale(a: Array, factor: float, out: Array) -> None:
    """out = factor A."""
    for line in range(a.shape[0] * a.shape[1]):
        store(out[0], line, load(a[0], line) * factor)


@step
def clear(matrix: Array) -> None:
    """Set a matrix to zero. Scaling by 0 would pass one realization's NaN on to the next."""
    for line in range(matrix.shape[0] * matrix.shape[1]):
        store(matrix[0], line, zero(matrix))


@inlined
def copy(a: Array, out: Array) -> None:
    """out = A."""
    scale(a, 1.0, out)


@step
def add_scaled(a: Array, factor: float, b: Array, out: Array) -> None:
    """out = A + factor B."""
    for line in range(a.shape[0] * a.shape[1]):
        store(out[0], line, add_product(load(a[0], line), factor, load(b[0], line)))


@step
def scale_columns(a: Array, factors: Array, out: Array) -> None:
    """out = A diag(factors), for a row of factors."""
    for p in range(len(a)):
        factor = load(factors[p], 0)
        for row in range(a.shape[1]):
            store(out[p], row, load(a[p], row) * factor)


@step
def scale_rows(a: Array, factors: Array, out: Array) -> None:
    """out = diag(factors) A, for a vector of real factors."""
    for p in range(len(a)):
        for row in range(len(factors)):
            store(out[p], row, load(a[p], row) * factors[row])


@step
def column_products(a: Array, b: Array, out: Array) -> None:
    """The row out_k = a_kᴴ b_k."""
    for p in range(len(a)):
        total = zero(a)
        for row in range(a.shape[1]):
            total += conj(load(a[p], row)) * load(b[p], row)
        store(out[p], 0, total)


@step
def inner(a: Array, b: Array) -> float:
    """Re tr(AᴴB)."""
    s0 = s1 = s2 = s3 = real(zero(a))
    x, y = a[0], b[0]
    for line in range(0, a.shape[0] * a.shape[1], TILE):
        s0 = add_real_product(s0, load(x, line), load(y, line))
        s1 = add_real_product(s1, load(x, line + 1), load(y, line + 1))
        s2 = add_real_product(s2, load(x, line + 2), load(y, line + 2))
        s3 = add_real_product(s3, load(x, line + 3), load(y, line + 3))
    return lane_sum((s0 + s1) + (s2 + s3))


@step
def normalise(a: Array) -> None:
    """Scale A to a Frobenius norm of 1, unless it is zero."""
    energy = inner(a, a)
    if energy > 0:
        scale(a, 1 / np.sqrt(energy), a)


@step
def adjoint_product(a: Array, b: Array, out: Array) -> None:
    """out = AᴴB."""
    for p in range(len(b)):
        for row in range(0, out.shape[1], TILE):
            store_tile(out[p], row, adjoint_tile(a[row // WIDTH], row % WIDTH, b[p], b.shape[1]))


@step
def product(a: Array, b: Array, out: Array) -> None:
    """out = A B."""
    for p in range(len(b)):
        for row in range(0, a.shape[1], TILE):
            total = zero_tile(b)
            for q in range(len(a)):
                total = add_product_tile(total, a[q], row, np.int64(0), b[p], q * WIDTH)
            store_tile(out[p], row, total)


@step
def orthogonalise(basis: Array, columns: int, coordinates: Array, row: Array) -> None:
    """Modified Gram-Schmidt: A, given in `basis`, becomes Q with A = Q · coordinates.

    A column that depends on the earlier ones leaves a zero column in Q. `row` is scratch.
    """
    for k in range(columns):
        own, lane = basis[k // WIDTH], k % WIDTH
        for p in range(k // WIDTH, len(basis)):
            total = zero(basis)
            for i in range(len(own)):
                total += get(own, i, lane) * conj(load(basis[p], i))
            store(coordinates[p], k, conj(total))
        remaining, explained = get(coordinates, k, k).real, 0.0
        for j in range(k):
            explained += squared(get(coordinates, j, k))
        factor = 1 / np.sqrt(remaining) if remaining > 1e-22 * explained else 0.0
        for j in range(k + 1):
            put(coordinates, k, j, 0j)
        for p in range(k // WIDTH, len(basis)):
            line = load(coordinates[p], k) * factor
            store(coordinates[p], k, line)
            line *= factor
            for i in range(len(own)):
                store(basis[p], i, subtract_product(load(basis[p], i), get(own, i, lane), line))
        put(coordinates, k, k, complex(remaining * factor))
        put(row, 0, k, complex(factor))
    scale_columns(basis, row, basis)


@inlined
def squared(value: complex) -> float:
    """Return the squared magnitude of a complex number."""
    return value.real * value.real + value.imag * value.imag
