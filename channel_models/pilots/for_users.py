"""Pilots designed from the users' covariances, by gradient ascent on a sum rate.

By uplink-downlink duality, the best lower bound on the sum rate that a precoder can reach is

    F = Σ_k −log₂(1 − q_k ĥ_kᴴA⁻¹ĥ_k),        A = Σ_k q_k (ĥ_kĥ_kᴴ + E_k) + I

at the best uplink powers q, which sum to ρ. No precoder appears in it. The pilots and one q for all
realizations climb the mean of F together, so the pilots turn to the users who will be served.
"""

from typing import NamedTuple

import numpy as np

from channel_models.hermitian import adjoint
from channel_models.probability import white

STEPS = 16
DRAWS = 24  # realizations per step, from a fixed seed
FIRST_STEP = 0.4  # in Frobenius norm; the steps shrink linearly to zero
MOMENTUM = 0.5
IDLE_SHARE = 1e-4  # of a served user's power, for the others at the start
MODES = 4  # eigenvectors per user that the greedy start looks at
SNR_RANGE = (1e-4, 1e7)  # beyond it only rounding would change the design
TINY = 1e-100


class Slope(NamedTuple):
    """The sum rate F and its derivatives, for S candidate pilot matrices at once."""

    rate: np.ndarray  # (S,), in bits
    gradient: np.ndarray  # (S, M, T): ∂F/∂Φ*, in nats
    power_factors: np.ndarray  # (S, K): what more power gains a user, over what it costs the rest


def optimized_pilots(covariances: np.ndarray, count: int, power: float) -> np.ndarray:
    """Design orthonormal pilots for users whose covariances the base station knows.

    The ascent runs from two starts and keeps the better end. Pilots shared by all users win at low
    power, and one pilot for each of T users wins at high power. Equal arguments give equal pilots.

    Parameters
    ----------
    covariances : ndarray (K, M, M)
        The users' channel covariances.
    count : int
        The number T of pilots.
    power : float
        The transmit power ρ over a noise of 1 (linear, not in dB).

    Returns
    -------
    ndarray (M, T)

    Examples
    --------
    A single pilot goes to the antenna that carries the user's channel:

    >>> covariances = np.diag([0, 4, 0, 0]).astype(complex)[None]
    >>> np.abs(optimized_pilots(covariances, 1, power=10.0))[:, 0].round(3)
    array([0., 1., 0., 0.])
    """
    users, antennas, _ = covariances.shape
    values, vectors = np.linalg.eigh(covariances)
    scale = max(values.mean(), TINY)
    factors = vectors * np.sqrt(values.clip(0) / scale)[:, None, :]
    covariances, power = factors @ adjoint(factors), float(np.clip(power * scale, *SNR_RANGE))

    strongest = np.linalg.eigh(covariances.sum(0))[1][:, ::-1]
    if count >= antennas:
        return strongest[:, np.arange(count) % antennas]
    own_pilots, served = _greedy_start(factors[..., -MODES:], count)
    pilots = np.stack([strongest[:, :count], own_pilots])
    shares = np.stack([np.ones(users), np.where(served, 1, IDLE_SHARE)])

    draws = white(np.random.default_rng(0), STEPS + 1, users, count, DRAWS)
    direction = np.zeros_like(pilots)
    for step in range(STEPS):
        slope = rate_slope(covariances, pilots, shares, power, draws[step])
        tangent = slope.gradient - pilots @ (adjoint(pilots) @ slope.gradient)
        direction = MOMENTUM * direction + _unit(tangent)
        pilots = _orthonormal(pilots + FIRST_STEP * (1 - step / STEPS) * _unit(direction))
        shares = np.maximum(shares * slope.power_factors, TINY)
        shares /= shares.sum(1, keepdims=True)
    return pilots[rate_slope(covariances, pilots, shares, power, draws[-1]).rate.argmax()]


