"""A bank: the covariances that users are drawn from, and their weights."""

import hashlib
import json
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from channel_models.covariance import Covariances, Kronecker, LowRank, named_arrays, weighted_sum
from channel_models.grid import Grid
from channel_models.storage import atomic_path, create_stored, open_stored, to_json

KIND = "bank"
# A bank is written in the oldest format that holds it: 1 if dense, 2 if low-rank, 3 on a grid.
FORMAT_VERSION = 3


def _single() -> np.ndarray:
    return np.ones((1, 1, 1))


@dataclass(frozen=True, eq=False)
class GridFactors:
    """The part of a bank that describes receive antennas, subcarriers and snapshots.

    A user's channel on the grid has the covariance time[l] ⊗ band[i] ⊗ C_j. The three components
    are drawn independently by their weights, and C_j spans the antennas of both ends.

    Parameters
    ----------
    grid : Grid
        The grid of the training channels.
    space : ndarray (J, A M, A M) or (A, A)
        C_j for each component of the bank, with the receive antenna as the slower index. The
        second shape is one covariance of the receive antennas, and C_j = space ⊗ covariances[j].
    band : ndarray (I, W, W)
        Covariances over W neighbouring subcarriers, with a mean diagonal of 1. A wider band is cut
        into windows of at most W, which count as independent.
    time : ndarray (L, S, S)
        Covariances over the snapshots, with a mean diagonal of 1.
    band_weights, time_weights : ndarray (I,) and (L,)
    beams : ndarray (M, B)
        Sets of orthonormal beams, side by side. It is empty if nothing is known of single beams.
    beam_time, beam_weights : ndarray (Q, S, S) and (Q,)
        The mixture that the gain of one beam follows over the snapshots.

    Examples
    --------
    Two subcarriers with the same channel:

    >>> factors = GridFactors(Grid(1, 2, 1, 4), band=np.ones((1, 2, 2)))
    >>> Bank(np.eye(4)[None], np.ones(1), factors=factors).grid.subcarriers
    2
    """

    grid: Grid
    space: np.ndarray = field(default_factory=lambda: np.ones((1, 1)))
    band: np.ndarray = field(default_factory=_single)
    band_weights: np.ndarray = field(default_factory=lambda: np.ones(1))
    time: np.ndarray = field(default_factory=_single)
    time_weights: np.ndarray = field(default_factory=lambda: np.ones(1))
    beams: np.ndarray = field(default_factory=lambda: np.ones((0, 0)))
    beam_time: np.ndarray = field(default_factory=_single)
    beam_weights: np.ndarray = field(default_factory=lambda: np.ones(1))

    def arrays(self) -> dict[str, np.ndarray]:
        """Return all fields by name."""
        return {part.name: np.asarray(getattr(self, part.name)) for part in fields(self)}

    def for_components(self, index: np.ndarray) -> Self:
        """Return the factors of a bank that keeps the spatial components with these indices."""
        return replace(self, space=self.space[index]) if self.space.ndim == 3 else self

    def pooled(self, axis: str) -> Self:
        """Return the factors with one covariance for all users along "band" or "time"."""
        mean = weighted_sum(getattr(self, axis), getattr(self, f"{axis}_weights"))
        changes: dict[str, Any] = {axis: mean[None], f"{axis}_weights": np.ones(1)}
        if axis == "time":
            changes["beams"] = np.ones((0, 0))
        return replace(self, **changes)


