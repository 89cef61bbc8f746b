"""P ← (Σ_k t_k ĥ_kĥ_kᴴ + λI)⁻¹ [w_k u_k g_k* ĥ_k], in an orthonormal basis of the K channels."""

from typing import NamedTuple

import numpy as np

from precoders.compiler.decorators import Kernel, step
from precoders.compiler.simd import get, put
from precoders.kernels.goal import Goal
from precoders.kernels.hermitian import gram, new_hermitian
from precoders.kernels.matrices import (
    adjoint,
    adjoint_product,
    column_products,
    new_matrix,
    new_row,
    orthogonalise,
    pack,
    product,
    scale_columns,
    scale_rows,
    unpack,
)
from precoders.kernels.tiles import Array
from precoders.kernels.wmmse import (
    Receivers,
    new_receivers,
    solve_by_bisection,
    solve_in_closed_form,
    stalled,
    weigh,
)


class Span(NamedTuple):
    """K × K matrices, in the basis."""

    channels: Array
    rows: Array  # the channels' adjoint
    precoder: Array
    effective: Array  # PᴴĤ; scratch between two measurements
    system: Array
    shifted: Array  # scratch for the bisection


@step
def _measure(effective: Array, receivers: Receivers, noise: float) -> None:
    column_products(effective, effective, receivers.gains)
    for k in range(len(receivers.received)):
        receivers.received[k] = get(receivers.gains, 0, k).real + noise
        put(receivers.signal, 0, k, get(effective, k, k).conjugate())


@step
def _iterate(span: Span, receivers: Receivers, goal: Goal, bisection: bool) -> int:
    previous = -np.inf
    for updates in range(goal.max_iterations):
        _measure(span.effective, receivers, goal.noise)
        objective, total_load = weigh(receivers, goal.weights, goal.noise)
        if stalled(objective, previous, goal.tolerance):
            return updates
        previous = objective
        scale_rows(span.rows, receivers.loads, span.effective)
        gram(span.rows, span.effective, len(goal.weights), span.system)
        scale_columns(span.channels, receivers.gains, span.precoder)
        if bisection:
            solve_by_bisection(span.system, span.precoder, span.shifted, span.effective)
        else:
            solve_in_closed_form(span.system, total_load * goal.noise, span.precoder)
        adjoint_product(span.precoder, span.channels, span.effective)
    return goal.max_iterations


@Kernel
def iwmmse_batch(
    estimates: Array, precoders: Array, updates: Array, goal: Goal, bisection: bool
) -> None:
    """Improve the unit-norm `precoders` (R, M, K) in place, and count their `updates` (R,)."""
    realizations, antennas, users = estimates.shape
    basis, precoder = new_matrix(antennas, users), new_matrix(antennas, users)
    receivers, row = new_receivers(users), new_row(users)
    span = Span(
        new_matrix(users, users),
        new_matrix(users, users),
        new_matrix(users, users),
        new_matrix(users, users),
        new_hermitian(users),
        new_hermitian(users),
    )
    for r in range(realizations):
        pack(estimates[r], basis)
        pack(precoders[r], precoder)
        # The start lies outside the span, so it is measured in full.
        adjoint_product(precoder, basis, span.effective)
        orthogonalise(basis, users, span.channels, row)
        adjoint(span.channels, span.rows)
        updates[r] = _iterate(span, receivers, goal, bisection)
        if updates[r] > 0:
            product(basis, span.precoder, precoder)
            unpack(precoder, precoders[r])
