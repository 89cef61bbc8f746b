"""The gradients ∂/∂Φ* (M, T) that `bank_pilots` climbs, summed over a batch.

The batch is channels h (N, M) and their observations y = Φᴴh + z (N, T), which move with Φ. For
component j, G_j = ΦᴴC_jΦ + I/ρ, w_j = G_j⁻¹y, W_j = C_jΦG_j⁻¹, ĥ_j = W_j y and p_j = p(j | y).
"""

import numpy as np

from channel_models.covariance import LowRank
from channel_models.hermitian import adjoint, packed, packed_outer, unpacked
from channel_models.probability import probabilities

UPLINK_STEPS = 8
CANDIDATES = 12  # the likeliest components, from which `beam_rate_slope` estimates a channel
TINY = 1e-100


def information_slope(
    covariances: LowRank,
    weights: np.ndarray,
    power: float,
    pilots: np.ndarray,
    channels: np.ndarray,
    observed: np.ndarray,
) -> np.ndarray:
    """Return the gradient of −ln p(y), whose mean is the information I(h; y) plus a constant.

    Each sample adds Σ_j p_j (W_j + (h − ĥ_j) w_jᴴ).
    """
    (antennas, count), floors = pilots.shape, covariances.floors[:, None, None]
    factors = covariances.factors.swapaxes(1, 2).reshape(-1, antennas)
    seen, spread = _through_pilots(covariances, pilots, power)
    precisions, products = np.linalg.inv(spread), packed_outer(observed)
    posterior = _posterior(weights, spread, precisions, products)

    scatter = unpacked(posterior.T @ products)
    misfit = posterior.sum(0)[:, None, None] * precisions - precisions @ scatter @ precisions
    filtered = unpacked(posterior @ packed(precisions)) @ observed[..., None]
    through_bank = factors.T @ (seen @ misfit).reshape(-1, count)
    through_bank += pilots @ (floors * misfit).sum(0)
    return through_bank + channels.T @ filtered[..., 0].conj()


def beam_rate_slope(
    covariances: LowRank,
    weights: np.ndarray,
    power: float,
    pilots: np.ndarray,
    channels: np.ndarray,
    observed: np.ndarray,
) -> np.ndarray:
    """Return the gradient of ln(1 + ρ |hᴴĥ|² / ‖ĥ‖²), the rate of a beam along the estimate.

    It ignores the other users, so it needs no M × M matrix and suits banks of any size. With
    ĥ = Σ_j p_j ĥ_j, g = ∂rate/∂ĥ* and ℓ_j = 2 Re gᴴ(ĥ_j − ĥ), each sample adds

        Σ_j p_j [E_j g w_jᴴ + (h − ĥ_j) gᴴW_j − ℓ_j (W_j + (h − ĥ_j) w_jᴴ)]
    """
    (antennas, count), samples = pilots.shape, len(channels)
    seen, spread = _through_pilots(covariances, pilots, power)
    precisions = np.linalg.inv(spread)
    posterior = _posterior(weights, spread, precisions, packed_outer(observed))
    candidates = min(CANDIDATES, len(weights))
    kept = posterior.argpartition(-candidates)[:, -candidates:]

    # From here on the axes are (sample, candidate, ·, ·), and vectors are columns.
    p = np.take_along_axis(posterior, kept, 1)[..., None, None]
    p /= p.sum(1, keepdims=True)
    factors = covariances.factors.swapaxes(1, 2)[kept].reshape(samples, -1, antennas)
    seen, precisions, floors = seen[kept], precisions[kept], covariances.floors[kept, None, None]
    w = precisions @ observed[:, None, :, None]
    from_floors = (p * floors * w).sum(1)[..., 0]
    estimates = ((p * (seen @ w)).reshape(samples, 1, -1) @ factors)[:, 0] + from_floors @ pilots.T

    energy = np.vecdot(estimates, estimates).real[:, None].clip(TINY)
    along = np.vecdot(channels, estimates)[:, None]
    gain = np.abs(along) ** 2 / energy
    g = (channels * along - estimates * gain) / (energy * (1 / power + gain))

    a = (factors @ g.conj()[..., None]).conj().reshape(samples, candidates, -1, 1)  # Fᴴg
    c = adjoint(seen) @ a + floors * (g @ pilots.conj())[:, None, :, None]  # ΦᴴCg
    u, worth = precisions @ c, 2 * (adjoint(c) @ w).real  # gᴴĥ = 0: the rate ignores ĥ's length
    rows, w_rows = p * adjoint(u - worth * w), p * adjoint(w)
    by_cross = u * w_rows + w * rows + p * worth * precisions  # what multiplies −CΦ
    by_factors = (a * w_rows - seen @ by_cross).reshape(-1, count)
    return (
        factors.reshape(-1, antennas).T @ by_factors
        + g.T @ from_floors.conj()
        - pilots @ (floors * by_cross).sum((0, 1))
        + channels.T @ rows.sum((1, 2))
    )


