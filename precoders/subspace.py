"""Large arrays: solve in the subspace that the estimates and the errors span.

Let E_k = Q X_k Qᴴ + σ_k I, a part of low rank on a white floor. Every step of the precoders then
keeps the beams in the span of Q and the estimates, so they can work in its coordinates.
"""

from collections.abc import Iterator
from copy import copy
from functools import cache
from typing import NamedTuple

import numpy as np

from precoders.batch import Batch

FEWEST_ANTENNAS = 128  # below, the search for a subspace costs more than it can save
# The Frobenius norm of what is left out of an E_k, times ρ. No precoder's error at a user then
# changes by more than this share of the noise.
TOLERANCE = 1e-3
_SPARE = 8  # random directions beyond those that are needed, and probes of the remainder


class Part(NamedTuple):
    """Realizations that share a subspace. Without `shared`, it is the whole space."""

    rows: slice
    batch: Batch  # in the subspace's coordinates; its updates are those of the whole batch
    shared: np.ndarray | None = None  # Q: (M, rank)
    own: np.ndarray | None = None  # (R, M, K): what each realization adds to Q

    def project(self, beams: np.ndarray) -> np.ndarray:
        if self.shared is None or self.own is None:
            return beams
        return np.concatenate([self.shared.conj().T @ beams, self.own.conj().mT @ beams], 1)

    def lift(self, coordinates: np.ndarray) -> np.ndarray:
        if self.shared is None or self.own is None:
            return coordinates
        rank = self.shared.shape[1]
        return self.shared @ coordinates[:, :rank] + self.own @ coordinates[:, rank:]


def subspaces(batch: Batch, spanning: np.ndarray | None = None) -> Iterator[Part]:
    """Parts that cover the batch. `spanning` (R, M, K), if given, spans the estimates and more."""
    count, antennas, users = batch.estimates.shape
    if antennas < FEWEST_ANTENNAS or count == 0:
        yield Part(slice(None), batch)
        return
    spanning = batch.estimates if spanning is None else spanning
    for r, error_cov in enumerate(batch.error_cov):
        rows, inner = slice(None) if len(batch.error_cov) == 1 else slice(r, r + 1), copy(batch)
        inner.estimates, inner.updates = batch.estimates[rows], batch.updates[rows]
        inner.error_cov, part = error_cov[None], Part(rows, inner)
        allowed = TOLERANCE * batch.noise
        basis = _error_basis(error_cov.sum(0), 3 * antennas // 4 - users, allowed)
        if basis is not None and (reduced := _compress(error_cov, basis, allowed)) is not None:
            part = Part(rows, inner, basis, _complement(basis, spanning[rows]))
            inner.estimates, inner.error_cov = part.project(inner.estimates), reduced[None]
        yield part


@cache
def _shuffled(antennas: int) -> np.ndarray:
    return np.random.default_rng(0).permutation(antennas)


def _white(antennas: int, count: int, seed: int) -> np.ndarray:
    """Fixed draws (M, count) of CN(0, 1), so that results depend on the input alone."""
    return np.random.default_rng(seed).standard_normal((antennas, 2 * count)).view(complex) / 2**0.5


def _error_basis(total: np.ndarray, largest: int, allowed: float) -> np.ndarray | None:
    """Orthonormal columns that span Σ_k E_k less its floor, or None if more than `largest` would.

    Any submatrix that is larger than the rank shows both: the floor is its repeated eigenvalue.
    """
    antennas = len(total)
    for size in (largest // 2, largest) if largest > 4 * _SPARE else ():
        picked = _shuffled(antennas)[:size]
        values = np.linalg.eigvalsh(total[np.ix_(picked, picked)])
        floor = values[(values[_SPARE:] - values[:-_SPARE]).argmin() + _SPARE // 2]
        columns = np.count_nonzero(np.abs(values - floor) > allowed / 100) + _SPARE
        if columns + _SPARE <= size:
            draws = _white(antennas, columns, seed=1)
            return np.linalg.qr(total @ draws - floor * draws)[0]
    return None


def _compress(error_cov: np.ndarray, basis: np.ndarray, allowed: float) -> np.ndarray | None:
    """diag(QᴴE_k Q, σ_k I_K) for all users, or None if random probes show too large a remainder."""
    users, (antennas, rank) = len(error_cov), basis.shape
    probes = _white(antennas, _SPARE, seed=2)
    images = error_cov @ np.concatenate([basis, probes], 1)
    cores = basis.conj().T @ images[..., :rank]
    left_over = np.trace(error_cov, axis1=1, axis2=2) - np.trace(cores, axis1=1, axis2=2)
    floors = left_over.real.clip(0)[:, None, None] / (antennas - rank)
    inside = basis.conj().T @ probes
    remainder = images[..., rank:] - basis @ (cores @ inside) - floors * (probes - basis @ inside)
    if np.linalg.norm(remainder, axis=(1, 2)).max() > allowed * np.sqrt(_SPARE):
        return None
    reduced = floors * np.eye(rank + users, dtype=complex)
    reduced[:, :rank, :rank] = (cores + cores.conj().mT) / 2
    return reduced


def _complement(basis: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """(R, M, K) orthonormal columns, orthogonal to the basis, that span the vectors with it."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    # A trace of noise gives a direction even to a vector that the basis spans already.
    columns = vectors / lengths.clip(1e-150) + 1e-14 * _white(*vectors.shape[1:], seed=3)
    for _ in range(2):
        columns = np.linalg.qr(columns - basis @ (basis.conj().T @ columns))[0]
    return columns
