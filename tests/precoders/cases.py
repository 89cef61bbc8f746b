"""Random instances, including the awkward ones."""

from typing import NamedTuple

import numpy as np


class Case(NamedTuple):
    estimates: np.ndarray
    error_cov: np.ndarray
    power: float

    def single(self, r):
        return Case(self.estimates[r], self.error_cov, self.power)


def white(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def make_case(antennas=12, users=4, pilots=3, power_db=20, rank=None, oddity="", seed=0, count=3):
    """LMMSE estimates of channels whose covariances have falling eigenvalues."""
    rng, power, rank = np.random.default_rng(seed), 10 ** (power_db / 10), rank or antennas
    roots = white(rng, users, antennas, rank) * 0.8 ** np.arange(rank) * 0.6
    if oddity == "zero":
        roots[0] = 0
    roots[::2] *= {"gains": 1e-3, "far apart": 1e-5}.get(oddity, 1)
    phi = white(rng, antennas, pilots)
    seen = (phi / np.linalg.norm(phi, axis=0)).conj().T @ roots
    # The information form keeps the error covariance positive semidefinite at any power.
    posterior = np.linalg.inv(np.eye(rank) + power * seen.conj().mT @ seen)
    heard = seen @ white(rng, users, rank, count) + white(rng, users, pilots, count) / power**0.5
    estimates = (power * roots @ posterior @ seen.conj().mT @ heard).T
    error_cov = roots @ posterior @ roots.conj().mT
    if oddity == "twins":
        estimates[..., 1], error_cov[1] = estimates[..., 0], error_cov[0]
    return Case(estimates, (error_cov + error_cov.conj().mT) / 2, power)


SHAPES = {
    "paper": {"antennas": 32, "users": 8, "pilots": 4},
    "ragged": {"antennas": 37, "users": 11, "pilots": 9},
    "more users than antennas": {"antennas": 5, "users": 9},
    "more pilots than antennas": {"antennas": 6, "pilots": 8},
    "one user": {"users": 1},
    "one antenna": {"antennas": 1, "users": 2, "pilots": 1},
    "rank deficient": {"rank": 4},
    "zero channel": {"oddity": "zero"},
    "identical users": {"oddity": "twins"},
    "gains 60 dB apart": {"oddity": "gains"},
}
POWERS_DB = (-20, 10, 40, 60)


def draw_channels(case, count, rng):
    """(count, M, K) channels around the estimates of a single realization."""
    values, vectors = np.linalg.eigh(case.error_cov)
    antennas, users = case.estimates.shape
    errors = (vectors * np.sqrt(values.clip(0))[:, None]) @ white(rng, users, antennas, count)
    return case.estimates + errors.T
