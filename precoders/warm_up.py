"""Get kernels ready ahead of their first use."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from operator import call

import numpy as np

from precoders.rates import expected_sum_rate
from precoders.table import PRECODERS


def compile_kernels(names: Iterable[str] = PRECODERS, powers: Iterable[float] = (1.0, 1e8)) -> None:
    """Load the kernels of these precoders and of the rates; compile those not in the cache.

    Several cores compile side by side. SIWMMSE has a kernel for each precision, and the two
    default `powers` reach both.
    """
    known = np.ones((1, 1)), np.ones((1, 1, 1))
    calls: list[Callable[[], object]] = [partial(expected_sum_rate, *known, known[0])]
    calls += [partial(PRECODERS[name], *known, power) for name, power in product(names, powers)]
    with ThreadPoolExecutor(len(calls)) as pool:  # the threads only wait for the compilers
        list(pool.map(call, calls))
