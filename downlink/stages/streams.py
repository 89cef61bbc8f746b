"""Stage 5, `streams`: from users with several antennas to what a precoder takes, and back.

The link stacks a user's antennas, or the layers that it has reported: rows a·M to (a + 1)·M − 1 of
its channel belong to antenna a. Precoders are (R, M, K·D), and user k has D columns in a row.
"""

from dataclasses import replace

import numpy as np

from downlink.belief import Belief
from precoders import PrecodingResult, Scores, mimo_score, score
from precoders.streams import by_user, combined, stream_count, strongest_receivers


def _unstacked(channels: np.ndarray, antennas: int) -> np.ndarray:
    """Return stacked channels (R, A·M, K) as a matrix for each user, (R, K, M, A)."""
    return channels.reshape(len(channels), -1, antennas, channels.shape[2]).transpose(0, 3, 2, 1)


def as_matrices(belief: Belief, antennas: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the estimates (R, K, M, A) and error covariances (..., K, A, A, M, M) of a belief."""
    size = belief.mean.shape[1] // antennas
    blocks = belief.covariance.reshape(*belief.covariance.shape[:-2], *2 * (size, antennas))
    return _unstacked(belief.mean, antennas), blocks.swapaxes(-3, -2)


def as_virtual_users(belief: Belief, antennas: int, streams: int | None) -> Belief:
    """Return the belief about each user's strongest layers, as users with one antenna.

    Parameters
    ----------
    belief : Belief
        With a mean (R, A·M, K).
    antennas : int
        M.
    streams : int or None
        The most streams for one user. D is the smaller of this and A.

    Returns
    -------
    Belief
        With a mean (R, M, K·D).

    Examples
    --------
    >>> as_virtual_users(Belief(np.ones((5, 2 * 4, 3)), np.zeros((3, 8, 8))), 4, None).mean.shape
    (5, 4, 6)
    """
    if belief.mean.shape[1] == antennas:
        return belief
    estimates, errors = as_matrices(belief, antennas)
    size = estimates.shape[3]
    count = stream_count(streams, size)
    are_layers = belief.is_phase_free and count == size  # the users have formed them already
    receivers = np.eye(size) if are_layers else strongest_receivers(estimates, count)
    return Belief(*combined(estimates, errors, receivers), belief.is_phase_free)


def scored(
    channels: np.ndarray, belief: Belief, result: PrecodingResult | Scores
) -> tuple[PrecodingResult | None, Scores]:
    """Return the precoders, and the users' rates on their true channels (R, A·M, K).

    A bound such as the capacity has only rates.
    """
    if isinstance(result, Scores):
        return None, result
    antennas = result.precoder.shape[1]
    if channels.shape[1] == antennas:
        return result, score(channels, belief.mean, belief.covariance, result)
    grouped = replace(result, precoder=by_user(result.precoder, channels.shape[2]))
    known = as_matrices(belief, antennas)
    return result, mimo_score(_unstacked(channels, antennas), *known, grouped)
