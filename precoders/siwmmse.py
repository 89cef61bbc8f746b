"""SIWMMSE: weighted MMSE on samples of the channel around its estimate."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from precoders import checks
from precoders.batch import Batch, Goal
from precoders.iterative import iterative
from precoders.mmse import mmse_start
from precoders.result import PrecodingResult

Seed = int | np.random.SeedSequence | np.random.Generator | None

MAX_SAMPLE_ENTRIES = 2**25  # K N M; about 4 GB in all layouts
# The strongest user's ρ E‖h‖² for which single precision gives the rates of double precision.
SINGLE_PRECISION_SNR = (1e-3, 3e6)


@iterative
def siwmmse(
    batch: Batch,
    goal: Goal,
    *,
    samples: int = 100,
    rng: Seed = 0,
    precision: str = "auto",
    start: ArrayLike | None = None,
) -> PrecodingResult:
    """Maximise the mean sum rate over samples h_k = ĥ_k + E_k^½ w of the channels.

    With τ, g, u and t of `iwmmse` for each sample, and ⟨·⟩ the mean over the samples, it updates

        P ← (Σ_k ⟨t_k h_kh_kᴴ⟩ + (Σ_k ⟨t_k⟩ / ρ) I)⁻¹ [⟨w_k u_k g_k* h_k⟩]

    from the MMSE precoder.

    Parameters
    ----------
    estimates : array (M, K) or (R, M, K)
        The channel estimates ĥ_k, one column for each user, of one or of R realizations.
    error_cov : array (K, M, M) or (R, K, M, M), or None
        The covariances E_k of the estimation errors. None means perfect knowledge.
    power : float
        The total transmit power ρ over a noise of 1 (linear, not in dB).
    max_iterations, tolerance, weights, threads
        The stopping rule, the users' weights w_k and the number of threads, as in `awamse`.
    samples : int
        The number N of samples of each user's channel.
    rng : int, SeedSequence or Generator
        The source of the draws w. All realizations share them, so none depends on its batch.
    precision : {"auto", "double"}
        "auto" sums over the samples in single precision where that gives the same rates, which is
        up to about 45 dB.
    start : array (M, K) or (R, M, K), optional
        The precoder to begin from instead of `mmse`, at any scale. With an earlier result and the
        same seed, the iteration goes on where that one stopped.

    Returns
    -------
    PrecodingResult
        Its `precoder` has the shape of the first argument.

    Examples
    --------
    >>> from precoders import expected_sum_rate
    >>> estimates = np.array([[1.0, 0.6], [0.0, 0.8]])
    >>> error_cov = 0.1 * np.array([np.eye(2), np.eye(2)])
    >>> result = siwmmse(estimates, error_cov, 100.0)
    >>> print(expected_sum_rate(estimates, error_cov, result.precoder).round(1))
    6.4
    """
    return _iterate(batch, goal, samples, rng, precision, start, bisection=False)


@iterative
def siwmmse_bisection(
    batch: Batch, goal: Goal, *, samples: int = 100, rng: Seed = 0, precision: str = "auto"
) -> PrecodingResult:
    """Run `siwmmse` in its classic, slower form, against which the paper measures its speed.

    The noise stays at 1, and each update finds by bisection the multiplier λ that gives ‖P‖² ≤ ρ.

    Parameters
    ----------
    estimates : array (M, K) or (R, M, K)
        The channel estimates ĥ_k, one column for each user, of one or of R realizations.
    error_cov : array (K, M, M) or (R, K, M, M), or None
        The covariances E_k of the estimation errors. None means perfect knowledge.
    power : float
        The total transmit power ρ over a noise of 1 (linear, not in dB).
    max_iterations, tolerance, weights, threads
        The stopping rule, the users' weights w_k and the number of threads, as in `awamse`.
    samples, rng, precision
        As in `siwmmse`.

    Returns
    -------
    PrecodingResult
        Its `precoder` has the shape of the first argument.

    Examples
    --------
    >>> from precoders import expected_sum_rate
    >>> estimates = np.array([[1.0, 0.6], [0.0, 0.8]])
    >>> error_cov = 0.1 * np.array([np.eye(2), np.eye(2)])
    >>> result = siwmmse_bisection(estimates, error_cov, 100.0)
    >>> print(expected_sum_rate(estimates, error_cov, result.precoder).round(1))
    6.4
    """
    return _iterate(batch, goal, samples, rng, precision, None, bisection=True)


def white_draws(users: int, samples: int, antennas: int, rng: Seed) -> np.ndarray:
    """Return draws (K, N, M) of CN(0, 1), or refuse a number of samples that is too large."""
    if users * samples * antennas > MAX_SAMPLE_ENTRIES:
        most = MAX_SAMPLE_ENTRIES // (users * antennas)
        raise ValueError(f"samples is {samples}; at this size the limit is {most}.")
    parts = np.random.default_rng(rng).standard_normal((users, samples, 2 * antennas))
    return parts.view(np.complex128) * np.sqrt(0.5)


def square_roots(error_cov: np.ndarray) -> np.ndarray:
    """Return matrices L (K, M, M) with LLᴴ = E, also for singular covariances E."""
    with suppress(np.linalg.LinAlgError):
        return np.linalg.cholesky(error_cov)
    values, vectors = np.linalg.eigh(error_cov)
    return vectors * np.sqrt(values.clip(0))[:, None, :]


def _iterate(
    batch: Batch,
    goal: Goal,
    samples: int,
    rng: Seed,
    precision: str,
    start: ArrayLike | None,
    bisection: bool,
) -> PrecodingResult:
    from precoders.kernels.siwmmse import TOO_COARSE, siwmmse_batch

    if precision not in ("auto", "double"):
        raise ValueError(f"precision is {precision!r}; choose from: auto, double.")
    count, antennas, users = batch.estimates.shape
    white = white_draws(users, checks.whole_number("samples", samples, 1), antennas, rng)
    white *= np.sqrt(batch.power)
    means = batch.estimates * np.sqrt(batch.power)
    error_energy = batch.error_cov.trace(0, 2, 3).real * batch.power
    peak_snr = (np.vecdot(means.mT, means.mT).real + error_energy).max(1)
    low, high = SINGLE_PRECISION_SNR
    single = (low < peak_snr) & (peak_snr < high) & (precision == "auto")
    beams = mmse_start(batch) if start is None else batch.at_unit_norm("start", start)

    def solve(members: np.ndarray, error_cov: np.ndarray) -> None:
        errors = white @ square_roots(error_cov).mT

        def run(chosen: np.ndarray, dtype: type, largest_snr: float) -> None:
            if len(chosen):
                found, updates = beams[chosen], batch.updates[chosen]
                arrays = means[chosen], found, updates, peak_snr[chosen], errors.astype(dtype)
                siwmmse_batch(*arrays, largest_snr, goal, bisection)
                beams[chosen], batch.updates[chosen] = found, updates

        batch.updates[members] = TOO_COARSE
        run(members[single[members]], np.complex64, high)
        run(members[batch.updates[members] == TOO_COARSE], np.complex128, np.inf)

    def solve_part(part: slice) -> None:
        members = np.arange(count)[part]
        if len(batch.error_cov) == 1:
            solve(members, batch.error_cov[0])
        else:
            for r in members:
                solve(np.array([r]), batch.error_cov[r])

    batch.in_parts(solve_part)
    return batch.result(beams, goal)
