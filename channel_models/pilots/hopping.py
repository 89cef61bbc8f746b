"""Pilots that differ between subcarriers and soundings, so that together they show more."""

from collections.abc import Callable

import numpy as np

from channel_models.arrays import ArrayLike, antenna_array, dft_beams
from channel_models.bank import Bank, GridFactors
from channel_models.estimation.on_grid import joint_windows
from channel_models.estimation.products import SlotCovariance
from channel_models.hermitian import adjoint, map_eigenvalues
from channel_models.pilots.for_bank import MOMENTUM, SNR_RANGE
from channel_models.probability import white

MEMORY = 0.9  # of what a neighbouring slot has sounded, for each step of distance
PRODUCTS_PER_STEP, STRIDE = 6, 0.3
WORK, FEWEST_STEPS, MOST_STEPS = 3e8, 40, 300  # a step costs the cube of a window's observations


def drawn_for_each_slot(
    draw: Callable[[], np.ndarray], history: int, subcarriers: int
) -> np.ndarray:
    """Return pilots (H, F, M, T) with a new `draw` (M, T) for each subcarrier and sounding.

    The last sounding is drawn first, so a longer history only adds earlier pilots.
    """
    return np.array([[draw() for _ in range(subcarriers)] for _ in range(history)])[::-1]


def shifted_for_each_slot(
    pilots: np.ndarray, history: int, subcarriers: int, array: ArrayLike = None
) -> np.ndarray:
    """Make a fixed design hop, by turning its beams aside or by moving it along the antennas.

    Each slot takes the shift that overlaps least with what its neighbours have sounded.

    Parameters
    ----------
    pilots : ndarray (M, T)
        The design, which the first subcarrier of the last sounding keeps.
    history, subcarriers : int
        The numbers H of soundings and F of subcarriers.
    array : sequence, optional
        The fields of the `AntennaArray`. The default is a horizontal line.

    Returns
    -------
    ndarray (H, F, M, T)

    Examples
    --------
    >>> np.abs(shifted_for_each_slot(np.eye(4, 2), 1, 2)[0]).sum(2).round()
    array([[1., 1., 0., 0.],
           [0., 0., 1., 1.]])
    """
    antennas = len(pilots)
    ramps = dft_beams(antenna_array(array, antennas)).T * np.sqrt(antennas)
    moved = [np.roll(pilots, shift, axis=0) for shift in range(1, antennas)]
    shifts = np.array([*(ramps[..., None] * pilots), *moved])
    chosen = np.empty((history, subcarriers), int)
    later = np.zeros((subcarriers, len(shifts)))  # the overlap with later soundings
    overlaps: dict[int, np.ndarray] = {}
    for sounding in reversed(range(history)):
        lower = np.zeros(len(shifts))  # and with lower subcarriers
        for subcarrier in range(subcarriers):
            # Many shifts tie, and rounding must not choose among them.
            best = chosen[sounding, subcarrier] = (lower + later[subcarrier]).round(6).argmin()
            if best not in overlaps:
                overlaps[best] = (np.abs(adjoint(shifts[best]) @ shifts) ** 2).sum((1, 2))
            lower = MEMORY * (lower + overlaps[best])
            later[subcarrier] = MEMORY * (later[subcarrier] + overlaps[best])
    return shifts[chosen]


