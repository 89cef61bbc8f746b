"""IWMMSE, which takes the estimates for the truth; its classic form; and perfect CSI."""

from numpy.typing import ArrayLike

from precoders.batch import Batch, Goal
from precoders.iterative import iterative
from precoders.mmse import mmse_start
from precoders.result import PrecodingResult


@iterative
def iwmmse(batch: Batch, goal: Goal) -> PrecodingResult:
    """Maximise the sum rate as if the estimates were the true channels.

    This is the iteration of `awamse` with E_k = 0.

    Parameters
    ----------
    estimates : array (M, K) or (R, M, K)
        The channel estimates ĥ_k, one column for each user, of one or of R realizations.
    error_cov : array (K, M, M) or (R, K, M, M), or None
        Used only for the start, which is `mmse`.
    power : float
        The total transmit power ρ over a noise of 1 (linear, not in dB).
    max_iterations, tolerance, weights, threads
        The stopping rule, the users' weights w_k and the number of threads, as in `awamse`.

    Returns
    -------
    PrecodingResult
        Its `precoder` has the shape of the first argument.

    Examples
    --------
    >>> import numpy as np
    >>> from precoders import sum_rate
    >>> estimates = np.array([[1.0, 0.6], [0.0, 0.8]])
    >>> error_cov = 0.1 * np.array([np.eye(2), np.eye(2)])
    >>> result = iwmmse(estimates, error_cov, 100.0)
    >>> print(sum_rate(estimates, result.precoder).round(2))
    10.12
    """
    return _iterate(batch, goal, bisection=False)


@iterative
def iwmmse_bisection(batch: Batch, goal: Goal) -> PrecodingResult:
    """Run `iwmmse` in its classic, slower form, against which the paper measures its speed.

    The noise stays at 1, and each update finds by bisection the multiplier λ that gives ‖P‖² ≤ ρ.

    Parameters
    ----------
    estimates : array (M, K) or (R, M, K)
        The channel estimates ĥ_k, one column for each user, of one or of R realizations.
    error_cov : array (K, M, M) or (R, K, M, M), or None
        Used only for the start, which is `mmse`.
    power : float
        The total transmit power ρ over a noise of 1 (linear, not in dB).
    max_iterations, tolerance, weights, threads
        The stopping rule, the users' weights w_k and the number of threads, as in `awamse`.

    Returns
    -------
    PrecodingResult
        Its `precoder` has the shape of the first argument.

    Examples
    --------
    >>> import numpy as np
    >>> from precoders import sum_rate
    >>> estimates = np.array([[1.0, 0.6], [0.0, 0.8]])
    >>> error_cov = 0.1 * np.array([np.eye(2), np.eye(2)])
    >>> result = iwmmse_bisection(estimates, error_cov, 100.0)
    >>> print(sum_rate(estimates, result.precoder).round(2))
    10.12
    """
    return _iterate(batch, goal, bisection=True)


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
    """Run `iwmmse` on the true channels: the paper's reference for perfect knowledge.

    It stops early at high power, so it is no upper bound. See `perfect_linear` and `sum_capacity`.

    Parameters
    ----------
    channels : array (M, K) or (R, M, K)
        The true channels h_k, one column for each user, of one or of R realizations.
    error_cov : array (K, M, M) or (R, K, M, M), or None
        Ignored.
    power : float
        The total transmit power ρ over a noise of 1 (linear, not in dB).
    max_iterations, tolerance, weights, threads
        The stopping rule, the users' weights w_k and the number of threads, as in `awamse`.

    Returns
    -------
    PrecodingResult
        Its `precoder` has the shape of the first argument.

    Examples
    --------
    >>> import numpy as np
    >>> from precoders import sum_rate
    >>> channels = np.eye(2)
    >>> print(sum_rate(channels, perfect_csi(channels, None, 14.0).precoder).round(2))
    6.0
    """
    return iwmmse(
        channels, None, power, max_iterations, tolerance, weights=weights, threads=threads
    )


def _iterate(batch: Batch, goal: Goal, bisection: bool) -> PrecodingResult:
    from precoders.kernels.iwmmse import iwmmse_batch

    beams = mmse_start(batch)
    batch.run(iwmmse_batch, (batch.estimates, beams, batch.updates), goal, bisection)
    return batch.result(beams, goal)
