"""Users with several antennas, whose streams become virtual users with one antenna each.

User k has a channel matrix H_k of size M × N, and receives H_kᴴx plus noise. If it combines its
antennas with a unit vector v, it is a single-antenna user with the channel H_k v.
"""

from copy import copy
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from precoders import checks
from precoders.batch import Batch, Goal
from precoders.result import PrecodingResult

# A layer with less than this share of the strongest one's gain is made by rounding alone.
NEGLIGIBLE_GAIN = 1e-12


def virtual_users(
    estimates: ArrayLike, error_cov: ArrayLike | None, streams: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Turn each user's strongest layers into single-antenna users, which any precoder can serve.

    Layer d of user k has the estimate Ĥ_k v, where v is the d-th right singular vector of Ĥ_k, and
    the error covariance Σ_ab v[a] v[b]* E_k[a, b]. Layers beyond the rank of Ĥ_k are zero.

    Parameters
    ----------
    estimates : array (K, M, N) or (R, K, M, N)
        The estimates Ĥ_k of K users with N antennas each, in one or in R realizations.
    error_cov : array (K, N, N, M, M) or (R, K, N, N, M, M), or None
        E_k[a, b] = E[h̃_a h̃_bᴴ] for the columns a and b of the error. None means perfect knowledge.
    streams : int, optional
        The most streams for one user. D is the smaller of this and N.

    Returns
    -------
    estimates : ndarray (..., M, K·D)
        Column k·D + d is layer d of user k. `by_user` groups a precoder's columns again.
    error_cov : ndarray (..., K·D, M, M)

    Examples
    --------
    >>> from precoders import mimo_user_rates, rzf
    >>> channels = np.eye(4).reshape(2, 2, 4).mT  # two users with two antennas each
    >>> result = rzf(*virtual_users(channels, None), 12.0)
    >>> mimo_user_rates(channels, by_user(result.precoder, users=2))
    array([4., 4.])
    """
    given = checks.user_matrices("estimates", estimates)
    receivers = strongest_receivers(given, stream_count(streams, given.shape[-1]))
    return combined(given, checks.block_covariances(error_cov, given), receivers)


def by_user(columns: np.ndarray, users: int) -> np.ndarray:
    """Group the columns of virtual users into a matrix for each user.

    Parameters
    ----------
    columns : ndarray (..., M, K·D)
        Channels or beams in the order of `virtual_users`.
    users : int
        The number K of real users.

    Returns
    -------
    ndarray (..., K, M, D)

    Examples
    --------
    >>> by_user(np.zeros((32, 6)), users=3).shape
    (3, 32, 2)
    """
    return columns.reshape(*columns.shape[:-1], users, columns.shape[-1] // users).swapaxes(-3, -2)


def side_by_side(matrices: np.ndarray) -> np.ndarray:
    """Undo `by_user`: from (..., K, M, D) to contiguous (..., M, K·D)."""
    *leading, users, antennas, streams = matrices.shape
    columns = np.ascontiguousarray(matrices.swapaxes(-3, -2))
    return columns.reshape(*leading, antennas, users * streams)


def stream_count(streams: int | None, receive_antennas: int) -> int:
    """Return D, the number of streams that a user can be given."""
    most = receive_antennas if streams is None else checks.whole_number("streams", streams, 1)
    return min(most, receive_antennas)


def strongest_receivers(estimates: np.ndarray, streams: int) -> np.ndarray:
    """Return the leading right singular vectors (..., K, N, D) of estimates (..., K, M, N)."""
    return np.linalg.eigh(estimates.conj().mT @ estimates)[1][..., : -streams - 1 : -1]


def combined(
    estimates: np.ndarray, error_cov: np.ndarray | None, receivers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the virtual users that unit-norm receivers (..., N, D) make of checked arguments."""
    layers = estimates @ receivers
    gains = np.vecdot(layers.mT, layers.mT).real[..., None, :]
    layers *= gains > NEGLIGIBLE_GAIN * gains.max(-1, keepdims=True)
    *_, users, antennas, streams = layers.shape
    shape = users * streams, antennas, antennas
    if error_cov is None:
        return side_by_side(layers), np.zeros(shape, complex)
    pairs = estimates.shape[-1] ** 2
    products = receivers.mT[..., None] * receivers.mT.conj()[..., None, :]
    products = products.reshape(*products.shape[:-2], pairs)
    errors = products @ error_cov.reshape(*error_cov.shape[:-4], pairs, antennas**2)
    return side_by_side(layers), errors.reshape(*errors.shape[:-3], *shape)


class MimoBatch:
    """The checked arguments of a precoder for users with several antennas.

    `estimates` is (R, K, M, N), also for a single realization. `error_cov` is as it was given.
    `layers` is the `Batch` of the virtual users that the strongest layers make.
    """

    def __init__(
        self,
        estimates: ArrayLike,
        error_cov: ArrayLike | None,
        power: float,
        weights: ArrayLike | None = None,
        threads: int = 1,
        streams: int | None = None,
    ) -> None:
        given = checks.user_matrices("estimates", estimates)
        self._is_single = given.ndim == 3
        self.estimates = given.reshape(-1, *given.shape[-3:])
        self.error_cov = checks.block_covariances(error_cov, given, checks.power(power))
        self.users, self.streams = given.shape[-3], stream_count(streams, given.shape[-1])
        self.weights = checks.user_weights(weights, self.users)
        receivers = strongest_receivers(self.estimates, self.streams)
        layers, _ = combined(self.estimates, None, receivers)
        self.layers = Batch(layers, None, power, threads)
        self.layers = self.seen_through(receivers)

    def goal(self, max_iterations: int, tolerance: float) -> Goal:
        """Return the goal of the virtual users, each of which has its user's weight."""
        return self.layers.goal(self.weights.repeat(self.streams), max_iterations, tolerance)

    def seen_through(self, receivers: np.ndarray) -> Batch:
        """Return the batch of the virtual users that unit-norm receivers (..., N, D) make."""
        batch = copy(self.layers)
        batch.estimates, errors = combined(self.estimates, self.error_cov, receivers)
        batch.error_cov = errors.reshape(-1, *errors.shape[-3:])
        return batch

    def result(self, of_layers: PrecodingResult) -> PrecodingResult:
        """Give the result of virtual users the shapes of this batch's arguments."""
        rows = 0 if self._is_single else slice(None)
        return replace(
            of_layers,
            precoder=np.ascontiguousarray(by_user(of_layers.precoder, self.users)[rows]),
            iterations=of_layers.iterations[rows],
            converged=of_layers.converged[rows],
        )
