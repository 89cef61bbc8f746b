"""The true rates of a precoder, their lower bounds and their expected values."""

import numpy as np
from numpy.typing import ArrayLike

from precoders import checks


def user_rates(
    channels: ArrayLike, precoder: ArrayLike, common: ArrayLike | None = None
) -> np.ndarray:
    """Return each user's rate, log₂(1 + |h_kᴴp_k|² / (Σ_{j≠k} |h_kᴴp_j|² + 1)).

    Parameters
    ----------
    channels : array (M, K) or (R, M, K)
        The true channels h_k, one column for each user, of one or of R realizations.
    precoder : array (M, K) or (R, M, K)
        The beams p_k, whose squared norms are powers over a noise of 1.
    common : array (M,) or (R, M), optional
        A common beam. If given, the rates are those at which each user can decode it, with all K
        private beams as interference.

    Returns
    -------
    ndarray (K,) or (R, K)
        In bits per channel use.

    Examples
    --------
    >>> print(user_rates([[1.0]], [[2.0]]).round(2))
    [2.32]
    """
    channels = checks.matrices("channels", channels)
    return _rates(channels, *_beams(channels, precoder, common), floor=1.0)


def user_rate_bounds(
    estimates: ArrayLike,
    error_cov: ArrayLike | None,
    precoder: ArrayLike,
    common: ArrayLike | None = None,
) -> np.ndarray:
    """Return a lower bound on each user's expected rate, which counts all error as noise.

    It is log₂(1 + |ĥ_kᴴp_k|² / (Σ_j p_jᴴE_k p_j + Σ_{j≠k} |ĥ_kᴴp_j|² + 1)).

    Parameters
    ----------
    estimates : array (M, K) or (R, M, K)
        The channel estimates ĥ_k, one column for each user, of one or of R realizations.
    error_cov : array (K, M, M) or (R, K, M, M), or None
        The covariances E_k of the estimation errors. None means perfect knowledge.
    precoder : array (M, K) or (R, M, K)
        The beams p_k, whose squared norms are powers over a noise of 1.
    common : array (M,) or (R, M), optional
        A common beam. If given, the rates are those at which each user can decode it, with all K
        private beams as interference.

    Returns
    -------
    ndarray (K,) or (R, K)
        In bits per channel use.

    Examples
    --------
    >>> print(user_rate_bounds([[1.0]], [[[0.25]]], [[2.0]]).round(2))
    [1.58]
    """
    estimates, errors, beams, own = _believed(estimates, error_cov, precoder, common)
    antennas, users = estimates.shape[-2:]
    # Σ_j p_jᴴE_k p_j = tr(E_k PPᴴ), so one product serves all users.
    transmitted = (beams @ beams.conj().mT).reshape(-1, antennas**2, 1)
    leakage = (errors.reshape(-1, users, antennas**2) @ transmitted.conj()).real
    floor = 1 + leakage.clip(0).reshape(*estimates.shape[:-2], users)
    return _rates(estimates, beams, own, floor)


def expected_user_rates(
    estimates: ArrayLike,
    error_cov: ArrayLike | None,
    precoder: ArrayLike,
    common: ArrayLike | None = None,
) -> np.ndarray:
    """Return the mean of `user_rates` over h_k ~ CN(ĥ_k, E_k), by quadrature to 0.001 bit.

    Parameters
    ----------
    estimates : array (M, K) or (R, M, K)
        The channel estimates ĥ_k, one column for each user, of one or of R realizations.
    error_cov : array (K, M, M) or (R, K, M, M), or None
        The covariances E_k of the estimation errors. None means perfect knowledge.
    precoder : array (M, K) or (R, M, K)
        The beams p_k, whose squared norms are powers over a noise of 1.
    common : array (M,) or (R, M), optional
        A common beam. If given, the rates are those at which each user can decode it, with all K
        private beams as interference.

    Returns
    -------
    ndarray (K,) or (R, K)
        In bits per channel use.

    Examples
    --------
    >>> print(expected_user_rates([[1.0]], [[[0.25]]], [[2.0]]).round(2))
    [2.4]
    """
    return _expected(*_believed(estimates, error_cov, precoder, common))[0]


def all_user_rates(
    channels: ArrayLike,
    estimates: ArrayLike,
    error_cov: ArrayLike | None,
    precoder: ArrayLike,
    common: ArrayLike | None = None,
) -> np.ndarray:
    """Stack the true rates, the estimated ones, the bounds and the expected rates: (4, ..., K)."""
    estimates, errors, beams, own = _believed(estimates, error_cov, precoder, common)
    channels = checks.matrices("channels", channels, like=estimates)
    expected, leakage = _expected(estimates, errors, beams, own)
    floors = np.ones((2, *leakage.shape))
    floors[1] += np.maximum(leakage, 0)
    return np.array(
        [_rates(channels, beams, own, 1.0), *_rates(estimates, beams, own, floors), expected]
    )


