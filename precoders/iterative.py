"""The arguments that the iterative precoders share, declared once."""

import inspect
from collections.abc import Callable
from functools import update_wrapper
from typing import Any

from numpy.typing import ArrayLike

from precoders.batch import Batch
from precoders.result import PrecodingResult

Precoder = Callable[..., PrecodingResult]


def iterative(solve: Precoder) -> Precoder:
    """Make a precoder of a function `solve(batch, goal, *, own options)`.

    The precoder takes the shared arguments below and the function's own options, as `help` shows.
    It checks the shared ones, and passes them on as a `Batch` and its `Goal`.

    Examples
    --------
    >>> @iterative
    ... def conjugate(batch, goal):
    ...     return batch.result(batch.estimates.copy(), goal)
    >>> conjugate([[3.0], [4.0]], None, 1.0, max_iterations=5).precoder.real
    array([[0.6],
           [0.8]])
    """

    def precoder(
        estimates: ArrayLike,
        error_cov: ArrayLike | None,
        power: float,
        max_iterations: int = 100,
        tolerance: float = 1e-4,
        *,
        weights: ArrayLike | None = None,
        threads: int = 1,
        **options: Any,
    ) -> PrecodingResult:
        batch = Batch(estimates, error_cov, power, threads)
        return solve(batch, batch.goal(weights, max_iterations, tolerance), **options)

    shared, own = inspect.signature(precoder), inspect.signature(solve)
    parameters = [*shared.parameters.values()][:-1] + [*own.parameters.values()][2:]
    precoder.__signature__ = shared.replace(parameters=parameters)  # type: ignore[attr-defined]
    return update_wrapper(precoder, solve, ("__module__", "__name__", "__qualname__", "__doc__"))
