"""A fitted mixture, its file, and the bank that it yields."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from channel_models.bank import (
    FORMAT_VERSION,
    Bank,
    format_version,
    load_components,
    store_components,
)
from channel_models.errors import InputError
from channel_models.low_rank import Covariances, subset
from channel_models.storage import create_stored, open_stored

KIND = "mixture"


@dataclass(frozen=True)
class FittedMixture:
    """p(h) = Σ_j weights[j] CN(h; 0, covariances[j]), and a JSON-able report of the fit."""

    covariances: Covariances  # (J, M, M), of the channel without noise
    weights: np.ndarray  # (J,)
    report: dict[str, Any]


def write_mixture(path: str | Path, mixture: FittedMixture) -> None:
    with create_stored(path, KIND, format_version(mixture.covariances)) as file:
        store_components(file, mixture.covariances, mixture.weights)
        file.attrs["report"] = json.dumps(mixture.report)


def read_mixture(path: str | Path) -> FittedMixture:
    with open_stored(path, KIND, FORMAT_VERSION) as file:
        covariances, weights = load_components(file)
        try:
            return FittedMixture(covariances, weights, json.loads(file.attrs["report"]))
        except ValueError as error:
            raise InputError(f"{path}: is damaged ({error}). Delete it and run again.") from error


def extract_bank(mixture: FittedMixture) -> Bank:
    """The mixture's covariances, heaviest first, with its report as attributes."""
    order = np.argsort(-mixture.weights, kind="stable")
    return Bank(subset(mixture.covariances, order), mixture.weights[order], dict(mixture.report))
