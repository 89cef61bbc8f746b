"""Small operations on stacks of Hermitian matrices, shapes (..., M, M)."""

from collections.abc import Callable

import numpy as np


def adjoint(matrices: np.ndarray) -> np.ndarray:
    """Return the conjugate transpose of each matrix."""
    return matrices.conj().swapaxes(-1, -2)


def hermitian_part(matrices: np.ndarray) -> np.ndarray:
    """Return (A + Aᴴ) / 2, which removes the asymmetry that rounding leaves."""
    return (matrices + adjoint(matrices)) / 2


def map_eigenvalues(
    matrices: np.ndarray, function: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Return V f(Λ) Vᴴ for each semidefinite V Λ Vᴴ; negative eigenvalues count as zero."""
    values, vectors = np.linalg.eigh(matrices)
    return hermitian_part((vectors * function(values.clip(0))[..., None, :]) @ adjoint(vectors))


def scatter(rows: np.ndarray) -> np.ndarray:
    """Return Σ xxᴴ (M, M) over the rows x of (N, M), as one symmetric real product."""
    parts = np.ascontiguousarray(rows, complex).view(float)
    real = parts.T @ parts
    return real[::2, ::2] + real[1::2, 1::2] + 1j * (real[1::2, ::2] - real[::2, 1::2])


def packed(matrices: np.ndarray) -> np.ndarray:
    """Return Re A + Im A, flattened to (..., M²). The dot product of two of these is tr(AB)."""
    return (matrices.real + matrices.imag).reshape(*matrices.shape[:-2], -1)


def packed_outer(vectors: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """Return packed(Σ yyᴴ) (N, M²) over the rows y of each of (N, G, M), or of (N, M) with G = 1.

    `out` is (N, M, M).
    """
    rows = vectors if vectors.ndim == 3 else vectors[:, None]
    a, b = rows.real, rows.imag
    # For y = a + ib, Re yyᴴ + Im yyᴴ = a(a − b)ᵀ + b(a + b)ᵀ.
    products = np.matmul(np.hstack([a, b]).mT, np.hstack([a - b, a + b]), out=out)
    return products.reshape(len(vectors), -1)


def unpacked(flat: np.ndarray) -> np.ndarray:
    """Return the Hermitian matrices (..., M, M) that `packed` turns into these."""
    width = round(flat.shape[-1] ** 0.5)
    square = flat.reshape(*flat.shape[:-1], width, width)
    mirrored = square.swapaxes(-1, -2)
    return (square + mirrored) / 2 + 0.5j * (square - mirrored)
