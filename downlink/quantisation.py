"""Stage 4, `feedback`: (estimates (R, M, K), bits) → what the base station makes of them.

A stage that returns no error covariance beside them has one measured on training channels.
"""

import numpy as np

from channel_models.feedback.codec import Codec, Seen
from downlink.stage import Stage


def analog(
    estimates: np.ndarray, bits: None, error_cov: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    return estimates, error_cov


def through_bits(
    estimates: np.ndarray,
    bits: int,
    *,
    codec: Codec,
    observations: np.ndarray,
    pilots: np.ndarray,
    power: float,
) -> tuple[np.ndarray, np.ndarray | None]:
    """Each user encodes what it has seen. The decoder gets at most `bits` booleans, and no more."""
    count, antennas, users = estimates.shape
    means, covariances = [], []
    for user in range(users):
        seen = Seen(estimates[..., user], observations[..., user], pilots, power)
        messages = np.array(codec.encode(seen, user), dtype=bool)
        if messages.shape != (count, codec.bits) or codec.bits > bits:
            raise ValueError(f"messages of shape {messages.shape} break the budget of {bits} bits")
        mean, covariance = codec.decode(messages, user)
        means.append(mean)
        covariances.append(covariance)
    stated = [covariance for covariance in covariances if covariance is not None]
    return np.stack(means, axis=-1), np.stack(stated, axis=-3) if stated else None


ANALOG = Stage(analog)
FEEDBACK = {"analog": ANALOG} | {
    name: Stage(through_bits, scheme=name)
    for name in ("rvq", "lloyd", "component", "learned", "nr_type1", "nr_type2")
}


def spends_bits(feedback: Stage) -> bool:
    return feedback is not ANALOG
