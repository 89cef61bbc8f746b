"""Rate splitting by L-BFGS. The last of the K + 1 columns is the common beam.

min_k C_k is replaced by −ln Σ_k exp(−β C_k) / β, which is at most ln K / β below it.
"""

from typing import NamedTuple

import numpy as np

from precoders.compiler.decorators import Kernel, step
from precoders.compiler.simd import get, put
from precoders.kernels.ascent import (
    Ascent,
    aim,
    first_search,
    new_ascent,
    precondition,
    recall,
    review,
    set_curvature,
)
from precoders.kernels.goal import Goal
from precoders.kernels.hermitian import add_outer, add_to_diagonal, combine, hermitian_product
from precoders.kernels.matrices import (
    add_scaled,
    adjoint,
    adjoint_product,
    copy,
    inner,
    new_matrix,
    normalise,
    pack,
    scale_columns,
    squared,
    unpack,
)
from precoders.kernels.moments import Moments, load_realization, new_moments, received_powers
from precoders.kernels.tiles import Array
from precoders.kernels.wmmse import Receivers, new_receivers, weigh

_SHARPNESS = (4.0, 20.0, 100.0, 500.0)  # β, per nat
_UPDATES_PER_CURVATURE = 3


class Layers(NamedTuple):
    """The receivers and beams of the private streams and of the common stream."""

    private: Receivers
    common: Receivers
    private_beams: Array  # the trial without its last column
    common_beam: Array  # the trial's last column alone
    effective: Array  # ĤᴴP
    term: Array  # scratch
    everyone: Array  # K ones and a zero
    shares: Array  # each user's weight in the soft minimum
    loads: Array  # the private and the common load together


@step
def _measure(known: Moments, layers: Layers, trial: Array, noise: float) -> None:
    """Signals and received powers of both layers. The common stream is gone for the private."""
    users, private, common = len(layers.loads) - 1, layers.private, layers.common
    copy(trial, layers.private_beams)
    for m in range(trial.shape[1]):
        put(layers.common_beam, m, users, get(trial, m, users))
        put(layers.private_beams, m, users, 0j)
    received_powers(known, layers.private_beams, layers.everyone, private.received)
    received_powers(known, layers.common_beam, layers.everyone, common.received)
    adjoint_product(known.estimates, trial, layers.effective)
    common_noise = noise * inner(layers.common_beam, layers.common_beam)
    for k in range(users):
        common.received[k] += private.received[k]
        private.received[k] += common_noise
        put(private.signal, 0, k, get(layers.effective, k, k))
        put(common.signal, 0, k, get(layers.effective, k, users))


@step
def _soft_minimum(layers: Layers, weights: Array, floor: float, sharpness: float) -> float:
    """mean(w) softmin_k C_k in nats. Its derivatives by the C_k go to `layers.shares`."""
    users, least, total, mean_weight = len(weights) - 1, np.inf, 0.0, 0.0
    for k in range(users):
        signal = squared(get(layers.common.signal, 0, k))
        layers.shares[k] = np.log1p(signal / max(layers.common.received[k] - signal, floor))
        least, mean_weight = min(least, layers.shares[k]), mean_weight + weights[k] / users
    for k in range(users):
        layers.shares[k] = np.exp(sharpness * (least - layers.shares[k]))
        total += layers.shares[k]
    for k in range(users):
        layers.shares[k] *= mean_weight / total
    return mean_weight * (least - np.log(total / users) / sharpness)


@step
def _evaluate(
    known: Moments, layers: Layers, ascent: Ascent, goal: Goal, sharpness: float
) -> tuple[float, float]:
    """The objective and the private load at the trial, whose gradient is filled in."""
    users, gradient = len(goal.weights) - 1, ascent.trial_gradient
    floor = goal.noise * inner(ascent.trial, ascent.trial)
    _measure(known, layers, ascent.trial, goal.noise)
    objective, private_load = weigh(layers.private, goal.weights, floor)
    objective += _soft_minimum(layers, goal.weights, floor, sharpness)
    weigh(layers.common, layers.shares, floor)
    scale_columns(known.estimates, layers.private.gains, gradient)
    for m in range(gradient.shape[1]):
        pull = 0j
        for k in range(users):
            pull += get(known.estimates, m, k) * get(layers.common.gains, 0, k)
        put(gradient, m, users, pull)
    for k in range(users):
        layers.loads[k] = layers.private.loads[k] + layers.common.loads[k]
    combine(known.moments, layers.loads, known.system)
    hermitian_product(known.system, layers.private_beams, layers.term)
    add_scaled(gradient, -1.0, layers.term, gradient)
    combine(known.moments, layers.common.loads, known.system)
    add_to_diagonal(known.system, private_load * goal.noise)
    hermitian_product(known.system, layers.common_beam, layers.term)
    add_scaled(gradient, -1.0, layers.term, gradient)
    return objective, private_load


@step
def _set_curvatures(
    known: Moments, layers: Layers, ascent: Ascent, weights: Array, shift: float
) -> None:
    """WMMSE's system matrices, less the part that holds a user's own signal where it is."""
    users, private = len(weights) - 1, layers.private
    adjoint(known.estimates, known.rows)
    combine(known.moments, layers.loads, known.system)
    for k in range(users):
        ascent.active[k] = 0
        if private.loads[k] > 0:
            excess = max(private.loads[k] - weights[k] / private.received[k], 0.0)
            add_outer(known.system, -excess, known.rows, k, ascent.curvatures[k])
            set_curvature(ascent, k, ascent.curvatures[k], 1e-3 * shift)
    combine(known.moments, layers.common.loads, known.system)
    set_curvature(ascent, users, known.system, shift)


@step
def _ascend(known: Moments, layers: Layers, ascent: Ascent, goal: Goal) -> int:
    """Improve `ascent.point`. Returns the updates of the longest stage."""
    longest = 0
    for sharpness in _SHARPNESS:
        search = first_search()
        copy(ascent.point, ascent.trial)
        while not search.done:
            objective, load = _evaluate(known, layers, ascent, goal, sharpness)
            search = review(ascent, search, objective, goal)
            if search.moved and not search.done:
                if search.updates % _UPDATES_PER_CURVATURE == 0:
                    _set_curvatures(
                        known, layers, ascent, goal.weights, max(load, 1e-30) * goal.noise
                    )
                recall(ascent, search)
                precondition(ascent, ascent.direction)
                search = aim(ascent, search)
        longest = max(longest, search.updates)
    normalise(ascent.point)
    return longest


@Kernel
def splitting_batch(
    estimates: Array, error_cov: Array, precoders: Array, updates: Array, goal: Goal
) -> None:
    """Improve the `precoders` (R, M, K + 1) in place. User K + 1 has no channel or weight."""
    realizations, antennas, beams = estimates.shape
    known, ascent = new_moments(antennas, beams), new_ascent(antennas, beams)
    layers = Layers(
        new_receivers(beams),
        new_receivers(beams),
        new_matrix(antennas, beams),
        new_matrix(antennas, beams),
        new_matrix(beams, beams),
        new_matrix(antennas, beams),
        np.zeros(beams),
        np.zeros(beams),
        np.zeros(beams),
    )
    for k in range(beams - 1):
        layers.everyone[k] = 1.0
    for r in range(realizations):
        load_realization(known, estimates, error_cov, r, goal.noise)
        pack(precoders[r], ascent.point)
        if inner(ascent.point, ascent.point) > 0:
            updates[r] = _ascend(known, layers, ascent, goal)
            unpack(ascent.point, precoders[r])
