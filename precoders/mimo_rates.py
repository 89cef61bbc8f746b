"""The rates of users with several antennas, and their lower bounds."""

import numpy as np
from numpy.typing import ArrayLike

from precoders import checks
from precoders.streams import side_by_side


def mimo_user_rates(
    channels: ArrayLike, precoder: ArrayLike, common: ArrayLike | None = None
) -> np.ndarray:
    """Return each user's rate, log₂ det(I + H_kᴴQH_k) − log₂ det(I + H_kᴴ(Q − P_kP_kᴴ)H_k).

    Here Q = Σ_j P_jP_jᴴ. A user reaches this rate if it knows its effective channel, and decodes
    its own streams one after another behind an MMSE receiver.

    Parameters
    ----------
    channels : array (K, M, N) or (R, K, M, N)
        The true channels. User k receives H_kᴴx at its N antennas, in noise of power 1.
    precoder : array (K, M, D) or (R, K, M, D)
        The beams P_k of each user's D streams.
    common : array (M,) or (R, M), optional
        A common beam. If given, the rates are those at which each user can decode it, with all
        private streams as interference.

    Returns
    -------
    ndarray (K,) or (R, K)
        In bits per channel use.

    Examples
    --------
    >>> mimo_user_rates([np.eye(2)], [np.sqrt(3) * np.eye(2)])
    array([4.])
    """
    return mimo_user_rate_bounds(checks.user_matrices("channels", channels), None, precoder, common)


def mimo_user_rate_bounds(
    estimates: ArrayLike,
    error_cov: ArrayLike | None,
    precoder: ArrayLike,
    common: ArrayLike | None = None,
) -> np.ndarray:
    """Return a lower bound on each user's expected rate, which counts all error as noise.

    It is `mimo_user_rates` of the estimates, with the matrix Z_k[a, b] = tr(Q E_k[b, a]) added to
    the noise.

    Parameters
    ----------
    estimates : array (K, M, N) or (R, K, M, N)
        The estimates Ĥ_k of K users with N antennas each, in one or in R realizations.
    error_cov : array (K, N, N, M, M) or (R, K, N, N, M, M), or None
        E_k[a, b] = E[h̃_a h̃_bᴴ] for the columns a and b of the error. None means perfect knowledge.
    precoder, common
        As in `mimo_user_rates`.

    Returns
    -------
    ndarray (K,) or (R, K)
        In bits per channel use.

    Examples
    --------
    >>> error_cov = np.full((1, 1, 1, 1, 1), 0.25)
    >>> print(mimo_user_rate_bounds([[[1.0]]], error_cov, [[[2.0]]]).round(2))
    [1.58]
    """
    estimates = checks.user_matrices("estimates", estimates)
    precoder = checks.user_matrices("precoder", precoder, like=estimates)
    if common is not None:
        like = estimates[..., 0, :, :1]
        common = checks.matrices("common", np.expand_dims(common, -1), like=like)
    power = (np.abs(precoder) ** 2).sum((-3, -2, -1)).max(initial=0)
    errors = checks.block_covariances(error_cov, estimates, power)
    return checked_bounds(estimates, errors, precoder, common)


def checked_bounds(
    estimates: np.ndarray,
    error_cov: np.ndarray | None,
    precoder: np.ndarray,
    common: np.ndarray | None = None,
) -> np.ndarray:
    """Return `mimo_user_rate_bounds` of checked arguments. `common` is a column (..., M, 1)."""
    signal, root = signal_and_disturbance(estimates, error_cov, precoder, common)
    gains = np.linalg.svd(np.linalg.solve(root, signal), compute_uv=False)
    return np.log1p(gains**2).sum(-1) / np.log(2)


def signal_and_disturbance(
    estimates: np.ndarray,
    error_cov: np.ndarray | None,
    precoder: np.ndarray,
    common: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return what each user receives of its streams (..., K, N, D), and L (..., K, N, N).

    LLᴴ is the covariance of interference, error and noise. It is factored without being formed,
    which would lose the noise at high power. With a `common` beam (..., M, 1), that is the signal.
    """
    users, _, size = estimates.shape[-3:]
    beams, receiving = side_by_side(precoder), estimates.conj().mT
    heard = receiving @ beams[..., None, :, :]
    if common is None:
        signal = receiving @ precoder
        heard *= (1 - np.eye(users)).repeat(precoder.shape[-1], 1)[:, None]
    else:
        signal, beams = receiving @ common[..., None, :, :], np.concatenate([beams, common], -1)
    parts = [heard, np.broadcast_to(np.eye(size), (*heard.shape[:-1], size))]
    if error_cov is not None:
        entries = beams.shape[-2] ** 2
        sent = (beams.conj() @ beams.mT).reshape(*beams.shape[:-2], entries, 1)
        leakage = error_cov.reshape(*error_cov.shape[:-5], users * size**2, entries) @ sent
        values, vectors = np.linalg.eigh(leakage.reshape(parts[1].shape).mT)
        parts.append(vectors * np.sqrt(values.clip(0))[..., None, :])
    return signal, np.asarray(np.linalg.qr(np.concatenate(parts, -1).mT, "r")).mT
