"""Stochastic gradient ascent over pilots of a fixed energy, shared by the designs for a bank."""

from collections.abc import Callable

import numpy as np

MOMENTUM = 0.7
SNR_RANGE = (1e-2, 1e4)  # beyond it a design stays the same


def climb(
    pilots: np.ndarray, slope: Callable[[np.ndarray], np.ndarray], steps: int, stride: float
) -> np.ndarray:
    """Return pilots (..., M, T) after steps up `slope(pilots)`, along the sphere ‖Φ‖² = T.

    The steps have momentum, and their length relative to ‖Φ‖ falls from `stride` to zero.
    """
    direction = np.zeros_like(pilots)
    for step in range(steps):
        gradient = slope(pilots)
        radial = np.sum(pilots.conj() * gradient, (-2, -1), keepdims=True).real / pilots.shape[-1]
        direction = MOMENTUM * direction + on_sphere(gradient - radial * pilots)
        pilots = on_sphere(pilots + stride * (1 - step / steps) * on_sphere(direction))
    return pilots


def on_sphere(matrices: np.ndarray) -> np.ndarray:
    """Return each of the matrices (..., M, T) scaled to the energy ‖Φ‖² = T. Zero stays zero."""
    norms = np.linalg.norm(matrices, axis=(-2, -1), keepdims=True).clip(1e-100)
    return matrices * (np.sqrt(matrices.shape[-1]) / norms)
