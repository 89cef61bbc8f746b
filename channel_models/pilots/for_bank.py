"""One pilot matrix for a cell whose users the base station knows only through the bank."""

from collections.abc import Callable
from functools import partial

import numpy as np

from channel_models.arrays import ArrayLike, antenna_array
from channel_models.bank import Bank
from channel_models.covariance import LowRank, subset
from channel_models.errors import InputError
from channel_models.hermitian import adjoint, map_eigenvalues
from channel_models.pilots import bank_gradients
from channel_models.pilots.ascent import SNR_RANGE, climb, on_sphere
from channel_models.probability import white

BATCH = 256  # training channels per step
RANK = 32  # of a dense covariance's directions, the information counts this many

# Each stage takes the steps that its share of arithmetic pays for, so that a design takes seconds.
INFORMATION_STEPS, INFORMATION_WORK, INFORMATION_STRIDE = 400, 6e7, 0.15
RATE_STEPS, RATE_WORK, RATE_STRIDE = 120, 1.2e7, 0.05
BEAM_STEPS, BEAM_WORK, BEAM_STRIDE = 400, 1.2e8, 0.08
FEWEST_STEPS = 30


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
    """Design one pilot matrix for all users whose channels follow a bank.

    Stochastic gradient ascent first maximises the mutual information I(h; y) between a channel and
    its observation. That makes the pilots both tell the bank's components apart and measure within
    them. A second ascent, on an approximation of the sum rate, follows where the bank is small
    enough for it to take seconds. A large low-rank bank finishes on the rate of a user who is
    served alone instead. With T ≥ M the pilots water-fill the bank's mean covariance.

    Parameters
    ----------
    bank : Bank
        The mixture that the channels follow.
    training : ndarray (N, M)
        Training channels, over which the gradients are averaged.
    pilots : int
        The number T of pilots.
    power : float
        The transmit power ρ over a noise of 1 (linear, not in dB).
    users : int
        How many users are served together.
    array : (rows, columns) or AntennaArray, optional
        The layout, which must have the bank's number of antennas.
    seed : int
        Seeds the start and the batches.

    Returns
    -------
    ndarray (M, T)
        Pilots with unit-norm columns, which need not be orthogonal.

    Examples
    --------
    No energy goes to the two antennas that no channel uses:

    >>> bank = Bank(np.diag([2.0, 2.0, 0.0, 0.0])[None], np.ones(1))
    >>> pilots = bank_pilots(bank, np.ones((1, 4)), pilots=4, power=10.0, users=1)
    >>> (np.abs(pilots) ** 2).sum(1).round(6)
    array([2., 2., 0., 0.])
    """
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

    def on_batch(slope: Callable[..., np.ndarray], size: int, matrix: np.ndarray) -> np.ndarray:
        channels = training[rng.integers(len(training), size=size)]
        observed = channels @ matrix.conj() + white(rng, size, pilots) / np.sqrt(power)
        return slope(matrix, channels, observed)

    used = bank.weights > 0
    covariances, weights = subset(bank.covariances, used), bank.weights[used]
    thin = LowRank.of(covariances, min(RANK, antennas))
    matrix = on_sphere(map_eigenvalues(mean / level, np.sqrt) @ white(rng, antennas, pilots))
    if not matrix.any():
        return np.eye(antennas, pilots, dtype=complex)

    work = len(thin) * (2 * pilots**2 + thin.factors[0].size * pilots / 32 + 64)
    steps = int(np.clip(INFORMATION_WORK / work, FEWEST_STEPS, INFORMATION_STEPS))
    slope = partial(bank_gradients.information_slope, thin, weights, power)
    matrix = climb(matrix, partial(on_batch, slope, BATCH), steps, INFORMATION_STRIDE)

    steps = int(min(RATE_WORK / (antennas**2 * (len(thin) + 64) * max(1, users / 16)), RATE_STEPS))
    if steps >= FEWEST_STEPS:
        dense, size = np.asarray(covariances), users * -(-BATCH // users)
        slope = partial(bank_gradients.mixture_rate_slope, dense, weights, power, users)
        matrix = climb(matrix, partial(on_batch, slope, size), steps, RATE_STRIDE)
    elif isinstance(covariances, LowRank):
        steps = int(np.clip(BEAM_WORK / work, FEWEST_STEPS, BEAM_STEPS))
        slope = partial(bank_gradients.beam_rate_slope, thin, weights, power)
        matrix = climb(matrix, partial(on_batch, slope, BATCH), steps, BEAM_STRIDE)
    return _unit_columns(matrix)


def water_level(floors: np.ndarray, volume: float) -> float:
    """Return the level μ of water-filling, at which Σ max(μ − floors, 0) = volume."""
    return float(((volume + np.cumsum(np.sort(floors))) / np.arange(1, len(floors) + 1)).min())


def _water_filled(covariance: np.ndarray, count: int, power: float) -> np.ndarray:
    """Return the most informative pilots (M, T) for one Gaussian, for T ≥ M."""
    values, vectors = np.linalg.eigh(covariance)
    floors = 1 / (power * values).clip(1e-9)
    energies = (water_level(floors, count) - floors).clip(0)
    return vectors * np.sqrt(energies) @ np.eye(len(values), count)


def _unit_columns(matrix: np.ndarray) -> np.ndarray:
    """Rotate pilots so that their columns have equal norms. ΦΦᴴ, and so the estimate, stays."""
    orthogonal = matrix @ np.linalg.eigh(adjoint(matrix) @ matrix)[1]
    return on_sphere(np.fft.fft(orthogonal, axis=1))
