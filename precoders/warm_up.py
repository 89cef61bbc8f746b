"""Get kernels ready ahead of their first use."""

import os
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from precoders.rates import expected_sum_rate
from precoders.table import PRECODERS


def compile_kernels(
    names: Iterable[str] = PRECODERS,
    processes: int | None = None,
    powers: Sequence[float] = (1.0, 1e8),
) -> None:
    """Load the kernels of these precoders and of the rates; compile those not in the cache.

    Up to `processes` compile side by side: by default one for each core, and at most four.
    SIWMMSE has a kernel for each precision, and the two default `powers` reach both.
    """
    estimates, error_cov = np.ones((1, 1)), np.ones((1, 1, 1))

    def call(name: str | None) -> None:
        if name is None:
            expected_sum_rate(estimates, error_cov, estimates)
            return
        for power in powers:
            PRECODERS[name](estimates, error_cov, power)

    with ThreadPoolExecutor(processes or min(os.cpu_count() or 1, 4)) as pool:
        list(pool.map(call, [None, *names]))
