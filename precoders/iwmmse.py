"""IWMMSE, which takes the estimates for the truth; its classic form; and perfect CSI."""

from numpy.typing import ArrayLike

from precoders.batch import Batch, Goal
from precoders.mmse import mmse_start
from precoders.result import PrecodingResult


def iwmmse(
    estimates: ArrayLike,
    error_cov: ArrayLike | None,
    power: float,
    max_iterations: int = 100,
    tolerance: float = 1e-4,
    *,
    weights: ArrayLike | None = None,
    threads: int = 1,
) -> PrecodingResult:
    """Maximise the estimated sum rate: `awamse` with E_k = 0, and with its arguments.

    error_cov serves the MMSE start only.
    """
    batch = Batch(estimates, error_cov, power, threads)
    return _iterate(batch, batch.goal(weights, max_iterations, tolerance), bisection=False)


def iwmmse_bisection(
    estimates: ArrayLike,
    error_cov: ArrayLike | None,
    power: float,
    max_iterations: int = 100,
    tolerance: float = 1e-4,
    *,
    weights: ArrayLike | None = None,
    threads: int = 1,
) -> PrecodingResult:
    """The classic `iwmmse`: the noise stays at 1, and bisection finds the λ with ‖P‖² ≤ ρ."""
    batch = Batch(estimates, error_cov, power, threads)
    return _iterate(batch, batch.goal(weights, max_iterations, tolerance), bisection=True)


def perfect_csi(
    channels: ArrayLike,
    error_cov: ArrayLike | None,
    power: float,
    max_iterations: int = 100,
    tolerance: float = 1e-4,
    *,
    weights: ArrayLike | None = None,
    threads: int = 1,
) -> PrecodingResult:
    """`iwmmse` on the true channels. They have no error, so error_cov is ignored."""
    batch = Batch(channels, None, power, threads)
    return _iterate(batch, batch.goal(weights, max_iterations, tolerance), bisection=False)


def _iterate(batch: Batch, goal: Goal, bisection: bool) -> PrecodingResult:
    from precoders.kernels.iwmmse import iwmmse_batch

    beams = mmse_start(batch)
    batch.run(iwmmse_batch, (batch.estimates, beams, batch.updates), batch.noise, *goal, bisection)
    return batch.result(beams, goal)
