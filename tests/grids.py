"""A small bank on a grid, channels that follow it, and the posterior as a textbook writes it."""

from itertools import product

import numpy as np
from scipy.linalg import block_diag, toeplitz

from channel_models.bank import Bank, GridFactors
from channel_models.grid import Grid
from channel_models.probability import white


def _stationary(size, centres, width):
    """A covariance for each centre of a Lorentzian spectrum."""
    lags = np.arange(size)
    return np.array([toeplitz(np.exp((2j * np.pi * c - width) * lags)) for c in centres])


def grid_bank(snapshots=1, subcarriers=1, receive=1, antennas=4, seed=0):
    roots = white(np.random.default_rng(seed), 3, receive * antennas, 2)
    space = roots @ roots.conj().mT / 2 + 0.02 * np.eye(receive * antennas)
    factors = GridFactors(
        Grid(snapshots, subcarriers, receive, antennas),
        space,
        _stationary(subcarriers, [0.0, 0.2], 0.1),
        np.array([0.6, 0.4]),
        _stationary(snapshots, [-0.15, 0.15], 0.05),
        np.array([0.5, 0.5]),
    )
    blocks = space.reshape(3, receive, antennas, receive, antennas)
    return Bank(
        np.einsum("jaman->jmn", blocks) / receive, np.array([0.5, 0.3, 0.2]), factors=factors
    )


def whole_covariances(bank):
    """Every product as one matrix over the whole grid, and the weights."""
    parts = bank.factors
    indices = list(product(*map(range, map(len, (parts.time, parts.band, bank.weights)))))
    matrices = [
        np.kron(np.kron(parts.time[t], parts.band[b]), bank.space[j]) for t, b, j in indices
    ]
    weights = [
        parts.time_weights[t] * parts.band_weights[b] * bank.weights[j] for t, b, j in indices
    ]
    return np.array(matrices), np.array(weights)


def draws(bank, count, seed):
    rng, (matrices, weights) = np.random.default_rng(seed), whole_covariances(bank)
    labels, values = rng.choice(len(weights), count, p=weights), white(rng, count, bank.grid.size)
    for label, matrix in enumerate(matrices):
        values[labels == label] = values[labels == label] @ np.linalg.cholesky(matrix).T
    return values.reshape(count, *bank.grid)


def textbook_posterior(bank, pilots, observed, power, delay):
    """One user's mean (F, A M) and error covariances (F, A M, A M) from (H, F, A, T)."""
    snapshots, subcarriers, receive, antennas = bank.grid
    history, each = len(observed), subcarriers * receive * antennas
    pilots = np.broadcast_to(pilots, (history, subcarriers, *pilots.shape[-2:]))
    sounding = np.zeros((bank.grid.size, observed.size), complex)
    first = (snapshots - history - delay) * each
    slots = [matrix for row in pilots for matrix in row for _ in range(receive)]
    sounding[first : first + history * each] = block_diag(*slots)
    y, shares, means, moments = observed.ravel(), [], [], []
    for matrix, weight in zip(*whole_covariances(bank), strict=True):
        gram = sounding.conj().T @ matrix @ sounding + np.eye(len(y)) / power
        gain = matrix @ sounding @ np.linalg.inv(gram)
        shares.append(
            np.log(weight) - np.linalg.slogdet(gram)[1] - np.vdot(y, np.linalg.solve(gram, y)).real
        )
        means.append(gain @ y)
        moments.append(
            matrix - gain @ sounding.conj().T @ matrix + np.outer(means[-1], means[-1].conj())
        )
    shares = np.exp(shares - np.max(shares)) / np.exp(shares - np.max(shares)).sum()
    mean = shares @ np.array(means)
    error = (np.tensordot(shares, moments, 1) - np.outer(mean, mean.conj()))[-each:, -each:]
    blocks = error.reshape(subcarriers, -1, subcarriers, receive * antennas)
    return mean[-each:].reshape(subcarriers, -1), np.einsum("fmfn->fmn", blocks)
