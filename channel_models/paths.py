"""Turn paths with delays into subcarriers, for the readers and the generator alike."""

from math import prod
from numbers import Real

import numpy as np

from channel_models.errors import InputError

SPACING_HZ = 720e3  # two resource blocks at a subcarrier spacing of 30 kHz


def subcarrier_offsets(count: int, spacing_hz: float | None = None) -> np.ndarray:
    """Return the distances in Hz of evenly spaced subcarriers from the carrier at their centre.

    Examples
    --------
    >>> subcarrier_offsets(3, 15e3)
    array([-15000.,      0.,  15000.])
    """
    spacing = SPACING_HZ if spacing_hz is None else spacing_hz
    if not (isinstance(spacing, Real) and 0 < float(spacing) < np.inf):
        raise InputError(f"spacing_hz: {spacing} is not possible. Give it in Hz, such as 720e3.")
    return (np.arange(count) - (count - 1) / 2) * spacing


def frequency_response(
    coefficients: np.ndarray, delays_s: np.ndarray, offsets_hz: np.ndarray, axis: int
) -> np.ndarray:
    """Sum paths at each frequency: h(f) = Σ_l a_l exp(-j 2π f τ_l).

    Parameters
    ----------
    coefficients : complex array
        The coefficients a, with the paths l along `axis`. The result has their precision.
    delays_s : real array
        The delays τ in seconds. They have the same axes, of length 1 where they do not vary.
    offsets_hz : (F,)
        The frequencies f, as distances from the carrier.
    axis : int

    Returns
    -------
    complex array
        The coefficients' shape, with the F frequencies in place of the paths.

    Examples
    --------
    Two equal paths 1 µs apart cancel 500 kHz from the carrier.

    >>> h = frequency_response(np.ones(2, complex), np.array([0, 1e-6]), np.array([0, 500e3]), 0)
    >>> abs(h).round(6)
    array([2., 0.])
    """
    paths, delays = np.moveaxis(coefficients, axis, 0), np.moveaxis(delays_s, axis, 0)
    delays = np.broadcast_to(delays, (len(paths), *delays.shape[1:]))
    # Entries that share their delays form the columns of one matrix product.
    own = [n for n in range(1, paths.ndim) if delays.shape[n] > 1]
    shared = [n for n in range(1, paths.ndim) if n not in own]
    order = [*own, 0, *shared]
    paths, count = paths.transpose(order), prod(delays.shape[1:])
    turns = offsets_hz[:, None] * delays.transpose(order).reshape(count, 1, -1)
    phases = phasor((-2 * np.pi * (turns - np.rint(turns))).astype(paths.real.dtype))
    response = phases @ paths.reshape(count, len(delays), -1)
    response = response.reshape(*paths.shape[: len(own)], -1, *paths.shape[len(own) + 1 :])
    return np.moveaxis(response.transpose(np.argsort(order)), 0, axis)


def phasor(angles: np.ndarray) -> np.ndarray:
    """Return exp(j angles) at the angles' precision. Two real functions are faster than `exp`."""
    result = np.empty(angles.shape, np.result_type(angles, np.complex64))
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result
