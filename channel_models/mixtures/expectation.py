"""The E-step of a zero-mean circular mixture, as real matrix products.

A Hermitian A packs into the real matrix Re A + Im A, and tr(AB) is the dot product of the packed
matrices. With each sample's yyᴴ packed, one product gives yᴴG⁻¹y for all samples and components,
and another gives every component's weighted scatter: a quarter of the complex arithmetic.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from channel_models.hermitian import adjoint, hermitian_part, packed, packed_outer, unpacked
from channel_models.observations import Observations
from channel_models.probability import probabilities

BLOCK_BYTES = 2**21  # of packed outer products: both products then read them from the cache
MIN_BLOCK = 64


class Statistics(NamedTuple):
    """What the M-step needs: sums over the samples of each of P pilot matrices.

    In the sums of a component, each sample is weighted by its probability of belonging to it.
    """

    counts: np.ndarray  # (P, J)
    scatter: np.ndarray  # (P, J, T, T), the sum of yyᴴ


class Block(NamedTuple):
    """Samples that were observed through the same pilot matrix, whose index is `turn`."""

    turn: int
    samples: np.ndarray  # (n,) indices
    products: np.ndarray  # (n, T²) packed yyᴴ, as a mean over each sample's views


def observed_covariances(covariances: np.ndarray, observations: Observations) -> np.ndarray:
    """Return the covariances G = ΦᴴCΦ + σ²I (P, J, T, T) of the observations.

    There is one for each of the P pilot matrices and of the channel's covariances C (J, M, M).
    """
    noise = observations.noise_variance * np.eye(observations.width)
    if observations.pilots is None:
        return covariances[None] + noise
    components, antennas, _ = covariances.shape
    seen = np.empty((len(observations.pilots), components, *noise.shape), complex)
    for turn, pilots in enumerate(observations.pilots):
        cross = (covariances.reshape(-1, antennas) @ pilots).reshape(components, antennas, -1)
        seen[turn] = adjoint(pilots) @ cross
    return seen + noise


def expect(
    observations: Observations, covariances: np.ndarray, weights: np.ndarray
) -> tuple[float, Statistics]:
    """Take an E-step, and return the mean log-likelihood and the statistics for the M-step."""
    total = 0.0
    counts, scatter = _empty_sums(observations, len(weights))
    for block, log_density, responsibilities in _posteriors(observations, covariances, weights):
        total += log_density.sum()
        counts[block.turn] += responsibilities.sum(0)
        scatter[block.turn] += responsibilities.T @ block.products
    return total / len(observations), Statistics(counts, unpacked(scatter))


def labelled_statistics(observations: Observations, labels: np.ndarray, count: int) -> Statistics:
    """Return the statistics if sample n belongs to component labels[n], of `count` in all."""
    counts, scatter = _empty_sums(observations, count)
    for block in _blocks(observations):
        members = (labels[block.samples, None] == np.arange(count)).astype(float)
        counts[block.turn] += members.sum(0)
        scatter[block.turn] += members.T @ block.products
    return Statistics(counts, unpacked(scatter))


def log_densities(
    observations: Observations, covariances: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Return ln Σ_j π_j CN(y_n; 0, Φ_nᴴC_jΦ_n + σ²I) for each sample, of shape (N,)."""
    result = np.empty(len(observations))
    for block, log_density, _ in _posteriors(observations, covariances, weights):
        result[block.samples] = log_density
    return result


def component_probabilities(
    observations: Observations, covariances: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Return the probability (N, J) of each component, given each sample."""
    result = np.empty((len(observations), len(weights)))
    for block, _, responsibilities in _posteriors(observations, covariances, weights):
        result[block.samples] = responsibilities
    return result


def _posteriors(
    observations: Observations, covariances: np.ndarray, weights: np.ndarray
) -> Iterator[tuple[Block, np.ndarray, np.ndarray]]:
    """Yield each block with its samples' log-densities (n,) and probabilities (n, J)."""
    seen = observed_covariances(covariances, observations)
    views = observations.views.shape[1]  # they count as independent; densities are for each view
    offsets = np.log(weights) - views * np.linalg.slogdet(np.pi * seen)[1]
    precisions = views * packed(hermitian_part(np.linalg.inv(seen)))
    for block in _blocks(observations):
        joint = offsets[block.turn] - block.products @ precisions[block.turn].T
        responsibilities, log_density = probabilities(joint)
        yield block, log_density / views, responsibilities


def _blocks(observations: Observations) -> Iterator[Block]:
    """The samples in blocks, which share one buffer: use each before asking for the next."""
    width = observations.width
    size = max(MIN_BLOCK, BLOCK_BYTES // (8 * width**2))
    buffer = np.empty((size, width, width))
    for turn, members in enumerate(observations.turns):
        for first in range(0, len(members), size):
            samples = members[first : first + size]
            views = observations.views[samples].astype(complex, copy=False)
            products = packed_outer(views / np.sqrt(views.shape[1]), buffer[: len(samples)])
            yield Block(turn, samples, products)


def _empty_sums(observations: Observations, components: int) -> tuple[np.ndarray, np.ndarray]:
    shape = len(observations.turns), components
    return np.zeros(shape), np.zeros((*shape, observations.width**2))
