"""A code for directions, given the variances of their coordinates, with any number of bits.

A codeword is a sum over stages, c = Σ_s scales[s] ⊙ words[s, i_s]. The scales follow reverse
water-filling, so each stage refines the coordinates that are then worst known. The search keeps a
few partial sums alive and compares by |xᴴc| / ‖c‖, so no bit goes to phase or length.
"""

from collections.abc import Sequence

import numpy as np

from channel_models.feedback.beliefs import squared_norms, sums_by_cell

STAGE_BITS = 4
SURVIVORS = 8
EFFICIENCY = 0.9  # the share of its bits that a short code turns into accuracy


def distortions(variances: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """What is left (J, S, D) of falling variances (J, D) after each of S numbers of bits.

    The strongest coordinate costs nothing, since phase and length are free.
    """
    logs = np.log2(variances.clip(1e-12 * variances[:, :1]).clip(1e-30))
    if logs.shape[1] == 1:
        return np.zeros((len(logs), len(bits), 1))
    paid = np.cumsum(logs[:, None, 1:], 2) - EFFICIENCY * bits[:, None]
    level = 2 ** (paid / np.arange(1, logs.shape[1])).max(2, keepdims=True)
    return np.minimum(variances[:, None], level)


def stage_scales(variances: np.ndarray, sizes: Sequence[int]) -> np.ndarray:
    """Scales (J, S, D) for stages of these numbers of words, relative to the strongest variance."""
    relative = variances / variances[:, :1].clip(1e-300)
    left = distortions(relative, np.cumsum(np.log2(sizes)))
    return np.sqrt(-np.diff(left, axis=1, prepend=relative[:, None]).clip(max=0))


def search(
    targets: np.ndarray, scales: np.ndarray, words: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Indices (N, S) and |xᴴc|² / ‖c‖² (N,), for targets x (N, D) with scales (N, S, D)."""
    count, rows = len(targets), np.arange(len(targets))[:, None]
    sums, paths = np.zeros_like(targets[:, None]), np.zeros((count, 1, 0), np.int16)
    for stage, book in enumerate(words):
        scale, flat = scales[:, stage, None], book.view(scales.dtype)
        # Products with all words at once, since the scale can move to the other side.
        overlap = (sums * scale).view(scales.dtype).reshape(-1, flat.shape[1]) @ (2 * flat.T)
        norms = overlap.reshape(count, -1, len(book))
        norms += squared_norms(sums)[..., None]
        norms += (scale[:, 0] ** 2 @ (np.abs(book) ** 2).T + 1e-30)[:, None]
        old, new = np.vecdot(targets[:, None], sums), (targets.conj() * scale[:, 0]) @ book.T
        fit = np.square(old.real[..., None] + new.real[:, None])
        fit += np.square(old.imag[..., None] + new.imag[:, None])
        fit = (fit / norms).reshape(count, -1)
        kept = min(SURVIVORS if stage < len(words) - 1 else 1, fit.shape[1])
        best = fit.argpartition(-kept, 1)[:, -kept:]
        parent, word = np.divmod(best, len(book))
        sums = sums[rows, parent] + book[word] * scale
        paths = np.concatenate([paths[rows, parent], word[..., None].astype(np.int16)], 2)
    return paths[:, 0].astype(int), fit[rows, best][:, 0]


def codewords(indices: np.ndarray, scales: np.ndarray, words: Sequence[np.ndarray]) -> np.ndarray:
    """c (N, D), of indices (N, S)."""
    terms = [book[indices[:, stage]] * scales[:, stage] for stage, book in enumerate(words)]
    return np.sum(terms, 0)


def improved_words(
    targets: np.ndarray, scales: np.ndarray, words: Sequence[np.ndarray], tolerable: float
) -> list[np.ndarray]:
    """A round of Lloyd's iteration on the mean of ln(sin² + tolerable), for unit targets."""
    indices, fit = search(targets, scales, words)
    sums, improved = codewords(indices, scales, words), []
    weights = (1 / (squared_norms(sums).clip(1e-6) * ((1 - fit).clip(0) + tolerable)))[:, None]
    for stage, book in enumerate(words):
        chosen, scale = indices[:, stage], scales[:, stage]
        miss = targets * (np.vecdot(targets, sums) / fit.clip(0.5))[:, None] - sums
        stiffness = sums_by_cell(weights * scale**2, chosen, len(book))
        stiffness += 0.05 * stiffness.mean(0) + 1e-20
        move = sums_by_cell(weights * scale * miss, chosen, len(book)) / stiffness
        sums += move[chosen] * scale
        improved.append(book + move)
    return improved
