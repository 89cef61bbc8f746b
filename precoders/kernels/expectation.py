"""Expected rates given the estimates, h_k ~ CN(ĥ_k, E_k)."""

from typing import Any, NamedTuple

import numpy as np

from precoders.compiler.decorators import Kernel, allocator, step
from precoders.compiler.simd import get, lane_sum, load, put
from precoders.kernels.hermitian import hermitian_product, new_stack, pack_stack
from precoders.kernels.matrices import (
    add_scaled,
    adjoint_product,
    clear,
    column_products,
    new_matrix,
    new_row,
    pack,
    product,
    squared,
)
from precoders.kernels.quadrature import Quadrature, at, integrate, new_quadrature
from precoders.kernels.tiles import Array


class RateTerms(NamedTuple):
    """Scratch for the expected rates of K users and L beams."""

    rule: Quadrature
    order: Array  # the beams that are on, with the current user's own one last
    shares: Array  # row of ‖p_j‖²
    means: Array  # L × K: PᴴĤ
    mean_slopes: Array  # K × L
    leaked: Array  # M × L: E_k P
    spread: Array  # L × L: PᴴE_k P, then its slopes
    term: Array  # M × L


@allocator
def new_rate_terms(antennas: int, users: int, beams: int, spacing: float) -> RateTerms:
    """Allocate the scratch, with quadrature nodes that lie `spacing` apart in ln s."""
    return RateTerms(
        new_quadrature(beams, spacing),
        np.zeros(beams, np.int64),
        new_row(beams),
        new_matrix(beams, users),
        new_matrix(users, beams),
        new_matrix(antennas, beams),
        new_matrix(beams, beams),
        new_matrix(antennas, beams),
    )


@step
def prepare(terms: RateTerms, estimates: Array, precoder: Array) -> None:
    """Compute ‖p_j‖² and PᴴĤ, which `expected_rate` needs once for each precoder."""
    column_products(precoder, precoder, terms.shares)
    adjoint_product(precoder, estimates, terms.means)


@step
def expected_rate(
    terms: RateTerms, error: Array, precoder: Array, k: int, own: int, noise: float, slopes: bool
) -> float:
    """The nats at which user k decodes beam `own`, with all other beams as interference."""
    order, size = terms.order, 0
    if get(terms.shares, 0, own).real == 0:
        return 0.0
    for j in range(len(order)):
        if j != own and get(terms.shares, 0, j).real > 0:
            order[size] = j
            size += 1
    order[size] = own
    size += 1
    hermitian_product(error, precoder, terms.leaked)
    adjoint_product(precoder, terms.leaked, terms.spread)
    given, snr, power = terms.rule.given, 1 / noise, 0.0
    for i in range(size):
        for j in range(i + 1):
            given[at(i, j)] = get(terms.spread, order[i], order[j]) * snr
        given[at(size, i)] = get(terms.means, order[i], k).conjugate() * np.sqrt(snr)
        power += given[at(i, i)].real + squared(given[at(size, i)])
    given[at(size, size)] = 0
    return integrate(terms.rule, size, power, slopes)


@step
def expected_objective(
    terms: RateTerms, known: Any, precoder: Array, noise: float, weights: Array, gradient: Array
) -> float:
    """Σ w_k R_k in nats. `gradient` becomes its derivative by P* in the columns that are on.

    `known` has the packed `estimates` and `errors`.
    """
    prepare(terms, known.estimates, precoder)
    clear(gradient)
    clear(terms.mean_slopes)
    size, objective, slopes = 0, 0.0, terms.rule.slopes
    for k in range(len(weights)):
        size += get(terms.shares, 0, k).real > 0
    for k in range(len(weights)):
        if get(terms.shares, 0, k).real == 0:
            continue
        rate = expected_rate(terms, known.errors[k], precoder, k, k, noise, np.bool_(True))
        objective += weights[k] * rate
        clear(terms.spread)
        for i in range(size):
            for j in range(i + 1):
                slope = lane_sum(load(slopes, at(i, j)))
                put(terms.spread, terms.order[j], terms.order[i], slope.conjugate())
                put(terms.spread, terms.order[i], terms.order[j], slope)
            slope = lane_sum(load(slopes, at(size, i))) * (weights[k] / np.sqrt(noise))
            put(terms.mean_slopes, k, terms.order[i], slope)
        product(terms.leaked, terms.spread, terms.term)
        add_scaled(gradient, weights[k] / noise, terms.term, gradient)
    product(known.estimates, terms.mean_slopes, terms.term)
    add_scaled(gradient, 1.0, terms.term, gradient)
    return objective


@Kernel
def expected_rates_batch(
    estimates: Array, error_cov: Array, precoders: Array, rates: Array, leakage: Array, own: Array
) -> None:
    """rates[r, k] is the nats at which user k decodes beam own[k], at a noise of 1.

    leakage[r, k] is tr(PᴴE_k P), a by-product, unless that beam is off.
    """
    realizations, antennas, users = estimates.shape
    beams = precoders.shape[2]
    terms, errors = new_rate_terms(antennas, users, beams, 0.8), new_stack(users, antennas)
    means, precoder = new_matrix(antennas, users), new_matrix(antennas, beams)
    for r in range(realizations):
        if r < len(error_cov):
            pack_stack(error_cov[r], errors)
        pack(estimates[r], means)
        pack(precoders[r], precoder)
        prepare(terms, means, precoder)
        for k in range(users):
            rates[r, k] = expected_rate(terms, errors[k], precoder, k, own[k], 1.0, np.bool_(False))
            leakage[r, k] = 0.0
            for j in range(beams):
                leakage[r, k] += get(terms.spread, j, j).real
