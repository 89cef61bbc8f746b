"""AWAMSE with matrix receivers, for users with several antennas."""

import numpy as np
from numpy.typing import ArrayLike

from precoders.batch import Batch, Goal
from precoders.mimo_rates import checked_bounds, signal_and_disturbance
from precoders.mmse import mmse_start
from precoders.result import PrecodingResult
from precoders.streams import MimoBatch, by_user, side_by_side

# The signal-to-noise ratio below which a stream's receiver follows the channel, not the beam.
_FAINT = 1e-4


def awamse_mimo(
    estimates: ArrayLike,
    error_cov: ArrayLike | None,
    power: float,
    max_iterations: int = 100,
    tolerance: float = 1e-4,
    *,
    streams: int | None = None,
    weights: ArrayLike | None = None,
    threads: int = 1,
) -> PrecodingResult:
    """Maximise the weighted sum of `mimo_user_rate_bounds`, by the iteration of `awamse`.

    It starts from `mmse` on the `virtual_users`, and no update lowers the objective
    Σ_k w_k log₂ det U_k. With Q = Σ_j P_jP_jᴴ and Z_k[a, b] = tr(Q E_k[b, a]), an update is

        G_k = P_kᴴĤ_k (Ĥ_kᴴQĤ_k + Z_k + (tr Q / ρ) I)⁻¹
        U_k = (I − G_kĤ_kᴴP_k)⁻¹,    T_k = w_k G_kᴴU_kG_k
        P_k ← (Σ_j (Ĥ_jT_jĤ_jᴴ + Σ_ab T_j[a, b] E_j[a, b] + (tr T_j / ρ) I))⁻¹ w_k Ĥ_kG_kᴴU_k

    With one antenna this is `awamse`. Without errors it is the WMMSE algorithm of Shi, Razaviyayn,
    Luo and He (IEEE Transactions on Signal Processing, 2011).

    Parameters
    ----------
    estimates : array (K, M, N) or (R, K, M, N)
        The estimates Ĥ_k of K users with N antennas each, in one or in R realizations.
    error_cov : array (K, N, N, M, M) or (R, K, N, N, M, M), or None
        E_k[a, b] = E[h̃_a h̃_bᴴ] for the columns a and b of the error. None means perfect knowledge.
    power : float
        The total transmit power ρ over a noise of 1 (linear, not in dB).
    max_iterations, tolerance, weights, threads
        The stopping rule, the users' weights w_k and the number of threads, as in `awamse`.
    streams : int, optional
        The most streams for one user. D is the smaller of this and N.

    Returns
    -------
    PrecodingResult
        Its `precoder` is (K, M, D) or (R, K, M, D).

    Examples
    --------
    >>> from precoders import mimo_user_rates
    >>> channels = np.eye(4).reshape(2, 2, 4).mT  # two users with two antennas each
    >>> mimo_user_rates(channels, awamse_mimo(channels, None, 12.0).precoder)
    array([4., 4.])
    """
    batch = MimoBatch(estimates, error_cov, power, weights, threads, streams)
    goal, beams = batch.goal(max_iterations, tolerance), mmse_start(batch.layers)
    _iterate(batch, goal, [beams])
    return batch.result(batch.layers.result(beams, goal))


def with_best_receivers(
    batch: MimoBatch, goal: Goal, starts: list[np.ndarray]
) -> tuple[Batch, np.ndarray]:
    """Run `awamse_mimo` from several starts, and turn the best end into virtual users again.

    The starts are unit-norm precoders (R, M, K·D). Returns the virtual users that the MMSE
    receivers make, and a precoder for them whose bounds add up to those of the real users.
    """
    ends = np.array(starts)
    _iterate(batch, goal, list(ends))
    ends = np.where(np.isfinite(ends).all((2, 3), keepdims=True), ends, np.nan_to_num(starts))
    ends = by_user(ends, batch.users) * np.sqrt(batch.layers.power)
    bounds = [checked_bounds(batch.estimates, batch.error_cov, end) @ batch.weights for end in ends]
    receivers, precoder = _decoupled(batch, ends[np.argmax(bounds, 0), np.arange(ends.shape[1])])
    return batch.seen_through(receivers), side_by_side(precoder) / np.sqrt(batch.layers.power)


def _iterate(batch: MimoBatch, goal: Goal, starts: list[np.ndarray]) -> None:
    from precoders.kernels.awamse_mimo import awamse_mimo_batch, probes

    probed = batch.seen_through(probes(batch.estimates.shape[3]))
    for beams in starts:
        arrays = batch.estimates, probed.estimates, probed.error_cov, beams, probed.updates
        probed.run(awamse_mimo_batch, arrays, goal._replace(weights=batch.weights))


def _decoupled(batch: MimoBatch, precoder: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """MMSE receivers (R, K, N, D), and beams rotated so that no user's streams disturb another."""
    signal, root = signal_and_disturbance(batch.estimates, batch.error_cov, precoder)
    whitening = np.linalg.inv(root)
    signal, channel = whitening @ signal, whitening @ batch.estimates.conj().mT
    gram = channel @ channel.conj().mT
    gram *= _FAINT / np.linalg.norm(gram, axis=(2, 3), keepdims=True).clip(1e-150)
    directions = np.linalg.eigh(signal @ signal.conj().mT + gram)[1][..., : -batch.streams - 1 : -1]
    left, _, right = np.linalg.svd(signal.conj().mT @ directions)
    receivers = whitening.conj().mT @ directions
    return receivers / np.linalg.norm(receivers, axis=2, keepdims=True), precoder @ left @ right