def sum_rate(channels: ArrayLike, precoder: ArrayLike) -> np.ndarray:
    """Return the sum of `user_rates`. Given estimates, that is the rate which they promise.

    Parameters
    ----------
    channels : array (M, K) or (R, M, K)
        The true channels h_k, one column for each user, of one or of R realizations.
    precoder : array (M, K) or (R, M, K)
        The beams p_k, whose squared norms are powers over a noise of 1.

    Returns
    -------
    ndarray () or (R,)
        In bits per channel use.

    Examples
    --------
    >>> print(sum_rate([[1.0]], [[2.0]]).round(2))
    2.32
    """
    return user_rates(channels, precoder).sum(-1)


def sum_rate_bound(
    estimates: ArrayLike, error_cov: ArrayLike | None, precoder: ArrayLike
) -> np.ndarray:
    """Return the sum of `user_rate_bounds`, which `awamse` maximises.

    Parameters
    ----------
    estimates : array (M, K) or (R, M, K)
        The channel estimates ĥ_k, one column for each user, of one or of R realizations.
    error_cov : array (K, M, M) or (R, K, M, M), or None
        The covariances E_k of the estimation errors. None means perfect knowledge.
    precoder : array (M, K) or (R, M, K)
        The beams p_k, whose squared norms are powers over a noise of 1.

    Returns
    -------
    ndarray () or (R,)
        In bits per channel use.

    Examples
    --------
    >>> print(sum_rate_bound([[1.0]], [[[0.25]]], [[2.0]]).round(2))
    1.58
    """
    return user_rate_bounds(estimates, error_cov, precoder).sum(-1)


def expected_sum_rate(
    estimates: ArrayLike, error_cov: ArrayLike | None, precoder: ArrayLike
) -> np.ndarray:
    """Return the sum of `expected_user_rates`, which `ergodic` maximises.

    Parameters
    ----------
    estimates : array (M, K) or (R, M, K)
        The channel estimates ĥ_k, one column for each user, of one or of R realizations.
    error_cov : array (K, M, M) or (R, K, M, M), or None
        The covariances E_k of the estimation errors. None means perfect knowledge.
    precoder : array (M, K) or (R, M, K)
        The beams p_k, whose squared norms are powers over a noise of 1.

    Returns
    -------
    ndarray () or (R,)
        In bits per channel use.

    Examples
    --------
    >>> print(expected_sum_rate([[1.0]], [[[0.25]]], [[2.0]]).round(2))
    2.4
    """
    return expected_user_rates(estimates, error_cov, precoder).sum(-1)


def _believed(
    estimates: ArrayLike, error_cov: ArrayLike | None, precoder: ArrayLike, common: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The checked estimates and covariances, and what `_beams` gives."""
    estimates = checks.matrices("estimates", estimates)
    beams, own = _beams(estimates, precoder, common)
    entries = beams.reshape(-1, beams.shape[-2] * beams.shape[-1])
    power = np.vecdot(entries, entries).real.max(initial=0)
    return estimates, checks.covariances(error_cov, estimates, power), beams, own


def _expected(
    estimates: np.ndarray, errors: np.ndarray, beams: np.ndarray, own: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The expected rates, and Σ_j p_jᴴE_k p_j for the users whose beam is on."""
    from precoders.kernels.expectation import expected_rates_batch

    shape = *estimates.shape[:-2], len(own)
    estimates, beams = (a.reshape(-1, *a.shape[-2:]) for a in (estimates, beams))
    nats, leakage = np.empty((2, len(estimates), len(own)))
    expected_rates_batch(estimates, errors, beams, nats, leakage, own)
    return np.maximum(nats, 0).reshape(shape) / np.log(2), leakage.reshape(shape)


def _beams(
    channels: np.ndarray, precoder: ArrayLike, common: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray]:
    """All beams on the air, and the one that each user decodes."""
    beams, users = checks.matrices("precoder", precoder, like=channels), channels.shape[-1]
    if common is None:
        return beams, np.arange(users)
    column = checks.matrices("common", np.expand_dims(common, -1), like=channels[..., :1])
    return np.concatenate([beams, column], -1), np.full(users, users)


def _rates(
    channels: np.ndarray, beams: np.ndarray, own: np.ndarray, floor: np.ndarray | float
) -> np.ndarray:
    effective = channels.conj().mT @ beams
    gains, users = effective.real**2 + effective.imag**2, np.arange(len(own))
    signal = gains[..., users, own]
    gains[..., users, own] = 0
    return np.log1p(signal / (gains.sum(-1) + floor)) / np.log(2)
