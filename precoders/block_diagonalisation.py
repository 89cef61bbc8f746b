"""Block diagonalisation (Spencer, Swindlehurst and Haardt, 2004), with greedy user selection."""

import numpy as np
from numpy.typing import ArrayLike

from precoders.result import PrecodingResult
from precoders.streams import NEGLIGIBLE_GAIN, MimoBatch, by_user, side_by_side

_ENTRIES_AT_ONCE = 2**17  # of the projected channels, to stay in the cache


def block_diagonalisation(
    estimates: ArrayLike,
    error_cov: ArrayLike | None,
    power: float,
    *,
    streams: int | None = None,
    weights: ArrayLike | None = None,
) -> PrecodingResult:
    """Send to each served user in the null space of the other served users' estimates.

    Within that space a user gets its singular vectors as beams, and the power is water-filled over
    all streams. Users are added one at a time, for as long as the best addition raises the
    weighted sum rate on the estimates.

    Parameters
    ----------
    estimates : array (K, M, N) or (R, K, M, N)
        The estimates Ĥ_k of K users with N antennas each, which are taken for the truth.
    error_cov : array (K, N, N, M, M) or (R, K, N, N, M, M), or None
        Checked, and otherwise ignored.
    power : float
        The total transmit power ρ over a noise of 1 (linear, not in dB).
    streams : int, optional
        The most streams for one user. With D < N, only a user's D strongest layers are served and
        kept free of interference.
    weights : array (K,), optional
        The weights of the users' rates. They are equal by default.

    Returns
    -------
    PrecodingResult
        Its `precoder` is (K, M, D) or (R, K, M, D).

    Examples
    --------
    >>> channels = np.random.default_rng(0).standard_normal((2, 4, 2))
    >>> precoder = block_diagonalisation(channels, None, 1000.0).precoder
    >>> print(np.abs(channels[0].T @ precoder[1]).max().round(9))
    0.0
    """
    batch = MimoBatch(estimates, error_cov, power, weights=weights, streams=streams)
    return batch.result(batch.layers.result(diagonalising_beams(batch)))


def diagonalising_beams(batch: MimoBatch) -> np.ndarray:
    """Return the precoders (R, M, K·D) of `block_diagonalisation` at unit norm."""
    basis, layers = np.linalg.qr(batch.layers.estimates * np.sqrt(batch.layers.power))
    beams = np.empty_like(layers)
    step = max(_ENTRIES_AT_ONCE // (batch.users * np.prod(layers.shape[1:])), 1)
    for first in range(0, len(layers), step):
        part = slice(first, first + step)
        beams[part] = _select(by_user(layers[part], batch.users).mT, batch.weights)
    return basis @ beams


def _select(layers: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Add users greedily, given their layers as rows (R, K, D, M)."""
    count, users = layers.shape[:2]
    each, rows, others = np.arange(users), np.arange(count), 1 - np.eye(users)
    floors = NEGLIGIBLE_GAIN * np.vecdot(layers, layers).real.max(2)
    # free[r, k, j] is the part of user j's layers outside those of the served users other than k.
    free = np.repeat(layers[:, None], users, 1)
    served, record = np.zeros((count, users), bool), np.zeros(count)
    for _ in range(users):
        # What user k keeps if user j is added.
        taken = _orthonormal(free, floors[:, None]) * others[..., None, None]
        kept = _outside(free[:, each, each, None], taken)
        gains = np.linalg.eigvalsh(kept @ kept.conj().mT).swapaxes(1, 2)
        gains *= gains > floors[:, None, :, None]
        gains *= (served[:, None] | (others == 0))[..., None]
        rates = (weights[:, None] * np.log1p(gains * _water_filled(gains, weights))).sum((2, 3))
        best = np.where(served, 0, rates).argmax(1)
        helps = (rates[rows, best] > record) & ~served[rows, best]
        if not helps.any():
            break
        r, best = rows[helps], best[helps]
        served[r, best], record[r] = True, rates[r, best]
        free[r] = _outside(free[r], taken[r, :, best, None])
    directions, roots, _ = np.linalg.svd(free[:, each, each].mT, full_matrices=False)
    gains = roots**2 * (served[..., None] & (roots**2 > floors[..., None]))
    beams = np.zeros_like(layers.mT)  # fewer than D singular vectors exist if M < D
    beams[..., : roots.shape[2]] = directions * np.sqrt(_water_filled(gains, weights))[:, :, None]
    return side_by_side(beams)


def _outside(rows: np.ndarray, basis: np.ndarray) -> np.ndarray:
    return rows - rows @ basis.conj().mT @ basis


def _orthonormal(rows: np.ndarray, floors: np.ndarray) -> np.ndarray:
    """Gram-Schmidt on the rows (..., D, M). What is left of a row below its floor becomes zero."""
    basis = rows.copy()
    for d in range(rows.shape[-2]):
        row, later = basis[..., d : d + 1, :], basis[..., d + 1 :, :]
        gain = np.vecdot(row, row).real
        row /= np.sqrt(np.where(gain > floors[..., None], gain, np.inf))[..., None]
        later -= np.vecdot(row, later)[..., None] * row
    return basis


def _water_filled(gains: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The shares (..., K, D) of the power that maximise Σ w_k log(1 + gain · share)."""
    claims = np.where(gains > 0, weights[:, None], 0).reshape(*gains.shape[:-2], -1)
    floors = 1 / (gains.reshape(claims.shape) * claims).clip(1e-200)
    floors -= floors.min(-1, keepdims=True)  # or at low power the volume of 1 is lost in rounding
    order = floors.argsort(-1)
    widths, heights = (np.take_along_axis(each, order, -1) for each in (claims, floors))
    levels = (1 + (widths * heights).cumsum(-1)) / widths.cumsum(-1).clip(1e-200)
    return (claims * (levels.min(-1, keepdims=True) - floors).clip(0)).reshape(gains.shape)
