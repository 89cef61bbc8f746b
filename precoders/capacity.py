"""The sum capacity with perfect knowledge: what dirty-paper coding reaches, and nothing passes."""

import numpy as np
from numpy.typing import ArrayLike

from precoders import checks
from precoders.streams import by_user, side_by_side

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
    return capacity_stream_rates(checks.matrices("channels", channels).mT[..., None], power)[..., 0]


def mimo_sum_capacity(channels: ArrayLike, power: float) -> np.ndarray:
    """Return the sum capacity of users with several antennas, which no precoder exceeds.

    It is max log₂ det(I + Σ_k H_kS_kH_kᴴ) over uplink covariances S_k ⪰ 0 with Σ_k tr S_k = ρ.

    Parameters
    ----------
    channels : array (K, M, N) or (R, K, M, N)
        The true channels of K users with N antennas each, in one or in R realizations.
    power : float
        The total transmit power ρ over a noise of 1 (linear, not in dB).

    Returns
    -------
    ndarray () or (R,)
        In bits per channel use.

    Examples
    --------
    >>> print(mimo_sum_capacity([np.eye(2)], 14.0).round(6))
    6.0
    """
    return capacity_stream_rates(channels, power).sum((-2, -1))


def capacity_stream_rates(channels: ArrayLike, power: float) -> np.ndarray:
    """Split the capacity of channels (..., K, M, N) among the eigenvectors of S_k: (..., K, N)."""
    given = checks.user_matrices("channels", channels)
    *leading, users, antennas, size = given.shape
    columns = side_by_side(given.reshape(-1, users, antennas, size))
    coordinates = by_user(np.linalg.qr(columns, "r") * np.sqrt(checks.power(power)), users)
    vectors, roots, _ = np.linalg.svd(_best_roots(coordinates))
    roots /= np.linalg.norm(roots, axis=(1, 2), keepdims=True)
    received = side_by_side(coordinates @ (vectors * roots[:, :, None]))
    pivots = np.diagonal(np.linalg.qr(_above_identity(received), "r"), 0, 1, 2)
    return 2 * np.log2(np.abs(pivots)).clip(0).reshape(*leading, users, size)


def _above_identity(matrices: np.ndarray) -> np.ndarray:
    """[B; I]. Its QR factors I + BᴴB without forming it, which would lose the I at high power."""
    count, _, size = matrices.shape
    return np.concatenate([matrices, np.broadcast_to(np.eye(size), (count, size, size))], 1)


def _best_roots(channels: np.ndarray) -> np.ndarray:
    """The L (R, K, N, N) of unit norm that maximises f = ln det(I + Σ_k H_kL_kL_kᴴH_kᴴ).

    A primal-dual interior-point method in relative steps δ, where S_k becomes L_k(I + δ_k)L_kᴴ.
    With B = [H_kL_k] and V = Bᴴ(I + BBᴴ)⁻¹B, the gradient of f by δ is the diagonal blocks of V,
    and its Hessian takes δ to those of −VδV. As f is concave, it is within λ − tr V of its top,
    where λ is the largest eigenvalue of the gradient by any S_k.
    """
    count, users, _, size = channels.shape
    eye, each, unknowns = np.eye(size), np.arange(users), users * size**2
    roots = np.tile(eye / np.sqrt(users * size) + 0j, (count, users, 1, 1))
    slacks = roots @ roots  # in the coordinates of δ
    open_ = np.flatnonzero((np.abs(channels) > 1e-8).any((1, 2, 3)))  # else f rounds to 0
    for _ in range(_MOST_STEPS):
        root, z = roots[open_], slacks[open_]
        received = side_by_side(channels[open_] @ root)
        q = np.linalg.qr(_above_identity(received.conj().mT))[0][:, : users * size]
        v = (q @ q.conj().mT).reshape(-1, users, size, users, size)
        streams = np.einsum("rkaka->r", v).real[:, None, None, None]  # scales the slopes to 1
        slopes, inverse = np.einsum("rkakb->rkab", v) / streams, np.linalg.inv(root)
        far = np.linalg.eigvalsh(inverse.conj().mT @ slopes @ inverse).max((1, 2)) - 1 > _GAP
        if not far.any():
            break
        mean = np.einsum("rkaa->r", z).real[:, None, None, None] / (users * size)
        barrier, cost = 0.1 * mean.clip(_GAP / users / size) * eye, root.conj().mT @ root
        curvature = np.einsum("rkajc,rjdkb->rkabjcd", v / streams[..., None], v)
        own = np.einsum("rkac,bd->krabcd", z, eye) + np.einsum("ac,rkdb->krabcd", eye, z)
        curvature[:, each, :, :, each] += own / 2
        sides = np.stack([slopes - cost + barrier, cost], -1).reshape(-1, unknowns, 2)
        solved = np.linalg.solve(curvature.reshape(-1, unknowns, unknowns), sides)
        spent = np.vecdot(sides[:, None, :, 1], solved.mT).real
        step = (solved[..., 0] - solved[..., 1] * spent[:, :1] / spent[:, 1:]).reshape(z.shape)
        z = _inside(z, barrier - z - (step @ z + z @ step) / 2)
        turn = np.linalg.cholesky(_inside(eye, (step + step.conj().mT) / 2))
        open_ = open_[far]
        roots[open_], slacks[open_] = (root @ turn)[far], (turn.conj().mT @ z @ turn)[far]
    return roots


def _inside(matrices: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Take as much of a step (R, K, N, N) as keeps all matrices positive definite."""
    inverse = np.linalg.inv(np.linalg.cholesky(matrices))
    lowest = np.linalg.eigvalsh(inverse @ step @ inverse.conj().mT).min((1, 2))
    moved = matrices + step / np.maximum(1, -lowest / 0.95)[:, None, None, None]
    return (moved + moved.conj().mT) / 2
