"""Batches to time and to score the precoders on, and a stopwatch."""

import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from benchmarks.model_studies import USERS, bundled_set, fit_bank, white
from channel_models.bank import Bank
from channel_models.estimation.lmmse import covariance_roots, lmmse
from channel_models.mixtures.fit import fit_mixture
from channel_models.mixtures.stored import extract_bank
from channel_models.observations import observe
from channel_models.pilots import pilot_matrix
from downlink.settings import Cell


class Instances(NamedTuple):
    estimates: np.ndarray  # (R, M, K)
    error_cov: np.ndarray
    power: float

    def one(self, r: int) -> "Instances":
        error_cov = self.error_cov if self.error_cov.ndim == 3 else self.error_cov[r]
        return Instances(self.estimates[r], error_cov, self.power)


@cache
def bundled_bank(name: str) -> Bank:
    return fit_bank(bundled_set(name))


def cell_of(channels: np.ndarray, components: int = 32) -> Cell:
    """A cell of users with unit mean power, whose last 1,500 are held out."""
    energies = np.mean(np.abs(channels) ** 2, tuple(range(1, channels.ndim)), keepdims=True)
    training, held_out = np.split(channels / np.sqrt(energies), [-1500])
    sets = observe(training, "clean"), observe(held_out, "clean")
    bank = extract_bank(fit_mixture(*sets, components=components, max_iterations=20))
    return Cell(bank, lambda: training, held_out)


def estimate(
    covariances: np.ndarray,
    pilots: int,
    power_db: float,
    count: int,
    rng: np.random.Generator,
    design: str = "dft",
) -> Instances:
    """LMMSE estimates of `count` realizations, by default from evenly spaced DFT pilots."""
    (users, antennas, _), power = covariances.shape, 10 ** (power_db / 10)
    channels = (covariance_roots(covariances) @ white(rng, users, antennas, count)).T
    matrix = pilot_matrix(design, antennas, pilots, rng=rng)
    heard = matrix.conj().T @ channels + white(rng, count, pilots, users) / np.sqrt(power)
    estimates, error_cov = lmmse(covariances, matrix, heard, power)
    return Instances(np.ascontiguousarray(estimates), error_cov, power)


def from_bank(
    name: str, setup: int, pilots: int, power_db: float, count: int = 100, design: str = "dft"
) -> Instances:
    bank, rng = bundled_bank(name), np.random.default_rng([2, setup])
    users = rng.choice(len(bank.weights), USERS, replace=False)
    return estimate(bank.covariances[users], pilots, power_db, count, rng, design)


def of_size(antennas: int, users: int, count: int) -> Instances:
    """Users with Laplacian angular spectra at a linear array, K pilots and 20 dB."""
    rng, lags = np.random.default_rng(0), np.subtract.outer(*2 * [np.arange(antennas)])
    directions = rng.uniform(-0.85, 0.85, (users, 1, 1))
    covariances = np.exp(1j * np.pi * lags * directions) / (1 + (0.4 * lags) ** 2)
    return estimate(covariances, users, 20, count, rng)


def race(contestants: Sequence[Callable[[], Any]], rounds: int) -> tuple[list[float], list[Any]]:
    """Each contestant's least CPU seconds over rounds in which they take turns, and its result."""
    seconds = np.empty((rounds, len(contestants)))
    for round_ in range(rounds):
        results = []
        for i, contestant in enumerate(contestants):
            started = time.process_time()
            results.append(contestant())
            seconds[round_, i] = time.process_time() - started
    return seconds.min(0).tolist(), results
