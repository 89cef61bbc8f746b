"""Estimators that know no covariance: the ones that papers compare with."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from channel_models.arrays import AntennaArray, ArrayLike, antenna_array
from channel_models.errors import InputError
from channel_models.hermitian import adjoint

MAX_OMP_ANTENNAS = 1024
MAX_PATHS = 16
TUNING_CHANNELS = 128


def least_squares(observations: np.ndarray, pilots: np.ndarray) -> np.ndarray:
    """Return ĥ = (Φᴴ)⁺ y, the shortest channels that explain the observations.

    Parameters
    ----------
    observations : ndarray (..., T, K)
    pilots : ndarray (M, T)

    Returns
    -------
    ndarray (..., M, K)

    Examples
    --------
    >>> least_squares(np.array([[2.0]]), np.eye(2, 1))[:, 0]
    array([2., 0.])
    """
    return np.linalg.pinv(adjoint(pilots), rtol=1e-10) @ observations


def omp(
    observations: np.ndarray,
    pilots: np.ndarray,
    power: float,
    paths: int,
    array: ArrayLike = None,
) -> np.ndarray:
    """Estimate each channel as a sum of plane waves, by orthogonal matching pursuit.

    Parameters
    ----------
    observations : ndarray (..., T, K)
    pilots : ndarray (M, T)
    power : float
        The linear power ρ, which sets how far weakly observed waves are shrunk.
    paths : int
        The number of waves. `best_paths` chooses it on training channels.
    array : sequence, optional
        The fields of the `AntennaArray`. The default is a horizontal line.

    Returns
    -------
    ndarray (..., M, K)

    Examples
    --------
    Two antennas show a single wave at the others too.

    >>> omp(np.ones((2, 1)), np.eye(4, 2), power=1e6, paths=1)[:, 0].real.round(3)
    array([1., 1., 1., 1.])
    """
    columns = np.moveaxis(observations, -2, -1)
    *_, estimates = _pursue(columns.reshape(-1, pilots.shape[1]), pilots, power, paths, array)
    return np.moveaxis(estimates.reshape(*columns.shape[:-1], -1), -1, -2)


def best_paths(training: np.ndarray, pilots: np.ndarray, power: float, array: ArrayLike) -> int:
    """Return the number of paths with which `omp` errs least on training channels (N, M)."""
    channels = training[:: -(-len(training) // TUNING_CHANNELS)]
    noise = np.random.default_rng(0).standard_normal((len(channels), pilots.shape[1], 2)) @ [1, 1j]
    observations = channels @ pilots.conj() + noise / np.sqrt(2 * power)
    steps = _pursue(observations, pilots, power, min(*pilots.shape, MAX_PATHS), array)
    return 1 + int(np.argmin([np.linalg.norm(channels - estimates) for estimates in steps]))


def _pursue(
    observations: np.ndarray, pilots: np.ndarray, power: float, paths: int, array: ArrayLike
) -> Iterator[np.ndarray]:
    """The estimates (N, M) from observations (N, T) after each added wave."""
    waves = _plane_waves(antenna_array(array, len(pilots)))
    seen = waves @ pilots.conj()
    # A wave carries a power of about M. Without this prior, one that the pilots hardly see
    # would explain noise with a huge coefficient.
    ridge = 1 / (power * len(pilots))
    probes = adjoint(seen / np.sqrt(np.vecdot(seen, seen).real + ridge)[:, None])
    chosen, residuals = np.empty((len(observations), 0), int), observations
    for count in range(1, paths + 1):
        match = np.abs(residuals @ probes)
        np.put_along_axis(match, chosen, -1, axis=1)
        # Aliased waves tie, and rounding must not choose among them.
        best = (match >= match.max(1, keepdims=True) * (1 - 1e-9)).argmax(1)
        chosen = np.column_stack([chosen, best])
        atoms = seen[chosen]
        gram = atoms.conj() @ atoms.mT + ridge * np.eye(count)
        gains = np.linalg.solve(gram, atoms.conj() @ observations[..., None]).mT
        residuals = observations - (gains @ atoms)[:, 0]
        yield (gains @ waves[chosen])[:, 0]


@lru_cache(1)
def _plane_waves(array: AntennaArray) -> np.ndarray:
    """Unit-norm waves (4 M, M) on each polarisation, on an even grid of spatial frequencies."""
    if array.antennas > MAX_OMP_ANTENNAS:
        raise InputError(
            f"estimator: omp takes up to {MAX_OMP_ANTENNAS} antennas. Use another estimator."
        )
    finer = 4 if min(array.rows, array.columns) == 1 else 2
    polarisation, column, row = array.places
    sideways, upwards = (
        np.exp(2j * np.pi * np.outer(np.arange(grid) / grid, index))
        for size, index in ((array.columns, column), (array.rows, row))
        for grid in [size * finer if size > 1 else 1]
    )
    ports = polarisation == np.arange(array.polarisations)[:, None]
    waves = ports[:, None, None] * sideways[:, None] * upwards
    return waves.reshape(-1, array.antennas) / np.sqrt(array.rows * array.columns)
