"""The best over all subsets of the users, by trying each."""

from itertools import combinations

import numpy as np


def subsets(users: int) -> list[list[int]]:
    return [list(s) for size in range(1, users + 1) for s in combinations(range(users), size)]


def best_subset_rates(precode, rates, estimates, error_cov, power, weights=None):
    """(R,): the highest weighted sum of `rates` when `precode` runs on every subset."""
    weights = np.ones(estimates.shape[-1]) if weights is None else weights
    found = []
    for users in subsets(len(weights)):
        known = estimates[..., users], error_cov[..., users, :, :]
        precoder = precode(*known, power, weights=weights[users]).precoder
        found.append(rates(*known, precoder) @ weights[users])
    return np.max(found, 0)


def best_zero_forcing_rates(channels, power, weights=None):
    """(R,): zero-forcing on the best subset, with the water level found by bisection."""
    weights = np.ones(channels.shape[-1]) if weights is None else weights
    best = np.zeros(len(channels))
    for users in subsets(len(weights)):
        if len(users) <= channels.shape[1]:
            w, beams = weights[users], np.linalg.pinv(channels[..., users])
            floors = np.linalg.norm(beams, axis=2) ** 2
            low, high = np.zeros((len(best), 1)), (power + floors.sum(1, keepdims=True)) / w.min()
            for _ in range(70):
                level = (low + high) / 2
                over = (w * level - floors).clip(0).sum(1, keepdims=True) > power
                low, high = np.where(over, low, level), np.where(over, level, high)
            best = np.maximum(best, np.log2((w * low / floors).clip(1)) @ w)
    return best