def rate_slope(
    covariances: np.ndarray, pilots: np.ndarray, shares: np.ndarray, power: float, draws: np.ndarray
) -> Slope:
    """Average F and its derivatives over N realizations, for S candidate pilot matrices.

    `pilots` is (S, M, T), the uplink powers q are proportional to `shares` (S, K), and `draws`
    (K, T, N) are the users' observations after whitening.

    With G_k the covariance of y_k, W_k = C_kΦG_k⁻¹, v_k = A⁻¹ĥ_k and u_k = 1 + SINR_k:

        Ψ = Σ_k u_k q_k v_k v_kᴴ        ∂F/∂ĥ_k* = q_k (u_k v_k − Ψĥ_k)
        ∂F/∂Φ* = Σ_k E_k (∂F/∂ĥ_k* y_kᴴG_k⁻¹ + q_k Ψ W_k),  but for a term of zero mean
    """
    (users, count, samples), (designs, antennas, _) = draws.shape, pilots.shape
    q = power * shares / shares.sum(1, keepdims=True)
    root_q = np.sqrt(q)[..., None, None]

    cross = covariances @ pilots[:, None]
    received = adjoint(pilots)[:, None] @ cross + np.eye(count) / power
    whitener = np.linalg.inv(np.linalg.cholesky(received))
    known = cross @ adjoint(whitener)  # ĥ_k = known_k w for white w
    error_cov = covariances - known @ adjoint(known)

    # A differs between realizations only by rank K, so they share the one M by M inverse.
    shared = np.linalg.inv((q[..., None, None] * error_cov).sum(1) + np.eye(antennas))
    scaled = (root_q * known @ draws).transpose(0, 3, 2, 1).copy()  # √q_k ĥ_k: (S, N, M, K)
    filtered = shared[:, None] @ scaled
    mse_matrix = np.linalg.inv(np.eye(users) + adjoint(scaled) @ filtered)
    mse = np.diagonal(mse_matrix, axis1=-2, axis2=-1).real  # 1 / u_k
    filters = filtered @ mse_matrix  # √q_k v_k

    stacked = (filters / np.sqrt(mse)[..., None, :]).swapaxes(1, 2).reshape(designs, antennas, -1)
    psi = stacked @ adjoint(stacked) / samples
    by_estimate = root_q * (filters @ (mse_matrix / mse[..., None])).transpose(0, 3, 2, 1)
    pull = by_estimate @ adjoint(draws) / samples + root_q**2 * (psi[:, None] @ known)

    crosstalk = (np.abs(mse_matrix * (1 - np.eye(users))) ** 2 / mse[..., None, :]).sum(-1).mean(1)
    leakage = np.vecdot(psi.reshape(designs, 1, -1), error_cov.reshape(designs, users, -1)).real
    noise = np.trace(psi, axis1=1, axis2=2).real[:, None] / power
    return Slope(
        rate=-np.log2(mse).sum(-1).mean(1),
        gradient=(error_cov @ (pull @ whitener)).sum(1),
        power_factors=(1 - mse).mean(1) / (crosstalk + q * (leakage + noise) + TINY),
    )


def _greedy_start(factors: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return pilots (M, T) that are dealt to the users in turn, and who (K,) has got one.

    Each pilot is the strongest direction that is left, of a user who has had the fewest.
    """
    turns, columns = np.zeros(len(factors)), []
    for _ in range(count):
        directions, strengths, _ = np.linalg.svd(factors, full_matrices=False)
        user = np.where(turns == turns.min(), strengths[:, 0], -1).argmax()
        turns[user] += 1
        columns.append(directions[user, :, :1])
        factors = factors - columns[-1] @ (adjoint(columns[-1]) @ factors)
    return _orthonormal(np.hstack(columns)), turns > 0


def _orthonormal(matrices: np.ndarray) -> np.ndarray:
    """Return the nearest matrices with orthonormal columns."""
    left, _, right = np.linalg.svd(matrices, full_matrices=False)
    return left @ right


def _unit(matrices: np.ndarray) -> np.ndarray:
    return matrices / (np.linalg.norm(matrices, axis=(1, 2), keepdims=True) + TINY)
