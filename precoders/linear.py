"""Baselines that ignore the estimation error and give all users the same power."""

import numpy as np
from numpy.typing import ArrayLike

from precoders.batch import Batch
from precoders.result import PrecodingResult


def matched_filter(
    estimates: ArrayLike, error_cov: ArrayLike | None, power: float
) -> PrecodingResult:
    """p_k ∝ ĥ_k. The arguments are those of `mmse`."""
    batch = Batch(estimates, error_cov, power)
    return batch.result(_unit_columns(batch.estimates))


def zero_forcing(
    estimates: ArrayLike, error_cov: ArrayLike | None, power: float
) -> PrecodingResult:
    """p_k ∝ column k of the pseudo-inverse of Ĥᴴ. The arguments are those of `mmse`.

    The estimated interference is zero if the estimates are linearly independent.
    """
    batch = Batch(estimates, error_cov, power)
    # Unit columns keep a weak user from passing for a dependent one.
    directions = _unit_columns(batch.estimates)
    beams = np.linalg.pinv(directions.conj().mT, rtol=1e-10)
    return batch.result(_unit_columns(beams * directions.any(1, keepdims=True)))


def rzf(estimates: ArrayLike, error_cov: ArrayLike | None, power: float) -> PrecodingResult:
    """Regularised zero-forcing: p_k ∝ (ĤĤᴴ + (K/ρ) I)⁻¹ ĥ_k. The arguments are those of `mmse`.

    It tends to `matched_filter` at low power and to `zero_forcing` at high power.
    """
    batch = Batch(estimates, error_cov, power)
    left, values, _ = np.linalg.svd(batch.estimates, full_matrices=False)
    gains = 1 / (values**2 + batch.estimates.shape[2] * batch.noise)
    gains[values <= 1e-12 * values[:, :1]] = 0  # directions that only rounding has made
    beams = (left * gains[:, None]) @ (left.conj().mT @ batch.estimates)
    return batch.result(_unit_columns(beams))


def _unit_columns(matrices: np.ndarray) -> np.ndarray:
    norms = np.linalg.norm(matrices, axis=1, keepdims=True)
    return np.ascontiguousarray(matrices / np.where(norms > 0, norms, 1))
