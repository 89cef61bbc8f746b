"""Large arrays: solve in the subspace that the estimates and the errors span.

Let E_k = Q X_k Qᴴ + σ_k I, a part of low rank on a white floor. Every step of the precoders then
keeps the beams in the span of Q and the estimates, so they can work in its coordinates.
"""

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from precoders.batch import Batch

FEWEST_ANTENNAS = 128  # below, the search for a subspace costs more than it can save
FEWEST_SHARED_ENTRIES = 2**19  # R M²: 32 realizations at 128 antennas, and 8 at 256
# For any precoder, what is left out of E_k changes user k's error plus noise by at most this share.
TOLERANCE = 1e-3
_SPARE = 8  # random directions beyond those that are needed, and probes of the remainder


class Subspace(NamedTuple):
    """Realizations that share a subspace. Without `shared`, it is the whole space."""

    rows: slice
    batch: Batch  # in the subspace's coordinates; its updates are those of the whole batch
    shared: np.ndarray | None = None  # Q: (M, rank)
    own: np.ndarray | None = None  # (R, M, K): what each realization adds to Q

    def project(self, beams: np.ndarray) -> np.ndarray:
        """Return the coordinates (R, rank + K, K) of beams (R, M, K) that lie in the subspace."""
        if self.shared is None or self.own is None:
            return beams
        return np.concatenate([self.shared.conj().T @ beams, self.own.conj().mT @ beams], 1)

    def lift(self, coordinates: np.ndarray) -> np.ndarray:
        """Return the beams (R, M, K) that have these coordinates."""
        if self.shared is None or self.own is None:
            return coordinates
        rank = self.shared.shape[1]
        return self.shared @ coordinates[:, :rank] + self.own @ coordinates[:, rank:]


Part = Subspace  # its released name


def subspaces(
    batch: Batch, spanning: np.ndarray | None = None, is_quick: bool = False
) -> Iterator[Subspace]:
    """Yield the batch in the coordinates of its subspaces, or whole where none saves time.

    `spanning` (R, M, K), if given, takes the estimates' place and must span them. A precoder
    that `is_quick` needs about as long as the search, so enough realizations must share that.
    """
    count, antennas, users = batch.estimates.shape
    sharing = count if len(batch.error_cov) == 1 else 1
    is_too_few = is_quick and antennas < 384 and sharing * antennas**2 < FEWEST_SHARED_ENTRIES
    if antennas < FEWEST_ANTENNAS or count == 0 or is_too_few:
        yield Subspace(slice(None), batch)
        return
    spanning = batch.estimates if spanning is None else spanning
    for r, error_cov in enumerate(batch.error_cov):
        rows, inner = slice(None) if len(batch.error_cov) == 1 else slice(r, r + 1), copy(batch)
        inner.estimates, inner.updates = batch.estimates[rows], batch.updates[rows]
        inner.error_cov, part = error_cov[None], Subspace(rows, inner)
        basis = _error_basis(error_cov.sum(0), 3 * antennas // 4 - users, batch.noise)
        if basis is not None and (reduced := _compress(error_cov, basis, batch.noise)) is not None:
            part = Subspace(rows, inner, basis, _complement(basis, spanning[rows]))
            inner.estimates, inner.error_cov = part.project(inner.estimates), reduced[None]
        yield part


def _white(antennas: int, count: int, seed: int) -> np.ndarray:
    """Fixed draws (M, count) of CN(0, 1), so that results depend on the input alone."""
    return np.random.default_rng(seed).standard_normal((antennas, 2 * count)).view(complex) / 2**0.5


def _error_basis(total: np.ndarray, largest: int, noise: float) -> np.ndarray | None:
    """Orthonormal columns that span Σ_k E_k less its floor, or None if more than `largest` would.

    Any submatrix that is larger than the rank shows both: the floor is its repeated eigenvalue.
    """
    antennas = len(total)
    for size in (largest // 2, largest) if largest > 4 * _SPARE else ():
        picked = np.random.default_rng(0).permutation(antennas)[:size]
        values = np.linalg.eigvalsh(total[np.ix_(picked, picked)])
        floor = values[(values[_SPARE:] - values[:-_SPARE]).argmin() + _SPARE // 2]
        # A direction that is left out couples to the others by the root of its eigenvalue.
        negligible = max(TOLERANCE**2 * noise / 100, 1e-14 * values[-1])
        columns = int(np.count_nonzero(np.abs(values - floor) > negligible)) + _SPARE
        if columns + _SPARE <= size:
            draws = _white(antennas, columns, seed=1)
            return np.linalg.qr(total @ draws - floor * draws)[0]
    return None


def _compress(error_cov: np.ndarray, basis: np.ndarray, noise: float) -> np.ndarray | None:
    """diag(QᴴE_k Q, σ_k I_K) for all users, or None if that is not within the tolerance.

    Random probes outside the subspace estimate the Frobenius norms of the two blocks that are left
    out, after whitening by what is kept of E_k + I/ρ.
    """
    users, (antennas, rank) = len(error_cov), basis.shape
    probes = _outside(basis, _white(antennas, _SPARE, seed=2)) / np.sqrt(_SPARE)
    images = error_cov @ np.concatenate([basis, probes], 1)
    cores, across = np.split(basis.conj().T @ images, [rank], 2)
    left_over = np.trace(error_cov, axis1=1, axis2=2) - np.trace(cores, axis1=1, axis2=2)
    floors = left_over.real.clip(0) / (antennas - rank)
    beside = images[..., rank:] - basis @ across - floors[:, None, None] * probes
    try:
        coupling = (across.conj() * np.linalg.solve(cores + noise * np.eye(rank), across)).sum(
            (1, 2)
        )
    except np.linalg.LinAlgError:  # the noise is lost in rounding
        return None
    remainder = np.linalg.norm(beside, axis=(1, 2)) / (floors + noise)
    if not (remainder + np.sqrt(np.abs(coupling) / (floors + noise)) <= TOLERANCE).all():
        return None
    reduced = floors[:, None, None] * np.eye(rank + users, dtype=complex)
    reduced[:, :rank, :rank] = (cores + cores.conj().mT) / 2
    return reduced


def _outside(basis: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return vectors - basis @ (basis.conj().T @ vectors)


def _complement(basis: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """(R, M, K) orthonormal columns, orthogonal to the basis, that span the vectors with it."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    _, antennas, count = vectors.shape
    # A trace of noise gives a direction even to a vector that the basis spans already.
    columns = vectors / lengths.clip(1e-150) + 1e-14 * _white(antennas, count, seed=3)
    for _ in range(2):
        columns = np.linalg.qr(_outside(basis, columns))[0]
    return columns
