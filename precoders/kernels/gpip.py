"""p_k ← (B − w_k ĥ_kĥ_kᴴ / I_k)⁻¹ A p_k, with A = Σ_k w_k S_k / τ_k and B = Σ_k w_k S_k / I_k."""

from typing import NamedTuple

import numpy as np

from precoders.compiler.decorators import Kernel, step
from precoders.compiler.simd import get, put
from precoders.kernels.cholesky import factor_sum, solve
from precoders.kernels.goal import Goal
from precoders.kernels.hermitian import combine, hermitian_product
from precoders.kernels.matrices import (
    add_scaled,
    column_products,
    copy,
    new_matrix,
    new_row,
    normalise,
    pack,
    scale_columns,
    squared,
    unpack,
)
from precoders.kernels.moments import Moments, load_realization, new_moments, received_powers
from precoders.kernels.tiles import Array
from precoders.kernels.wmmse import Receivers, new_receivers, stalled, weigh


class Quotients(NamedTuple):
    """The arrays of one generalised power iteration."""

    pulled: Array  # B⁻¹A P
    filters: Array  # B⁻¹Ĥ
    row: Array
    numerators: Array  # w_k / τ_k
    denominators: Array  # w_k / I_k


@step
def _update(
    known: Moments, receivers: Receivers, quotients: Quotients, precoder: Array, goal: Goal
) -> None:
    floor = 0.0
    for k in range(len(goal.weights)):
        received = max(receivers.received[k], goal.noise)
        interference = max(received - squared(get(receivers.signal, 0, k)), goal.noise)
        quotients.numerators[k] = goal.weights[k] / received
        quotients.denominators[k] = goal.weights[k] / interference
        floor += quotients.denominators[k] * goal.noise
    combine(known.moments, quotients.numerators, known.system)
    hermitian_product(known.system, precoder, quotients.pulled)
    factor_sum(known.moments, quotients.denominators, 0.0, floor, known.system)
    solve(known.system, quotients.pulled)
    # One factorisation serves all users, by the Sherman-Morrison formula.
    copy(known.estimates, quotients.filters)
    solve(known.system, quotients.filters)
    column_products(known.estimates, quotients.filters, receivers.gains)
    column_products(known.estimates, quotients.pulled, quotients.row)
    for k in range(len(goal.weights)):
        rest = max(1 - quotients.denominators[k] * get(receivers.gains, 0, k).real, 1e-15)
        put(quotients.row, 0, k, get(quotients.row, 0, k) * (quotients.denominators[k] / rest))
    scale_columns(quotients.filters, quotients.row, quotients.filters)
    add_scaled(quotients.pulled, 1.0, quotients.filters, precoder)
    normalise(precoder)


@Kernel
def gpip_batch(
    estimates: Array, error_cov: Array, precoders: Array, updates: Array, goal: Goal
) -> None:
    """Improve the unit-norm `precoders` (R, M, K) in place, and count their `updates` (R,)."""
    realizations, antennas, users = estimates.shape
    known, receivers = new_moments(antennas, users), new_receivers(users)
    precoder, pulled = new_matrix(antennas, users), new_matrix(antennas, users)
    quotients = Quotients(
        pulled, new_matrix(antennas, users), new_row(users), np.zeros(users), np.zeros(users)
    )
    for r in range(realizations):
        load_realization(known, estimates, error_cov, r, goal.noise)
        pack(precoders[r], precoder)
        previous = -np.inf
        while updates[r] < goal.max_iterations:
            column_products(known.estimates, precoder, receivers.signal)
            received_powers(known, precoder, goal.weights, receivers.received)
            objective, _ = weigh(receivers, goal.weights, goal.noise)
            if stalled(objective, previous, goal.tolerance):
                break
            _update(known, receivers, quotients, precoder, goal)
            previous = objective
            updates[r] += 1
        unpack(precoder, precoders[r])