def mixture_rate_slope(
    covariances: np.ndarray,
    weights: np.ndarray,
    power: float,
    users: int,
    pilots: np.ndarray,
    channels: np.ndarray,
    observed: np.ndarray,
) -> np.ndarray:
    """Return the gradient of `uplink_rate`, where each K consecutive samples are served together.

    The rate depends on Φ through each user's S = Σ_j p_j (E_j + ĥ_jĥ_jᴴ). With Ψ = ∂rate/∂S
    and ℓ_j = tr Ψ(E_j + ĥ_jĥ_jᴴ) − tr ΨS, a user adds

        Σ_j p_j [E_jΨ(ĥ_j w_jᴴ − W_j) + (h − ĥ_j) ĥ_jᴴΨW_j − ℓ_j (W_j + (h − ĥ_j) w_jᴴ)]
    """
    (antennas, count), samples = pilots.shape, len(channels)
    cross = covariances @ pilots
    spread = adjoint(pilots) @ cross + np.eye(count) / power
    precisions = np.linalg.inv(spread)
    gains = cross @ precisions
    error_cov = covariances - gains @ adjoint(cross)
    flat_errors = error_cov.reshape(len(weights), -1).view(float)
    posterior = _posterior(weights, spread, precisions, packed_outer(observed))

    # Both are (N, J, ·).
    filtered = (observed @ precisions.reshape(-1, count).T).reshape(samples, -1, count)
    estimates = (observed @ gains.reshape(-1, count).T).reshape(samples, -1, antennas)
    moments = (posterior[..., None] * estimates).swapaxes(1, 2) @ estimates.conj()
    moments += (posterior @ flat_errors).view(complex).reshape(moments.shape)
    psi = uplink_rate(moments.reshape(-1, users, antennas, antennas), power)[1]
    flat_psi = psi.reshape(samples, -1).view(float)

    pulled = estimates @ psi.reshape(moments.shape).swapaxes(1, 2)  # Ψĥ_j
    worth = flat_psi @ flat_errors.T + np.vecdot(estimates, pulled).real
    worth = posterior * (worth - (posterior * worth).sum(1, keepdims=True))
    pulled = (posterior[..., None] * pulled).swapaxes(0, 1)  # from here on (J, N, ·)
    filtered = filtered.swapaxes(0, 1).conj()

    summed_psi = (posterior.T @ flat_psi).view(complex).reshape(error_cov.shape)
    by_error = error_cov @ (pulled.swapaxes(1, 2) @ filtered - summed_psi @ gains)
    rows = pulled.conj() @ gains - worth.T[..., None] * filtered
    by_bank = by_error - gains @ (observed.T @ rows) - worth.sum(0)[:, None, None] * gains
    return by_bank.sum(0) + channels.T @ rows.sum(0)


def uplink_rate(moments: np.ndarray, power: float) -> tuple[np.ndarray, np.ndarray]:
    """Return approximate sum rates (R,) in nats, and their derivatives by the second moments.

    `moments` (R, K, M, M) holds S_k = E[h_kh_kᴴ], given what the base station knows.

    A user's SINR is taken as its mean signal over its mean interference and noise. In the dual
    uplink, with powers q that sum to ρ and filters v_kᴴAv_k = 1, A = Σ_k q_k S_k + I:

        rate = Σ_k ln u_k,    u_k = 1 / (1 − q_k v_kᴴS_k v_k)
        ∂rate/∂S_k = q_k (u_k v_k v_kᴴ − Σ_l (u_l − 1) v_l v_lᴴ)
    """
    realizations, users, antennas, _ = moments.shape
    flat, own = moments.reshape(realizations, users, -1).view(float), np.eye(users)
    strongest = moments.diagonal(0, 2, 3).real.argmax(2)[..., None, None]
    pushed = np.take_along_axis(moments, strongest, 3)[..., 0].swapaxes(1, 2)
    shares = np.ones((realizations, users))
    for _ in range(UPLINK_STEPS):
        q = power * shares / shares.sum(1, keepdims=True)
        total = (q[:, None] @ flat).view(complex).reshape(-1, antennas, antennas) + np.eye(antennas)
        filters = np.linalg.solve(total, pushed)
        filters /= np.sqrt(np.vecdot(filters.mT, pushed.mT).real[:, None].clip(TINY))
        products = moments.reshape(realizations, -1, antennas) @ filters
        products = products.reshape(realizations, users, antennas, users)
        heard = np.vecdot(filters.mT[:, None], products.mT).real  # [k, l] is v_lᴴS_k v_l
        pushed, signal = products.diagonal(0, 1, 3), heard.diagonal(0, 1, 2)
        sinr = q * signal / (1 - q * signal).clip(1e-12)
        noise = (sinr * np.vecdot(filters.mT, filters.mT).real).sum(1, keepdims=True) / power
        harm = (heard * (1 - own) * sinr[:, None]).sum(2) + noise
        shares = (q * signal / harm.clip(TINY)).clip(TINY)
    signs = q[..., None] * (own * (1 + sinr[:, None]) - sinr[:, None])
    return np.log1p(sinr).sum(1), (filters[:, None] * signs[:, :, None]) @ adjoint(filters)[:, None]


def _through_pilots(
    covariances: LowRank, pilots: np.ndarray, power: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return each component's FᴴΦ (J, rank, T), and the covariance G (J, T, T) of its y."""
    (antennas, count), floors = pilots.shape, covariances.floors[:, None, None]
    factors = covariances.factors.swapaxes(1, 2).reshape(-1, antennas)
    seen = (factors.conj() @ pilots).reshape(len(covariances), -1, count)
    gram = adjoint(pilots) @ pilots
    return seen, adjoint(seen) @ seen + floors * gram + np.eye(count) / power


def _posterior(
    weights: np.ndarray, spread: np.ndarray, precisions: np.ndarray, products: np.ndarray
) -> np.ndarray:
    """Return p(j | y) (N, J), from the G_j, their inverses and the packed yyᴴ."""
    offsets = np.log(weights) - np.linalg.slogdet(spread)[1]
    return probabilities(offsets - products @ packed(precisions).T)[0]
