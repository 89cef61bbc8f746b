"""One-layer rate splitting: a common stream that all users decode before their own."""

import numpy as np

from precoders.batch import Batch, Goal
from precoders.fast_awamse import search_uplink, uplink_start
from precoders.iterative import iterative
from precoders.mmse import mmse_start
from precoders.rates import user_rate_bounds
from precoders.result import PrecodingResult


@iterative
def awamse_rs(batch: Batch, goal: Goal) -> PrecodingResult:
    """Maximise a lower bound on the sum rate with rate splitting.

    A common beam p_c carries a stream that every user decodes and removes before its own. The
    objective is that of Ben Amor, Joham and Utschick (arXiv 2403.14437), where R_k is the bound of
    `awamse` and ‖P‖² + ‖p_c‖² = ρ:

        Σ_k w_k R_k + mean(w) min_k C_k
        C_k = log₂(1 + |ĥ_kᴴp_c|² / (p_cᴴE_k p_c + Σ_j (|ĥ_kᴴp_j|² + p_jᴴE_k p_j) + 1))

    The solver is L-BFGS from three starts, with the minimum smoothed less and less. Where none of
    them beats `fast_awamse`, that is the result, with p_c = 0.

    Parameters
    ----------
    estimates : array (M, K) or (R, M, K)
        The channel estimates ĥ_k, one column for each user, of one or of R realizations.
    error_cov : array (K, M, M) or (R, K, M, M), or None
        The covariances E_k of the estimation errors. None means perfect knowledge.
    power : float
        The total transmit power ρ over a noise of 1 (linear, not in dB).
    max_iterations, tolerance, weights, threads
        The stopping rule, the users' weights w_k and the number of threads, as in `awamse`.

    Returns
    -------
    PrecodingResult
        Its `precoder` has the shape of the first argument. Its `common` is p_c, (M,) or (R, M).

    Examples
    --------
    >>> estimates = np.array([[1.0, 0.6], [0.0, 0.8]])
    >>> error_cov = 0.1 * np.array([np.eye(2), np.eye(2)])
    >>> awamse_rs(estimates, error_cov, 100.0).common.shape
    (2,)
    """
    from precoders.kernels.splitting import splitting_batch

    private = search_uplink(batch, goal, uplink_start(batch, goal.weights))
    best = np.pad(private, ((0, 0), (0, 0), (0, 1)))
    record = _objective(batch, goal.weights, best)
    common, everyone = _multicast_beam(batch.estimates), _unless_ruined(mmse_start(batch))
    # The kernel sees the common beam as that of one more user, who has no channel.
    padded_estimates = np.pad(batch.estimates, ((0, 0), (0, 0), (0, 1)))
    padded_errors = np.pad(batch.error_cov, ((0, 0), (0, 1), (0, 0), (0, 0)))
    padded_goal = goal._replace(weights=np.append(goal.weights, 0.0))
    for start, common_share in ((private, 0.5), (private, 0.99), (everyone, 0.9)):
        beams = np.concatenate(
            [start * np.sqrt(1 - common_share), common * np.sqrt(common_share)], 2
        )
        updates = np.zeros_like(batch.updates)
        arrays = padded_estimates, padded_errors, beams, updates
        batch.run(splitting_batch, arrays, padded_goal)
        objective = _objective(batch, goal.weights, _unless_ruined(beams))
        better = objective > record
        best[better], batch.updates[better] = beams[better], updates[better]
        record[better] = objective[better]
    return batch.result(best, goal)


def _unless_ruined(beams: np.ndarray) -> np.ndarray:
    """Zeros for the realizations that overflowed, as some do above 160 dB; they cannot win."""
    return np.where(np.isfinite(beams).all((1, 2), keepdims=True), beams, 0)


def _multicast_beam(estimates: np.ndarray) -> np.ndarray:
    """(R, M, 1) of unit norm: each user's direction in turn, added in phase with the sum so far."""
    beam = np.zeros_like(estimates[..., 0])
    for channel in np.moveaxis(estimates, 2, 0):
        phase = np.exp(1j * np.angle(np.vecdot(channel, beam)))
        beam += channel * (phase / np.linalg.norm(channel, axis=1).clip(1e-150))[:, None]
    return (beam / np.linalg.norm(beam, axis=1, keepdims=True).clip(1e-150))[..., None]


def _objective(batch: Batch, weights: np.ndarray, beams: np.ndarray) -> np.ndarray:
    known = batch.estimates, batch.error_cov[0] if len(batch.error_cov) == 1 else batch.error_cov
    scaled = beams * np.sqrt(batch.power)
    common = user_rate_bounds(*known, scaled[..., :-1], scaled[..., -1]).min(1)
    return user_rate_bounds(*known, scaled[..., :-1]) @ weights + weights.mean() * common
