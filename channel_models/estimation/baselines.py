"""Estimators that know no covariance: the ones that papers compare with."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from channel_models.arrays import AntennaArray, ArrayLike, antenna_array
from channel_models.errors import InputError
from channel_models.hermitian import adjoint
from channel_models.probability import white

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

    Over F evenly spaced subcarriers, each wave has a delay as well as a direction. A few waves
    cannot explain a whole band, so the rest of the observations is added as it was seen.

    Parameters
    ----------
    observations : ndarray (..., T, K) or (..., F, T, K)
    pilots : ndarray (M, T) or (F, M, T)
    power : float
        The linear power ρ, which sets how far weakly observed waves are shrunk.
    paths : int
        The number of waves. `best_paths` chooses it on training channels.
    array : sequence, optional
        The fields of the `AntennaArray`. The default is a horizontal line.

    Returns
    -------
    ndarray (..., M, K) or (..., F, M, K)

    Examples
    --------
    Two antennas show a single wave at the others too.

    >>> omp(np.ones((2, 1)), np.eye(4, 2), power=1e6, paths=1)[:, 0].real.round(3)
    array([1., 1., 1., 1.])
    """
    columns, band = np.moveaxis(observations, -1, -pilots.ndim), _over_band(pilots)
    *_, estimates = _pursue(columns.reshape(-1, *band.shape[::2]), band, power, paths, array)
    return np.moveaxis(estimates.reshape(*columns.shape[:-1], -1), -pilots.ndim, -1)


def best_paths(training: np.ndarray, pilots: np.ndarray, power: float, array: ArrayLike) -> int:
    """Return the number of paths with which `omp` errs least on training channels.

    Parameters
    ----------
    training : ndarray (N, M) or (N, F, M)
    pilots : ndarray (M, T) or (F, M, T)
    power : float
        The linear power ρ.
    array : sequence or None
        The fields of the `AntennaArray`, or None for a horizontal line.

    Returns
    -------
    int

    Examples
    --------
    >>> best_paths(np.ones((100, 4)), np.eye(4), power=100.0, array=None)
    1
    """
    band = _over_band(pilots)
    subcarriers, antennas, count = band.shape
    most = TUNING_CHANNELS // min(subcarriers, 4)
    channels = training[:: -(-len(training) // most)].reshape(-1, subcarriers, antennas)
    noise = white(np.random.default_rng(0), len(channels), subcarriers, count)
    observations = (channels[:, :, None] @ band.conj())[:, :, 0] + noise / np.sqrt(power)
    longest = min(subcarriers * min(antennas, count), MAX_PATHS * min(subcarriers, 3))
    steps = _pursue(observations, band, power, longest, array)
    return 1 + int(np.argmin([np.linalg.norm(channels - estimates) for estimates in steps]))


def _over_band(pilots: np.ndarray) -> np.ndarray:
    return pilots.reshape(-1, *pilots.shape[-2:])


def _pursue(
    observations: np.ndarray, pilots: np.ndarray, power: float, paths: int, array: ArrayLike
) -> Iterator[np.ndarray]:
    """Yield the estimates (N, F, M) from observations (N, F, T) after each added wave."""
    (count, subcarriers, _), antennas = observations.shape, pilots.shape[1]
    waves = _plane_waves(antenna_array(array, antennas))
    taps = 2 * subcarriers if subcarriers > 1 else 1
    delays = np.fft.fft(np.eye(taps))[:, :subcarriers] / np.sqrt(subcarriers)
    seen = waves @ pilots.conj()
    # A wave carries a power of about M F. Without this prior, one that the pilots hardly see
    # would explain noise with a huge coefficient.
    ridge = 1 / (power * antennas * subcarriers)
    probes = adjoint(seen / np.sqrt(np.vecdot(seen, seen).real.mean(0) + ridge)[:, None])
    chosen, residuals = np.empty((count, paths), int), observations
    observed = observations.reshape(count, -1, 1)
    atoms = np.empty((count, paths, observed.shape[1]), complex)
    gram = np.empty((count, paths, paths), complex)
    for new in range(paths):
        match = np.tensordot(delays.conj(), residuals.swapaxes(0, 1) @ probes, 1)
        match = np.abs(match.swapaxes(0, 1)).reshape(count, -1)
        np.put_along_axis(match, chosen[:, :new], -1, axis=1)
        # Aliased waves tie, and rounding must not choose among them.
        chosen[:, new] = (match >= match.max(1, keepdims=True) * (1 - 1e-9)).argmax(1)
        delay, wave = np.divmod(chosen[:, : new + 1], len(waves))
        atom = seen[:, wave[:, new]].swapaxes(0, 1) * delays[delay[:, new], :, None]
        atoms[:, new], used = atom.reshape(count, -1), atoms[:, : new + 1]
        gram[:, new, : new + 1] = np.vecdot(atoms[:, new, None], used)
        gram[:, : new + 1, new] = gram[:, new, : new + 1].conj()
        normal = gram[:, : new + 1, : new + 1] + ridge * np.eye(new + 1)
        gains = np.linalg.solve(normal, (used @ observed.conj()).conj()).mT
        residuals = observations - (gains @ used).reshape(observations.shape)
        estimates = (gains * delays[delay].mT) @ waves[wave]
        yield estimates if subcarriers == 1 else estimates + _diffuse(residuals, pilots, power)


def _diffuse(residuals: np.ndarray, pilots: np.ndarray, power: float) -> np.ndarray:
    """Return what the residuals (N, F, T) show of a white rest of each channel, as (N, F, M)."""
    rest = (np.mean(np.abs(residuals) ** 2, (1, 2), keepdims=True) - 1 / power).clip(0)
    shortest = residuals.swapaxes(0, 1) @ np.linalg.pinv(pilots.conj(), rtol=1e-10)
    return rest / (rest + 1 / power) * shortest.swapaxes(0, 1)


@lru_cache(1)
def _plane_waves(array: AntennaArray) -> np.ndarray:
    """Return unit waves (4 M, M) on each polarisation, at evenly spaced spatial frequencies."""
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
