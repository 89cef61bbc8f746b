"""A bank: the covariances that users are drawn from, and their weights."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from channel_models.covariance import Covariances, LowRank, named_arrays, weighted_sum
from channel_models.storage import atomic_path, create_stored, open_stored, to_json

KIND = "bank"
FORMAT_VERSION = 2  # of low-rank banks; dense ones are written as version 1, which they fit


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

    Examples
    --------
    >>> bank = Bank(np.array([np.diag([2.0, 0.0]), np.diag([0.0, 2.0])]), np.full(2, 0.5))
    >>> bank.antennas, bank.mean_covariance().diagonal()
    (2, array([1., 1.]))
    """

    covariances: Covariances
    weights: np.ndarray
    attributes: dict[str, Any] = field(default_factory=dict)

    @property
    def antennas(self) -> int:
        return self.covariances.shape[-1]

    def pick(self, components: np.ndarray) -> np.ndarray:
        """Return the covariances (K, M, M) of the components with these K indices."""
        return self.covariances[components]

    def mean_covariance(self) -> np.ndarray:
        """Return Σ_j weights[j] covariances[j], of shape (M, M)."""
        return weighted_sum(self.covariances, self.weights)

    def checksum(self) -> str:
        """Return a digest of the numbers, which ties a result to its bank."""
        arrays = [*named_arrays(self.covariances).values(), self.weights]
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def format_version(covariances: Covariances) -> int:
    """Return the oldest format that holds these covariances."""
    return FORMAT_VERSION if isinstance(covariances, LowRank) else 1


def store_components(file: h5py.Group, covariances: Covariances, weights: np.ndarray) -> None:
    """Write a mixture's arrays to an HDF5 group."""
    for name, array in {**named_arrays(covariances), "weights": weights.astype(float)}.items():
        file.create_dataset(name, data=array, fletcher32=True)


def load_components(file: h5py.Group) -> tuple[Covariances, np.ndarray]:
    """Return the covariances and weights that `store_components` wrote."""
    if "factors" in file:
        return LowRank(file["factors"][()], file["floors"][()]), file["weights"][()]
    return file["covariances"][()], file["weights"][()]


def write_bank(path: str | Path, bank: Bank) -> None:
    """Write a bank as HDF5, atomically.

    Parameters
    ----------
    path : str or Path
    bank : Bank

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     write_bank(f"{folder}/bank.h5", Bank(np.eye(4)[None], np.ones(1)))
    ...     read_bank(f"{folder}/bank.h5").antennas
    4
    """
    with create_stored(path, KIND, format_version(bank.covariances)) as file:
        store_components(file, bank.covariances, bank.weights)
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

    Returns
    -------
    Bank
        See `write_bank` for an example.
    """
    with open_stored(path, KIND, FORMAT_VERSION) as file:
        return Bank(*load_components(file), json.loads(file.attrs["attributes"]))


def write_bank_mat(path: str | Path, bank: Bank) -> None:
    """Write the bank for MATLAB and Octave, where covariances(:, :, j) is covariance j.

    A low-rank bank has factors(:, :, j) and floors(j) instead.
    """
    from scipy.io import savemat

    arrays = named_arrays(bank.covariances)
    variables = {
        **{name: np.moveaxis(array, 0, -1) for name, array in arrays.items()},
        "weights": bank.weights.astype(float),
        "attributes": to_json(bank.attributes),
        "format_version": float(format_version(bank.covariances)),
    }
    with atomic_path(path) as partial:
        savemat(partial, variables, appendmat=False, oned_as="column")
