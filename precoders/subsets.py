"""Zero-forcing with water-filling on the best of all subsets of the users."""

import numpy as np

MOST_USERS = 12  # the time doubles with each one
_SUBSETS_AT_ONCE = 2**12  # of all realizations together, to stay in the cache
_DEPENDENT = 1e-12  # the share of a channel's gain outside the others' span that counts as none


def best_zero_forcing(
    channels: np.ndarray, power: float, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the best unit-norm precoders (R, M, K), and each user's share (R, K) of the power."""
    count, _, users = channels.shape
    lengths = np.linalg.norm(channels, axis=1).clip(1e-100)
    directions, shares = channels / lengths[:, None], np.empty((count, users))
    step = max(_SUBSETS_AT_ONCE >> users, 1)
    for first in range(0, count, step):
        part = slice(first, first + step)
        floors = _noise_gains(directions[part]) / (power * lengths[part].T[..., None] ** 2)
        shares[part] = _fill_best(floors, weights)
    beams = np.linalg.pinv((directions * (shares > 0)[:, None]).conj().mT, rtol=1e-10)
    norms = np.linalg.norm(beams, axis=1).clip(1e-100)
    return beams * (np.sqrt(shares) / norms)[:, None], shares


def _noise_gains(directions: np.ndarray) -> np.ndarray:
    """(K, R, 2^K): the diagonal of (H_SᴴH_S)⁻¹ for every subset S, and 0 for those not in it.

    Each user doubles the list: all subsets so far without it, and swept on it. Of a swept Gram
    matrix only the columns of later users are kept. A dependent subset gets infinite entries.
    """
    count, _, users = directions.shape
    columns = (directions.conj().mT @ directions).T[..., None]  # (column, row, R, subset)
    gains = np.zeros((users, count, 1))
    for k in range(users):
        own, later = columns[0], columns[1:]
        independent = own[k].real > _DEPENDENT
        inverse = 1 / np.where(independent, own[k].real, np.inf)
        ratios, grown = later[:, k] * inverse, gains.copy()
        swept = later - own * ratios[:, None]
        swept[:, k] = ratios
        grown[:k] += (gains[:k] > 0) * (own[:k].real ** 2 + own[:k].imag ** 2) * inverse
        grown[k] = np.where(independent, inverse, np.inf)
        columns, gains = np.concatenate([later, swept], 3), np.concatenate([gains, grown], 2)
    return gains


def _fill_best(floors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Shares (R, K) of the power: w_k level − floor_k on the subset with the highest rate.

    A subset in which somebody's share is not positive is passed over: a smaller one has its rate.
    """
    served = floors > 0
    claims = served * weights[:, None, None]
    with np.errstate(all="ignore"):  # such subsets, and the empty one, end as NaN or below 0
        shares = claims * ((1 + floors.sum(0)) / claims.sum(0)) - floors
        rates = (claims * np.log1p(np.where(served, shares / floors, 0))).sum(0)
    valid = ((shares > 0) == served).all(0) & (rates > 0)
    best = np.where(valid, rates, 0).argmax(1)
    return np.nan_to_num(shares[:, np.arange(len(best)), best].T)
