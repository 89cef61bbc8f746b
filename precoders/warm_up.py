"""Get kernels ready ahead of their first use."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from operator import call

import numpy as np

from precoders.rates import expected_sum_rate
from precoders.table import MIMO_PRECODERS, PRECODERS


def compile_kernels(
    names: Iterable[str] = PRECODERS,
    powers: Iterable[float] = (1.0, 1e8),
    threads: int | None = None,
) -> None:
    """Load the kernels of some precoders and of the rates, and compile those not in the cache.

    Kernels are otherwise compiled on first use. Here several cores compile side by side.

    Parameters
    ----------
    names : iterable of str
        Keys of `PRECODERS`, which are the default, or of `MIMO_PRECODERS`.
    powers : iterable of float
        Linear powers. `siwmmse` has a kernel for each precision, and the default reaches both.
    threads : int, optional
        The most kernels that are compiled at once, in the order of `names`.

    Examples
    --------
    >>> compile_kernels(["mmse"])
    """
    known = np.ones((1, 1)), np.ones((1, 1, 1))
    calls: list[Callable[[], object]] = [partial(expected_sum_rate, *known, known[0])]
    for name, power in product(names, powers):
        if name in PRECODERS:
            calls.append(partial(PRECODERS[name], *known, power))
        else:
            calls.append(partial(MIMO_PRECODERS[name], np.ones((1, 1, 1)), None, power))
    with ThreadPoolExecutor(threads or len(calls)) as pool:  # they only wait for the compilers
        list(pool.map(call, calls))
