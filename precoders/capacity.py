"""The sum capacity with perfect knowledge: what dirty-paper coding reaches, and nothing passes."""

import numpy as np
from numpy.typing import ArrayLike

from precoders import checks

_GAP = 1e-9  # the duality gap at which the search ends, in nats per stream
_MOST_STEPS = 100  # it takes about 12


def sum_capacity(channels: ArrayLike, power: float) -> np.ndarray:
    """Return the sum capacity, which dirty-paper coding reaches and no precoder exceeds.

    It is max log₂ det(I + Σ_k q_k h_kh_kᴴ) over uplink powers q ≥ 0 with Σ_k q_k = ρ.

    Parameters
    ----------
    channels : array (M, K) or (R, M, K)
        The true channels h_k, one column for each user, of one or of R realizations.
    power : float
        The total transmit power ρ over a noise of 1 (linear, not in dB).

    Returns
    -------
    ndarray () or (R,)
        In bits per channel use.

    Examples
    --------
    >>> print(sum_capacity(np.eye(2), 14.0).round(6))
    6.0
    """
    return capacity_user_rates(channels, power).sum(-1)


def capacity_user_rates(channels: ArrayLike, power: float) -> np.ndarray:
    """Return the users' dirty-paper rates, which add up to `sum_capacity`.

    The users are encoded in the order of their columns, so a user is disturbed only by later
    ones. In the dual uplink that is log₂(1 + q_k h_kᴴ (I + Σ_{j<k} q_j h_jh_jᴴ)⁻¹ h_k).
    Another order splits the same sum differently.

    Parameters
    ----------
    channels : array (M, K) or (R, M, K)
        The true channels h_k, one column for each user, of one or of R realizations.
    power : float
        The total transmit power ρ over a noise of 1 (linear, not in dB).

    Returns
    -------
    ndarray (K,) or (R, K)
        In bits per channel use.

    Examples
    --------
    >>> capacity_user_rates(np.eye(2), 14.0).round(6)
    array([3., 3.])
    """
    given = checks.matrices("channels", channels)
    power = checks.real_number("power (linear, not dB)", power, *checks.POWERS)
    coordinates = np.linalg.qr(given.reshape(-1, *given.shape[-2:]), "r") * np.sqrt(power)
    received = coordinates * np.sqrt(_best_shares(coordinates))[:, None]
    pivots = np.diagonal(np.linalg.qr(_above_identity(received), "r"), 0, 1, 2)
    return 2 * np.log2(np.abs(pivots)).clip(0).reshape(*given.shape[:-2], given.shape[-1])


def _above_identity(matrices: np.ndarray) -> np.ndarray:
    """[B; I]. Its QR factors I + BᴴB without forming it, which would lose the I at high power."""
    count, _, size = matrices.shape
    return np.concatenate([matrices, np.broadcast_to(np.eye(size), (count, size, size))], 1)


def _best_shares(channels: np.ndarray) -> np.ndarray:
    """The x (R, K) on the simplex that maximises f = ln det(I + H diag(x) Hᴴ).

    A primal-dual interior-point method in relative steps δ = dx / x. With B = H diag(x)^½ and
    V = Bᴴ(I + BBᴴ)⁻¹B, the gradient of f by δ is diag V and its Hessian is −|V|². As f is
    concave, it is within max_k V_kk / x_k − tr V of its top.
    """
    count, _, users = channels.shape
    shares, slacks = np.full((count, users), 1 / users), np.ones((count, users))
    open_ = np.flatnonzero(np.linalg.norm(channels, axis=(1, 2)) > 1e-8)  # else f rounds to 0
    for _ in range(_MOST_STEPS):
        x, z = shares[open_], slacks[open_]
        received = channels[open_] * np.sqrt(x)[:, None]
        roots = np.linalg.qr(_above_identity(received.conj().mT))[0][:, :users]
        v = np.abs(roots @ roots.conj().mT)
        streams = np.trace(v, axis1=1, axis2=2)[:, None]  # scales the slopes to a sum of 1
        slopes = v.diagonal(0, 1, 2) / streams
        far = (slopes / x).max(1) - 1 > _GAP
        if not far.any():
            break
        barrier = 0.1 * (x * z).mean(1, keepdims=True).clip(_GAP / users)
        curvature = v**2 / streams[..., None] + (x * z)[..., None] * np.eye(users)
        free, along = np.linalg.solve(curvature, np.stack([slopes - x + barrier, x], 2)).T.mT
        step = free - along * (np.vecdot(x, free) / np.vecdot(x, along))[:, None]
        slack_step = barrier / (x * z) - 1 - step
        open_ = open_[far]
        shares[open_], slacks[open_] = _inside(x, step)[far], _inside(z, slack_step)[far]
    return shares / shares.sum(1, keepdims=True)


def _inside(values: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Take as much of a relative step as keeps all values positive."""
    return values * (1 + step / np.maximum(1, -step.min(1, keepdims=True) / 0.95))
