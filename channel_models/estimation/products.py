"""The LMMSE estimator of one component on the grid, whose covariance is a product W ⊗ C.

A *slot* is one subcarrier of one sounding. C spans the antennas of both ends, and W the U slots.
Slot u shows y_u = Ψ_uᴴh_u + z_u, where Ψ_u repeats that slot's pilots for each receive antenna.
Both estimators take the observations (n, U, Y) of n users, with Y values in a slot, and give

    log_evidence   ln CN(y; 0, G) + U Y ln π, where G is the covariance of y        (n,)
    mean           the estimate at the F subcarriers that carry data                (n, F, A M)
    error_cov      the covariance of its error on each of them                      (F, A M, A M)
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # its parts load when they are first used

from channel_models.hermitian import adjoint


class SlotCovariance:
    """The covariances among the slots and the data, for one band and one time component.

    Parameters
    ----------
    time : ndarray (S, S)
    band : ndarray (F, F)
    history : int
        The number of consecutive snapshots that are sounded.
    delay : int
        Data is sent so many snapshots after the last of them, at the last of the S snapshots.
    """

    def __init__(self, time: np.ndarray, band: np.ndarray, history: int, delay: int) -> None:
        time = time[-history - delay :, -history - delay :]
        self.sounded = np.kron(time[:history, :history], band)  # W: (U, U)
        self.cross = np.kron(time[-1, :history], band)  # of the data with the slots: (F, U)
        self.powers = (time[-1, -1] * band.diagonal()).real  # of the data: (F,)

    @cached_property
    def modes(self) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues (U,) and the eigenvectors (U, U) of W."""
        values, vectors = np.linalg.eigh(self.sounded)
        return values.clip(0), vectors


class SoundedSpace(NamedTuple):
    """A spatial covariance C, and what the pilots Ψ of all slots show of it."""

    covariance: np.ndarray
    cross: np.ndarray  # CΨ
    seen: np.ndarray  # ΨᴴCΨ, or its eigenvalues
    basis: np.ndarray | None = None  # its eigenvectors


class SharedPilots:
    """The estimator when all slots share their pilots. The factors' eigenvectors diagonalise G."""

    @staticmethod
    def sound(covariance: np.ndarray, pilots: np.ndarray) -> SoundedSpace:
        """Return what the pilots Ψ show of a spatial covariance (A M, A M)."""
        cross = covariance @ pilots
        values, vectors = np.linalg.eigh(adjoint(pilots) @ cross)
        return SoundedSpace(covariance, cross @ vectors, values.clip(0), vectors)

    @staticmethod
    def prepare(space: SoundedSpace, observed: np.ndarray) -> np.ndarray:
        """Do the work on the observations that all products with this space share."""
        assert space.basis is not None
        return (observed.reshape(-1, len(space.basis)) @ space.basis.conj()).reshape(observed.shape)

    def __init__(self, space: SoundedSpace, slots: SlotCovariance, noise: float) -> None:
        self._space, self._slots = space, slots
        values, self._basis = slots.modes
        self._precisions = 1 / (np.outer(values, space.seen) + noise)
        self._log_determinant = -np.log(self._precisions).sum()
        self.nbytes = self._precisions.nbytes

    def log_evidence(self, prepared: np.ndarray) -> np.ndarray:
        """Return ln p(y) + U Y ln π (n,) for `prepare`d observations (n, U, Y)."""
        parts = (adjoint(self._basis) @ prepared).view(float).reshape(len(prepared), -1)
        return -(parts**2) @ self._precisions.repeat(2) - self._log_determinant

    def mean(self, prepared: np.ndarray) -> np.ndarray:
        """Return the estimates (n, F, A M) for `prepare`d observations (n, U, Y)."""
        weighted = adjoint(self._basis) @ prepared * self._precisions
        return self._slots.cross @ self._basis @ weighted @ self._space.cross.T

    def error_cov(self) -> np.ndarray:
        """Return the covariance (F, A M, A M) of the estimate's error on each subcarrier."""
        space, slots = self._space, self._slots
        learned = np.abs(slots.cross @ self._basis) ** 2 @ self._precisions
        weighted = (space.cross * -learned[:, None]).reshape(-1, learned.shape[1])
        result = (weighted @ adjoint(space.cross)).reshape(-1, *space.covariance.shape)
        result += slots.powers[:, None, None] * space.covariance
        return result


