"""Gaussian draws, and probabilities from log-densities."""

import numpy as np

NEGLIGIBLE_LOG = -80.0  # smaller probabilities would go subnormal, which slows BLAS


def white(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Return independent CN(0, 1) entries."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def probabilities(joint: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return p(j | y) (N, J) and ln p(y) (N,), from ln p(j, y) (N, J), which is overwritten."""
    peak = joint.max(1, keepdims=True)
    joint -= peak
    shares = np.exp(np.maximum(joint, NEGLIGIBLE_LOG, out=joint), out=joint)
    total = shares.sum(1, keepdims=True)
    shares /= total
    return shares, (peak + np.log(total))[:, 0]