def designed_for_each_slot(
    bank: Bank, pilots: int, power: float, history: int = 1, delay: int = 0, seed: int = 0
) -> np.ndarray:
    """Design the pilots of all subcarriers and soundings together, for the users of a bank.

    At high power a user's rate falls with the logarithm of its error. So stochastic gradient
    descent minimises the mean of ln tr E over the bank's components, where E is the error
    covariance of the estimate across the band. A wide band repeats the pilots of one window.

    Parameters
    ----------
    bank : Bank
    pilots : int
        The number T of pilots on each subcarrier.
    power : float
        The transmit power ρ over a noise of 1 (linear, not in dB).
    history, delay : int
        The number H of soundings, and the snapshots from the last of them to the data.
    seed : int
        Seeds the start and the components of each step.

    Returns
    -------
    ndarray (H, F, M, T)
        Each subcarrier of each sounding has the energy T.

    Examples
    --------
    Two subcarriers with the same channel get orthogonal pilots:

    >>> from channel_models.grid import Grid
    >>> factors = GridFactors(Grid(1, 2, 1, 2), band=np.ones((1, 2, 2)))
    >>> bank = Bank(np.eye(2)[None], np.ones(1), factors=factors)
    >>> first, second = designed_for_each_slot(bank, pilots=1, power=10.0)[0]
    >>> bool(abs(np.vdot(first, second)) < 0.05)
    True
    """
    factors, rng = bank.factors or GridFactors(bank.grid), np.random.default_rng(seed)
    sizes = [part.stop - part.start for part in joint_windows(bank, history, pilots, hops=True)]
    width, mean = max(sizes), bank.mean_covariance()
    level = max(mean.trace().real / bank.antennas, 1e-100)
    noise = level / np.clip(power * level, *SNR_RANGE)
    start = white(rng, history * width, bank.antennas, pilots)
    matrices = _each_on_sphere(
        map_eigenvalues(mean / level + 1e-9 * np.eye(len(mean)), np.sqrt) @ start
    )
    steps = int(np.clip(WORK / (len(matrices) * pilots) ** 3, FEWEST_STEPS, MOST_STEPS))
    weights = map(np.asarray, (bank.weights, factors.band_weights, factors.time_weights))
    picks = [rng.choice(len(w), (steps, PRODUCTS_PER_STEP), p=w / w.sum()) for w in weights]
    direction = np.zeros_like(matrices)
    for step, products in enumerate(np.stack(picks, axis=-1)):
        gradient = np.zeros_like(matrices)
        for space, band, time in products:
            slots = SlotCovariance(
                factors.time[time], factors.band[band, :width, :width], history, delay
            )
            gradient += log_error_slope(matrices, bank.covariances[space], slots, noise)[1]
        radial = np.sum(matrices.conj() * gradient, (1, 2), keepdims=True).real / pilots
        direction = MOMENTUM * direction - _each_on_sphere(gradient - radial * matrices)
        matrices = _each_on_sphere(
            matrices + STRIDE * (1 - step / steps) * _each_on_sphere(direction)
        )
    window = matrices.reshape(history, width, bank.antennas, pilots)
    return np.concatenate([window[:, :size] for size in sizes], axis=1)


def log_error_slope(
    pilots: np.ndarray, covariance: np.ndarray, slots: SlotCovariance, noise: float
) -> tuple[float, np.ndarray]:
    """Return ln tr E of one product under the slots' pilots (U, M, T), and its slope in Φ*.

    With P = [Φ_1 … Φ_U] and the slots' covariances X with the data and W among each other:

        G = W ∘ PᴴCP + σ²I        N = XᴴX ∘ PᴴC²P        tr E = (power of the data) − tr G⁻¹N
    """
    count, antennas, each = pilots.shape
    stacked = np.hstack(list(pilots))
    among, through_data = (
        part.repeat(each, 0).repeat(each, 1)
        for part in (slots.sounded, adjoint(slots.cross) @ slots.cross)
    )
    cross = covariance @ stacked
    inverse = np.linalg.inv(among * (adjoint(stacked) @ cross) + noise * np.eye(count * each))
    explained = inverse @ (through_data * (adjoint(cross) @ cross))
    error = max(slots.powers.sum() * covariance.trace().real - explained.trace().real, 1e-100)
    slope = cross @ (among.conj() * (explained @ inverse))
    slope -= covariance @ cross @ (through_data.conj() * inverse)
    return float(np.log(error)), slope.reshape(antennas, count, each).swapaxes(0, 1) / error


def _each_on_sphere(matrices: np.ndarray) -> np.ndarray:
    norms = np.linalg.norm(matrices, axis=(1, 2), keepdims=True).clip(1e-100)
    return matrices * (np.sqrt(matrices.shape[2]) / norms)