class HoppingPilots:
    """The estimator when each slot has pilots of its own, by a Cholesky factor G = LLᴴ."""

    @staticmethod
    def sound(covariance: np.ndarray, pilots: np.ndarray) -> SoundedSpace:
        """Return what the pilots Ψ show of a spatial covariance (A M, A M)."""
        cross = covariance @ pilots
        return SoundedSpace(covariance, cross, np.asfortranarray(adjoint(pilots) @ cross))

    @staticmethod
    def prepare(space: SoundedSpace, observed: np.ndarray) -> np.ndarray:
        """Return the observations as they are, since products share no work on them."""
        return observed

    def __init__(self, space: SoundedSpace, slots: SlotCovariance, noise: float) -> None:
        self._space, self._slots = space, slots
        count, size = len(slots.sounded), len(space.seen)
        self._each = size // count
        # G is formed column by column, so that LAPACK can factorise it in place.
        between = slots.sounded.T.repeat(self._each, 1)[:, None]
        columns = space.seen.T.reshape(count, self._each, size) * between
        gram = columns.reshape(size, size).T
        gram.flat[:: size + 1] += noise
        self._factor, failed = scipy.linalg.lapack.zpotrf(gram, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("a covariance of the bank is not positive semidefinite")
        self._log_determinant = 2 * np.log(self._factor.diagonal().real).sum()
        self.nbytes = self._factor.nbytes

    def log_evidence(self, prepared: np.ndarray) -> np.ndarray:
        """Return ln p(y) + U Y ln π (n,) for `prepare`d observations (n, U, Y)."""
        parts = self._whitened(prepared.reshape(len(prepared), -1)).view(float)
        return -np.vecdot(parts, parts) - self._log_determinant

    def solved(self, values: np.ndarray) -> np.ndarray:
        """Return G⁻¹y for each y of (n, U, Y)."""
        columns = values.reshape(len(values), -1).T
        solved, _ = scipy.linalg.lapack.zpotrs(self._factor, columns, lower=True)
        return solved.T.reshape(values.shape)

    def mean(self, prepared: np.ndarray) -> np.ndarray:
        """Return the estimates (n, F, A M) for `prepare`d observations (n, U, Y)."""
        cross = self._space.cross.T.reshape(prepared.shape[1], self._each, -1)
        by_slot = self.solved(prepared).swapaxes(0, 1) @ cross
        return np.tensordot(self._slots.cross, by_slot, 1).swapaxes(0, 1)

    def error_cov(self) -> np.ndarray:
        """Return the covariance (F, A M, A M) of the estimate's error on each subcarrier."""
        space, slots = self._space, self._slots
        count, antennas = len(slots.sounded), len(space.covariance)
        inverse = scipy.linalg.lapack.ztrtri(self._factor, lower=True)[0]
        # The data's covariance with y is a sum over the slots, so whiten each slot's part once.
        parts = space.cross.reshape(antennas, count, -1).swapaxes(0, 1)
        by_slot = parts @ adjoint(inverse).reshape(count, self._each, -1)
        learned = np.tensordot(slots.cross, by_slot, 1)
        result = slots.powers[:, None, None] * space.covariance.astype(complex)
        result -= learned @ adjoint(learned)
        return result

    def _whitened(self, rows: np.ndarray) -> np.ndarray:
        """Return L⁻¹x for each row x."""
        return scipy.linalg.blas.ztrsm(1.0, self._factor, rows.T, lower=True).T