@dataclass(frozen=True, eq=False)
class Bank:
    """The mixture p(h) = Σ_j weights[j] CN(h; 0, covariances[j]) that describes a cell's channels.

    Parameters
    ----------
    covariances : ndarray (J, M, M) or LowRank
    weights : ndarray (J,)
        The components' probabilities.
    attributes : dict, optional
        How the bank was made, as values that JSON can hold.
    factors : GridFactors, optional
        For channels with several snapshots, subcarriers or receive antennas. `covariances` then
        describes any one of them.

    Examples
    --------
    >>> bank = Bank(np.array([np.diag([2.0, 0.0]), np.diag([0.0, 2.0])]), np.full(2, 0.5))
    >>> bank.antennas, bank.mean_covariance().diagonal()
    (2, array([1., 1.]))
    """

    covariances: Covariances
    weights: np.ndarray
    attributes: dict[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    factors: GridFactors | None = None

    @property
    def antennas(self) -> int:
        """M, the number of the base station's antennas."""
        return self.covariances.shape[-1]

    @property
    def grid(self) -> Grid:
        """The grid of the channels that the bank describes."""
        return self.factors.grid if self.factors else Grid(1, 1, 1, self.antennas)

    @property
    def space(self) -> Covariances | Kronecker:
        """The components' covariances (J, A M, A M) over the antennas of both ends."""
        if self.factors is None or self.grid.receive_antennas == 1:
            return self.covariances
        space = self.factors.space
        return space if space.ndim == 3 else Kronecker(space, self.covariances)

    def pooled(self) -> "Bank":
        """Return the bank with one covariance for all users along each axis.

        Returns
        -------
        Bank
            It has one component, the weighted mean. A Wiener filter assumes this prior.

        Examples
        --------
        >>> Bank(np.array([[[1.0]], [[3.0]]]), np.full(2, 0.5)).pooled().covariances
        array([[[2.]]])
        """
        factors = self.factors
        if factors:
            space = weighted_sum(self.space, self.weights)[None]
            factors = replace(factors.pooled("band").pooled("time"), space=space)
        return Bank(self.mean_covariance()[None], np.ones(1), self.attributes, factors=factors)

    def pick(self, components: np.ndarray) -> np.ndarray:
        """Return the covariances of some components as dense matrices.

        Parameters
        ----------
        components : int ndarray (K,)
            The index of each user's component.

        Returns
        -------
        ndarray (K, M, M)

        Examples
        --------
        >>> Bank(np.array([np.eye(4), 2 * np.eye(4)]), np.full(2, 0.5)).pick([1, 1, 0]).shape
        (3, 4, 4)
        """
        return self.covariances[components]

    def mean_covariance(self) -> np.ndarray:
        """Return Σ_j weights[j] covariances[j], of shape (M, M).

        Examples
        --------
        >>> Bank(np.array([[[1.0]], [[5.0]]]), np.array([0.75, 0.25])).mean_covariance()
        array([[2.]])
        """
        return weighted_sum(self.covariances, self.weights)

    def checksum(self) -> str:
        """Return a digest of the numbers, which ties a result to its bank.

        Examples
        --------
        >>> len(Bank(np.eye(4)[None], np.ones(1)).checksum())  # hexadecimal digits of SHA-256
        64
        """
        arrays = [*named_arrays(self.covariances).values(), self.weights]
        arrays += self.factors.arrays().values() if self.factors else ()
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def format_version(covariances: Covariances, factors: GridFactors | None = None) -> int:
    """Return the oldest format that holds these covariances and factors."""
    return FORMAT_VERSION if factors else 2 if isinstance(covariances, LowRank) else 1


def store_components(
    file: h5py.Group,
    covariances: Covariances,
    weights: np.ndarray,
    factors: GridFactors | None = None,
) -> None:
    """Write a mixture's arrays to an HDF5 group."""
    arrays = {**named_arrays(covariances), "weights": weights.astype(float)}
    if factors:
        arrays |= {f"on_grid/{name}": array for name, array in factors.arrays().items()}
    for name, array in arrays.items():
        file.create_dataset(name, data=array, fletcher32=array.size > 0)


def load_components(file: h5py.Group) -> tuple[Covariances, np.ndarray]:
    """Return the covariances and weights that `store_components` wrote."""
    if "factors" in file:
        return LowRank(file["factors"][()], file["floors"][()]), file["weights"][()]
    return file["covariances"][()], file["weights"][()]


def load_factors(file: h5py.Group) -> GridFactors | None:
    """Return the factors that `store_components` wrote, if any."""
    if "on_grid" not in file:
        return None
    arrays = {name: array[()] for name, array in file["on_grid"].items()}
    return GridFactors(Grid(*arrays.pop("grid").tolist()), **arrays)


def write_bank(path: str | Path, bank: Bank) -> None:
    """Write a bank as HDF5, atomically.

    Parameters
    ----------
    path : str or Path
    bank : Bank

    Examples
    --------
    >>> write_bank("bank.h5", Bank(np.eye(4)[None], np.ones(1)))
    >>> read_bank("bank.h5").antennas
    4
    """
    with create_stored(path, KIND, format_version(bank.covariances, bank.factors)) as file:
        store_components(file, bank.covariances, bank.weights, bank.factors)
        # The JSON text is what is read back; the single attributes are for other HDF5 tools.
        file.attrs["attributes"] = text = to_json(bank.attributes)
        for name, value in json.loads(text).items():
            if name not in file.attrs:
                file.attrs[name] = _as_attribute(value)


def _as_attribute(value: Any) -> Any:
    """Numbers and plain text as they are, and whatever HDF5 has no type for as JSON."""
    is_number = isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**63)
    is_text = isinstance(value, str) and value.isprintable()
    return value if is_number or is_text else to_json(value)


def read_bank(path: str | Path) -> Bank:
    """Read a bank that `write_bank` or the workflow wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or Path
        The bank's HDF5 file. For other files of covariances, see `readers.read_covariances`.

    Returns
    -------
    Bank

    Examples
    --------
    >>> write_bank("bank.h5", Bank(np.eye(4)[None], np.ones(1)))
    >>> read_bank("bank.h5").covariances.shape
    (1, 4, 4)
    """
    with open_stored(path, KIND, FORMAT_VERSION) as file:
        attributes = json.loads(file.attrs["attributes"])
        return Bank(*load_components(file), attributes, factors=load_factors(file))


def write_bank_mat(path: str | Path, bank: Bank) -> None:
    """Write the bank for MATLAB and Octave, where covariances(:, :, j) is covariance j.

    A low-rank bank has factors(:, :, j) and floors(j) instead. A bank on a grid also has the fields
    of `GridFactors`, each with its components last.

    Parameters
    ----------
    path : str or Path
    bank : Bank

    Examples
    --------
    >>> from scipy.io import loadmat
    >>> write_bank_mat("bank.mat", Bank(np.array([np.eye(4)] * 3), np.full(3, 1 / 3)))
    >>> loadmat("bank.mat")["covariances"].shape
    (4, 4, 3)
    """
    from scipy.io import savemat

    arrays = named_arrays(bank.covariances)
    arrays |= bank.factors.arrays() if bank.factors else {}
    variables = {
        **{name: np.moveaxis(a, 0, -1) if a.ndim == 3 else a for name, a in arrays.items()},
        "weights": bank.weights.astype(float),
        "attributes": to_json(bank.attributes),
        "format_version": float(format_version(bank.covariances, bank.factors)),
    }
    with atomic_path(path) as partial:
        savemat(partial, variables, appendmat=False, oned_as="column")
