"""What the figures and the report say of a bank, at a cost that does not grow with it."""

import numpy as np

from channel_models.bank import Bank
from channel_models.spectra import effective_rank

MAX_COMPONENTS = 128


def sample_components(bank: Bank) -> np.ndarray:
    """Return the indices of all components, or of an even sample of a large bank."""
    count = len(bank.weights)
    return np.linspace(0, count - 1, min(count, MAX_COMPONENTS)).round().astype(int)


def mean_effective_rank(bank: Bank) -> float:
    """Return the effective rank of a bank's covariances, averaged with their weights."""
    sample = sample_components(bank)
    weights = bank.weights[sample]
    return float(effective_rank(bank.pick(sample)) @ weights / (weights.sum() or 1))
