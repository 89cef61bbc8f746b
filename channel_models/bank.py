"""A bank: the covariances that users are drawn from, and their weights."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from channel_models.storage import atomic_path, create_stored, open_stored, to_json

KIND = "bank"
FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Bank:
    """The mixture p(h) = Σ_j weights[j] CN(h; 0, covariances[j]).

    covariances is (J, M, M) and weights (J,). attributes holds JSON-able values that say how
    the bank was made.
    """

    covariances: np.ndarray
    weights: np.ndarray
    attributes: dict[str, Any] = field(default_factory=dict)

    @property
    def antennas(self) -> int:
        return self.covariances.shape[-1]

    def pick(self, components: np.ndarray) -> np.ndarray:
        """The covariances (K, M, M) of the components with these K indices."""
        return self.covariances[components]

    def mean_covariance(self) -> np.ndarray:
        """Σ_j weights[j] covariances[j], (M, M)."""
        return np.tensordot(self.weights, self.covariances, 1)

    def checksum(self) -> str:
        """Ties a result to the bank that it was computed from."""
        return hashlib.sha256(self.covariances.tobytes() + self.weights.tobytes()).hexdigest()


def write_bank(path: str | Path, bank: Bank) -> None:
    """Write the bank as HDF5, atomically."""
    with create_stored(path, KIND, FORMAT_VERSION) as file:
        file.create_dataset("covariances", data=bank.covariances.astype(complex), fletcher32=True)
        file.create_dataset("weights", data=bank.weights.astype(float), fletcher32=True)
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
    """Read a bank that `write_bank` wrote."""
    with open_stored(path, KIND, FORMAT_VERSION) as file:
        return Bank(
            file["covariances"][()], file["weights"][()], json.loads(file.attrs["attributes"])
        )


def write_bank_mat(path: str | Path, bank: Bank) -> None:
    """Write the bank for MATLAB and Octave, where covariances(:, :, j) is covariance j."""
    from scipy.io import savemat

    variables = {
        "covariances": np.moveaxis(bank.covariances.astype(complex), 0, -1),
        "weights": bank.weights.astype(float),
        "attributes": to_json(bank.attributes),
        "format_version": float(FORMAT_VERSION),
    }
    with atomic_path(path) as partial:
        savemat(partial, variables, appendmat=False, oned_as="column")
