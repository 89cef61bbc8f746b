"""Pilots that differ between subcarriers and soundings, made from a design for one."""

from collections.abc import Callable

import numpy as np

from channel_models.arrays import ArrayLike, antenna_array, dft_beams
from channel_models.hermitian import adjoint

MEMORY = 0.9  # of what a neighbouring slot has sounded, for each step of distance


def drawn_for_each_slot(
    draw: Callable[[], np.ndarray], history: int, subcarriers: int
) -> np.ndarray:
    """Return pilots (H, F, M, T) with a new `draw` (M, T) for each subcarrier and sounding.

    The last sounding is drawn first, so a longer history only adds earlier pilots.

    Parameters
    ----------
    draw : callable
        Returns a new pilot matrix (M, T) at each call.
    history, subcarriers : int
        The numbers H of soundings and F of subcarriers.

    Returns
    -------
    ndarray (H, F, M, T)

    Examples
    --------
    >>> from channel_models.pilots import random_orthonormal
    >>> rng = np.random.default_rng(0)
    >>> drawn_for_each_slot(lambda: random_orthonormal(4, 2, rng), history=1, subcarriers=3).shape
    (1, 3, 4, 2)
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
