"""One quick pass over error covariances, for the faults that users' arrays really have."""

import numpy as np

from precoders.compiler.decorators import Kernel, step
from precoders.compiler.simd import WIDTH, add_real_product, lane_sum, load, real
from precoders.kernels.matrices import squared
from precoders.kernels.tiles import Array

SOUND, NOT_FINITE, NOT_COVARIANCES = range(3)


@step
def flaw_of(error_cov: Array) -> int:
    """For (R, K, M, M). The first row and the diagonal show swapped axes and square roots."""
    energy, pairs = 0.0, error_cov.size // (2 * WIDTH)
    if pairs:
        even = odd = real(load(error_cov, 0)) * 0.0
        for pair in range(pairs):
            first, second = load(error_cov, 2 * pair), load(error_cov, 2 * pair + 1)
            even, odd = add_real_product(even, first, first), add_real_product(odd, second, second)
        energy = lane_sum(even + odd)
    for entry in range(pairs * 2 * WIDTH, error_cov.size):
        energy += squared(error_cov.flat[entry])
    if not energy < np.inf:
        return NOT_FINITE
    least = most = asymmetry = 0.0
    for r in range(len(error_cov)):
        for k in range(error_cov.shape[1]):
            matrix = error_cov[r, k]
            for m in range(len(matrix)):
                least, most = min(least, matrix[m, m].real), max(most, matrix[m, m].real)
                asymmetry = max(asymmetry, squared(matrix[0, m] - matrix[m, 0].conjugate()))
    slack = 1e-4 * most + 1e-12
    return NOT_COVARIANCES if least < -slack or asymmetry > slack * slack else SOUND


@Kernel
def screen(error_cov: Array) -> int:
    """Return SOUND, NOT_FINITE or NOT_COVARIANCES for error covariances (R, K, M, M)."""
    return flaw_of(error_cov)
