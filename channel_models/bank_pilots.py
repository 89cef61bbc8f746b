"""One pilot matrix for a cell whose users the base station knows only through the bank.

The pilots first climb the mutual information I(h; y) of the whole mixture, which makes them both
tell the components apart and measure within them. They finish on the sum rate, which also pays for
favouring some users. Only ‖Φ‖² = T constrains them: a rotation then gives unit-norm columns.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from channel_models.arrays import ArrayLike, antenna_array
from channel_models.bank import Bank
from channel_models.errors import InputError
from channel_models.hermitian import adjoint, map_eigenvalues
from channel_models.low_rank import LowRank, subset
from channel_models.pilot_slopes import information_slope, mixture_rate_slope
from channel_models.probability import white

BATCH = 256  # training channels per step
RANK = 32  # of a dense covariance's directions, the information counts this many
MOMENTUM = 0.7
SNR_RANGE = (1e-2, 1e4)  # beyond it the design stays the same

# Each stage takes the steps that its share of arithmetic pays for, so that a design takes seconds.
INFORMATION_STEPS, INFORMATION_WORK, INFORMATION_STRIDE = 400, 6e7, 0.15
RATE_STEPS, RATE_WORK, RATE_STRIDE = 120, 1.2e7, 0.05
FEWEST_STEPS = 30

Slope = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


def bank_pilots(
    bank: Bank,
    training: np.ndarray,
    pilots: int,
    power: float,
    *,
    users: int,
    array: ArrayLike = None,
    seed: int = 0,
) -> np.ndarray:
    """Pilots (M, T) with unit-norm columns, from training channels (N, M), at a linear power."""
    training, antennas = np.asarray(training), antenna_array(array, bank.antennas).antennas
    if training.shape[1:] != (antennas,) or not (len(training) and np.isfinite(training).all()):
        raise InputError(
            f"training: shape {training.shape} is not finite channels of the bank's {antennas} "
            "antennas. Pass (samples, antennas)."
        )
    if pilots < 1 or users < 1 or not 0 < power < np.inf:
        raise InputError(
            f"pilots ({pilots}), users ({users}) and power ({power}) must be positive. "
            "Give the power linear, not in dB."
        )
    rng, mean = np.random.default_rng(seed), bank.mean_covariance()
    level = max(mean.trace().real / antennas, 1e-100)
    power = float(np.clip(power * level, *SNR_RANGE)) / level
    if pilots >= antennas:
        return _unit_columns(_water_filled(mean, pilots, power))

    def climb(matrix: np.ndarray, slope: Slope, steps: int, stride: float, size: int) -> np.ndarray:
        """Steps of falling length along the sphere ‖Φ‖² = T, with momentum."""
        direction = np.zeros_like(matrix)
        for step in range(steps):
            channels = training[rng.integers(len(training), size=size)]
            observed = channels @ matrix.conj() + white(rng, size, pilots) / np.sqrt(power)
            gradient = slope(matrix, channels, observed)
            tangent = gradient - matrix * np.vdot(matrix, gradient).real / pilots
            direction = MOMENTUM * direction + _on_sphere(tangent)
            matrix = _on_sphere(matrix + stride * (1 - step / steps) * _on_sphere(direction))
        return matrix

    used = bank.weights > 0
    covariances, weights = subset(bank.covariances, used), bank.weights[used]
    thin = LowRank.of(covariances, min(RANK, antennas))
    matrix = _on_sphere(map_eigenvalues(mean / level, np.sqrt) @ white(rng, antennas, pilots))
    if not matrix.any():
        return np.eye(antennas, pilots, dtype=complex)

    work = len(thin) * (2 * pilots**2 + thin.factors[0].size * pilots / 32 + 64)
    steps = int(np.clip(INFORMATION_WORK / work, FEWEST_STEPS, INFORMATION_STEPS))
    slope = partial(information_slope, thin, weights, power)
    matrix = climb(matrix, slope, steps, INFORMATION_STRIDE, BATCH)

    steps = int(min(RATE_WORK / (antennas**2 * (len(thin) + 64) * max(1, users / 16)), RATE_STEPS))
    if steps >= FEWEST_STEPS:
        slope = partial(mixture_rate_slope, np.asarray(covariances), weights, power, users)
        matrix = climb(matrix, slope, steps, RATE_STRIDE, users * -(-BATCH // users))
    return _unit_columns(matrix)


def water_level(floors: np.ndarray, volume: float) -> float:
    """The μ with Σ max(μ − floors, 0) = volume."""
    return float(((volume + np.cumsum(np.sort(floors))) / np.arange(1, len(floors) + 1)).min())


def _water_filled(covariance: np.ndarray, count: int, power: float) -> np.ndarray:
    """The most informative pilots (M, T) for one Gaussian, for T ≥ M."""
    values, vectors = np.linalg.eigh(covariance)
    floors = 1 / (power * values).clip(1e-9)
    energies = (water_level(floors, count) - floors).clip(0)
    return vectors * np.sqrt(energies) @ np.eye(len(values), count)


def _on_sphere(matrix: np.ndarray) -> np.ndarray:
    return matrix * (np.sqrt(matrix.shape[1]) / max(float(np.linalg.norm(matrix)), 1e-100))


def _unit_columns(matrix: np.ndarray) -> np.ndarray:
    """Pilots that show the same, ΦΦᴴ, with the energy shared evenly."""
    orthogonal = matrix @ np.linalg.eigh(adjoint(matrix) @ matrix)[1]
    return _on_sphere(np.fft.fft(orthogonal, axis=1))
