"""The multipliers of the per-antenna limits, as prices λ_m of mean 1.

With the noise written as Σ_m λ_m r_m / ρ, where r_m is the squared norm of row m of P, a precoder
solves a problem with one constraint, which the per-antenna limits imply. It solves the per-antenna
problem too once all r_m with λ_m > 0 are equal and no other is larger. Newton's method finds those
prices from the response −∂r/∂λ.
"""

from typing import NamedTuple

import numpy as np

from precoders.compiler.decorators import allocator, step
from precoders.compiler.simd import WIDTH, add_product, conj, get, load, put, real, store
from precoders.kernels.cholesky import factor, solve
from precoders.kernels.hermitian import first_line, new_stack
from precoders.kernels.matrices import clear, new_matrix, squared
from precoders.kernels.tiles import Array

LOWEST_PRICE = 1e-6  # stands for 0, and keeps the system matrices regular


class Pricing(NamedTuple):
    """The antennas' prices, and the arrays of Newton's method for them."""

    prices: Array  # λ_m
    changes: Array  # of the prices, in the last update
    demands: Array  # r_m
    response: Array  # a stack of one real symmetric matrix
    inverse: Array  # M × M, of the matrix that a beam is solved against
    column: Array  # scratch


@allocator
def new_pricing(antennas: int) -> Pricing:
    """Allocate the prices of M antennas. Call `reset_prices` before each realization."""
    v, one = np.zeros((3, antennas)), np.int64(1)
    inverse, column = new_matrix(antennas, antennas), new_matrix(antennas, one)
    return Pricing(v[0], v[1], v[2], new_stack(one, antennas), inverse, column)


@step
def reset_prices(pricing: Pricing) -> None:
    """Set every price to 1, which is the limit on the total power."""
    for m in range(len(pricing.prices)):
        pricing.prices[m] = 1.0


@step
def add_diagonal(matrix: Array, factor: float, values: Array) -> None:
    """matrix += factor diag(values), for a Hermitian matrix."""
    for m in range(len(values)):
        line, lane = first_line(m // WIDTH) + m, m % WIDTH
        put(matrix, line, lane, get(matrix, line, lane) + factor * values[m])


@step
def count_demands(pricing: Pricing, precoder: Array) -> tuple[float, float]:
    """Set r. Returns its mean weighted by the prices, and by what share its largest is higher."""
    level = top = 0.0
    for m in range(len(pricing.prices)):
        demand = 0.0
        for k in range(len(precoder) * WIDTH):
            demand += squared(get(precoder, m, k))
        pricing.demands[m], top = demand, max(top, demand)
        level += pricing.prices[m] * demand / len(pricing.prices)
    return level, top / level - 1


@step
def invert(pricing: Pricing, factored: Array) -> None:
    """Store the inverse of a matrix that has been through `factor` in `pricing.inverse`."""
    clear(pricing.inverse)
    for m in range(len(pricing.prices)):
        put(pricing.inverse, m, m, 1 + 0j)
    solve(factored, pricing.inverse)


@step
def add_response(pricing: Pricing, rows: Array, k: int, weight: float, stretch: float) -> None:
    """response += weight Re(T* ∘ (2 inverse + stretch T)), where T = ppᴴ and pᴴ is row k."""
    response = pricing.response[0]
    for p in range(len(rows)):
        line, first = load(rows[p], k), first_line(p)
        for m in range((p + 1) * WIDTH):
            outer = line * get(rows, k, m).conjugate()
            term = real(
                conj(outer) * add_product(outer * stretch, 2.0, load(pricing.inverse[p], m))
            )
            store(response, first + m, add_product(load(response, first + m), weight, term))


@step
def update_prices(pricing: Pricing, level: float) -> None:
    """One Newton step towards r_m = level, which clears the response.

    An antenna with power to spare heads for a price of 0 instead, as in an interior-point method.
    """
    prices, changes, antennas = pricing.prices, pricing.changes, len(pricing.prices)
    for m in range(antennas):
        excess = pricing.demands[m] - level
        changes[m] = (max(-excess, 0.0) + 1e-4 * level) / prices[m]
        put(pricing.column, m, 0, complex(excess))
    add_diagonal(pricing.response[0], 1.0, changes)
    factor(pricing.response[0], 1e-9 * level, pricing.response[0])
    solve(pricing.response[0], pricing.column)
    total = 0.0
    for m in range(antennas):
        wanted = prices[m] + get(pricing.column, m, 0).real
        changes[m] = max(0.1 * prices[m], LOWEST_PRICE, wanted)
        total += changes[m]
    for m in range(antennas):
        price = changes[m] * (antennas / total)
        prices[m], changes[m] = price, price - prices[m]
    clear(pricing.response)
    clear(pricing.column)


@step
def settled(excess: float, objective: float, weight: float, tolerance: float) -> bool:
    """Whether scaling the busiest antenna down costs little. `weight` is Σ w_k of the served."""
    return (excess - 2 * LOWEST_PRICE) * min(objective, weight) <= 4 * tolerance * objective
