"""P ← (Σ_k t_k S_k)⁻¹ [w_k u_k g_k* ĥ_k]."""

import numpy as np

from precoders.compiler.decorators import Kernel, step
from precoders.kernels.cholesky import factor_sum, solve
from precoders.kernels.goal import Goal
from precoders.kernels.matrices import (
    column_products,
    new_matrix,
    normalise,
    pack,
    scale_columns,
    unpack,
)
from precoders.kernels.moments import Moments, load_realization, new_moments, received_powers
from precoders.kernels.tiles import Array
from precoders.kernels.wmmse import Receivers, new_receivers, stalled, weigh


@step
def _iterate(known: Moments, receivers: Receivers, precoder: Array, goal: Goal) -> int:
    previous, served = -np.inf, goal.weights
    for updates in range(goal.max_iterations):
        column_products(known.estimates, precoder, receivers.signal)
        received_powers(known, precoder, served, receivers.received)
        objective, total_load = weigh(receivers, goal.weights, goal.noise)
        if stalled(objective, previous, goal.tolerance):
            return updates
        previous, served = objective, receivers.loads
        factor_sum(known.moments, receivers.loads, 0.0, total_load * goal.noise, known.system)
        scale_columns(known.estimates, receivers.gains, precoder)
        solve(known.system, precoder)
        normalise(precoder)
    return goal.max_iterations


@Kernel
def awamse_batch(
    estimates: Array, error_cov: Array, precoders: Array, updates: Array, goal: Goal
) -> None:
    """Improve the unit-norm `precoders` (R, M, K) in place, and count their `updates` (R,)."""
    realizations, antennas, users = estimates.shape
    known, receivers = new_moments(antennas, users), new_receivers(users)
    precoder = new_matrix(antennas, users)
    for r in range(realizations):
        load_realization(known, estimates, error_cov, r, goal.noise)
        pack(precoders[r], precoder)
        updates[r] = _iterate(known, receivers, precoder, goal)
        unpack(precoder, precoders[r])
