"""A fitted mixture, its file, and the bank that it yields."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from channel_models import bank
from channel_models.bank import Bank, GridFactors
from channel_models.covariance import Covariances, subset
from channel_models.storage import create_stored, open_stored

KIND = "mixture"


@dataclass(frozen=True)
class FittedMixture:
    """The mixture p(h) = Σ_j weights[j] CN(h; 0, covariances[j]), with a report of its fit.

    Attributes
    ----------
    covariances : ndarray (J, M, M) or LowRank
        The covariances of the channel, without the noise of the observations.
    weights : ndarray (J,)
        The components' probabilities.
    report : dict
        Likelihoods, steps and other facts that JSON can hold, as the page on banks lists them.
    factors : GridFactors or None
        The mixtures along the grid's other axes, if the channels have any.

    Examples
    --------
    >>> mixture = FittedMixture(np.eye(4)[None], np.ones(1), {"converged": True})
    >>> extract_bank(mixture).attributes
    {'converged': True}
    """

    covariances: Covariances
    weights: np.ndarray
    report: dict[str, Any]
    factors: GridFactors | None = None


def write_mixture(path: str | Path, mixture: FittedMixture) -> None:
    """Write a fitted mixture to an HDF5 file, atomically.

    Parameters
    ----------
    path : str or Path
    mixture : FittedMixture

    Examples
    --------
    >>> write_mixture("mixture.h5", FittedMixture(np.eye(4)[None], np.ones(1), {}))
    """
    version = bank.format_version(mixture.covariances, mixture.factors)
    with create_stored(path, KIND, version) as file:
        bank.store_components(file, mixture.covariances, mixture.weights, mixture.factors)
        file.attrs["report"] = json.dumps(mixture.report)


def read_mixture(path: str | Path) -> FittedMixture:
    """Read a file that `write_mixture` or the workflow wrote.

    Parameters
    ----------
    path : str or Path

    Returns
    -------
    FittedMixture

    Examples
    --------
    >>> write_mixture("mixture.h5", FittedMixture(np.eye(4)[None], np.ones(1), {"iterations": 3}))
    >>> read_mixture("mixture.h5").report
    {'iterations': 3}
    """
    with open_stored(path, KIND, bank.FORMAT_VERSION) as file:
        report = json.loads(file.attrs["report"])
        return FittedMixture(*bank.load_components(file), report, bank.load_factors(file))


def extract_bank(mixture: FittedMixture) -> Bank:
    """Turn a fitted mixture into a bank, with the heaviest component first.

    Parameters
    ----------
    mixture : FittedMixture

    Returns
    -------
    Bank
        Its attributes are the mixture's report.

    Examples
    --------
    >>> mixture = FittedMixture(np.array([np.eye(2), 3 * np.eye(2)]), np.array([0.2, 0.8]), {})
    >>> extract_bank(mixture).weights
    array([0.8, 0.2])
    """
    order = np.argsort(-mixture.weights, kind="stable")
    covariances, weights = subset(mixture.covariances, order), mixture.weights[order]
    factors = mixture.factors and mixture.factors.for_components(order)
    return Bank(covariances, weights, dict(mixture.report), factors=factors)
