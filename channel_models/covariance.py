"""Stacks of covariances, dense or structured, behind one interface.

A stack of J covariances is an array (J, M, M) or an object that stands in for one. Each has a
`shape` and a length, and indexing forms the chosen matrices and no others. The functions here
do the rest without forming any.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from channel_models.hermitian import adjoint, scatter


@dataclass(frozen=True, eq=False)
class LowRank:
    """Covariances that are a few directions plus a floor: C_j = F_j F_jᴴ + floors[j] I.

    Parameters
    ----------
    factors : ndarray (J, M, r)
    floors : ndarray (J,)

    Examples
    --------
    >>> LowRank(np.ones((1, 2, 1)), np.array([0.5]))[0]
    array([[1.5, 1. ],
           [1. , 1.5]])
    """

    factors: np.ndarray
    floors: np.ndarray

    @classmethod
    def of(cls, covariances: np.ndarray | Self, rank: int) -> Self:
        """Approximate covariances by their strongest directions, and level out the rest.

        Parameters
        ----------
        covariances : ndarray (J, M, M) or LowRank
            Those that are `LowRank` already are returned as they are.
        rank : int
            The number r of directions to keep.

        Returns
        -------
        LowRank
            Each covariance keeps its trace.

        Examples
        --------
        >>> LowRank.of(np.diag([9.0, 3.0, 1.0])[None], 1).floors
        array([2.])
        """
        if isinstance(covariances, cls):
            return covariances
        values, vectors = np.linalg.eigh(np.asarray(covariances))
        values, vectors = values[:, ::-1].clip(0), vectors[..., ::-1]
        floors = values[:, rank:].sum(1) / max(values.shape[1] - rank, 1)
        above = (values[:, :rank] - floors[:, None]).clip(0)
        return cls(vectors[..., :rank] * np.sqrt(above)[:, None], floors)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The shape (J, M, M) of the dense matrices."""
        components, antennas, _ = self.factors.shape
        return components, antennas, antennas

    def __len__(self) -> int:
        return len(self.factors)

    def __getitem__(self, index: Any) -> np.ndarray:
        factors, floors = self.factors[index], np.asarray(self.floors[index])
        matrices = factors @ adjoint(factors)
        diagonals = np.einsum("...mm->...m", matrices)
        diagonals[...] = diagonals.real + floors[..., None]
        return matrices

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)

    def weighted_sum(self, weights: np.ndarray) -> np.ndarray:
        """Return Σ_j weights[j] C_j, of shape (M, M)."""
        antennas, scaled = self.shape[1], self.factors * np.sqrt(weights)[:, None, None]
        floor = weights @ self.floors * np.eye(antennas)
        return scatter(scaled.swapaxes(1, 2).reshape(-1, antennas)) + floor


Covariances = np.ndarray | LowRank


@dataclass(frozen=True, eq=False)
class Kronecker:
    """Covariances that share a factor: outer ⊗ inner[j].

    Parameters
    ----------
    outer : ndarray (A, A)
    inner : ndarray (J, M, M) or LowRank

    Examples
    --------
    >>> Kronecker(np.diag([1.0, 2.0]), np.eye(2)[None])[0].diagonal()
    array([1., 1., 2., 2.])
    """

    outer: np.ndarray
    inner: Covariances

    @property
    def shape(self) -> tuple[int, int, int]:
        """The shape (J, A M, A M) of the dense matrices."""
        size = len(self.outer) * self.inner.shape[1]
        return len(self.inner), size, size

    def __len__(self) -> int:
        return len(self.inner)

    def __getitem__(self, index: Any) -> np.ndarray:
        return np.kron(self.outer, self.inner[index])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)

    def weighted_sum(self, weights: np.ndarray) -> np.ndarray:
        """Return Σ_j weights[j] outer ⊗ inner[j], of shape (A M, A M)."""
        return np.kron(self.outer, weighted_sum(self.inner, weights))


def weighted_sum(covariances: Covariances | Kronecker, weights: np.ndarray) -> np.ndarray:
    """Return Σ_j weights[j] C_j, of shape (M, M)."""
    if isinstance(covariances, np.ndarray):
        return np.tensordot(weights, covariances, 1)
    return covariances.weighted_sum(weights)


def subset(covariances: Covariances, index: np.ndarray) -> Covariances:
    """Return the covariances with these indices, dense or low-rank as they were."""
    if isinstance(covariances, LowRank):
        return LowRank(covariances.factors[index], covariances.floors[index])
    return covariances[index]


def named_arrays(covariances: Covariances) -> dict[str, np.ndarray]:
    """Return by name the arrays that a file holds of the covariances."""
    if isinstance(covariances, LowRank):
        return {"factors": covariances.factors.astype(complex), "floors": covariances.floors}
    return {"covariances": covariances.astype(complex)}
