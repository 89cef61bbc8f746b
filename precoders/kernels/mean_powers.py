"""A rough model of the expected rates: ln(τ_k / I_k), where a user's own error counts as signal.

With S_k = ĥ_kĥ_kᴴ + E_k, user k receives the mean power τ_k = tr(S_k PPᴴ) + ‖P‖²/ρ, of which
I_k = τ_k − p_kᴴS_k p_k is not its own. The model gives `ergodic` a start and its curvatures.
"""

from typing import NamedTuple

import numpy as np

from precoders.compiler.decorators import Kernel, allocator, step
from precoders.compiler.simd import WIDTH, add_product, conj, get, load, put, store
from precoders.kernels.beamwise import (
    factor_each,
    mix_each,
    multiply_each,
    new_family,
    row_start,
    solve_each,
    traces_each,
)
from precoders.kernels.goal import Goal
from precoders.kernels.hermitian import gram, new_hermitian
from precoders.kernels.matrices import (
    adjoint,
    clear,
    column_products,
    copy,
    inner,
    new_matrix,
    new_row,
    normalise,
    pack,
    scale_columns,
    unpack,
)
from precoders.kernels.tiles import Array

CONTENDING = 0.93  # a start is worth an ascent if the model gives it this share of the best one
_MOST_ROUNDS, _SLOW = 6, 0.02  # the power iterations end once a round gains less than this share


class MeanPowers(NamedTuple):
    """The rough model, evaluated at one precoder by `fit_model`."""

    moments: Array  # the family of S_k
    curvatures: Array  # a factored family
    pulls: Array  # columns w_k S_k p_k / τ_k
    rows: Array  # Pᴴ
    sent: Array  # PPᴴ
    row: Array  # scratch
    received: Array  # row of tr(S_k PPᴴ)
    rates: Array  # ln(τ_k / I_k)
    loads: Array  # w_k (1/I_k − 1/τ_k)
    own_loads: Array  # what takes a user's load's place in the curvature of its own beam


@allocator
def new_mean_powers(antennas: int, users: int) -> MeanPowers:
    """Allocate the model for M antennas and K users."""
    moments, curvatures = new_family(antennas, users), new_family(antennas, users)
    pulls, rows = new_matrix(antennas, users), new_matrix(users, antennas)
    sent, row, received, v = (
        new_hermitian(antennas),
        new_row(users),
        new_row(users),
        np.zeros((3, users)),
    )
    return MeanPowers(moments, curvatures, pulls, rows, sent, row, received, v[0], v[1], v[2])


@allocator
def numbers(count: int) -> Array:
    """`np.arange`, which in Numba takes longer to compile."""
    out = np.zeros(count, np.int64)
    for k in range(count):
        out[k] = k
    return out


@step
def load_users(model: MeanPowers, estimates: Array, error_cov: Array, users: Array) -> None:
    """Set the moments of these `users` from their packed estimates, and dense (K, M, M) errors."""
    for j in range(len(users)):
        panel, error = model.moments[j // WIDTH], error_cov[users[j]]
        for i in range(len(error)):
            first = row_start(i)
            for k in range(min(i | 3, len(error) - 1) + 1):
                put(panel, first + 4 * k, j % WIDTH, error[i, k])
    for p in range(len(estimates)):
        panel, h = model.moments[p], estimates[p]
        for i in range(error_cov.shape[1]):
            first = row_start(i)
            for k in range(min(i | 3, error_cov.shape[1] - 1) + 1):
                line = add_product(load(panel, first + 4 * k), load(h, i), conj(load(h, k)))
                store(panel, first + 4 * k, line)


@step
def fit_model(model: MeanPowers, precoder: Array, weights: Array, noise: float) -> float:
    """Fill `model` at this precoder. Returns the sum of the loads."""
    multiply_each(model.moments, precoder, model.pulls)
    column_products(precoder, model.pulls, model.row)
    adjoint(precoder, model.rows)
    gram(model.rows, model.rows, len(weights), model.sent)
    traces_each(model.moments, model.sent, model.received)
    floor, total_load = noise * inner(precoder, precoder), 0.0
    for k in range(len(weights)):
        signal = max(get(model.row, 0, k).real, 0.0)
        rest = max(get(model.received, 0, k).real - signal, 0.0) + floor
        slope = weights[k] / (rest + signal)
        model.rates[k], model.loads[k] = np.log1p(signal / rest), slope * signal / rest
        model.own_loads[k] = min(model.loads[k], slope)
        total_load += model.loads[k]
        put(model.row, 0, k, complex(slope))
    scale_columns(model.pulls, model.row, model.pulls)
    return total_load


@step
def factor_curvatures(model: MeanPowers, own: float, shift: float) -> None:
    """Beam j's curvature is what it costs the others, plus `own` times that of its own signal."""
    for k in range(len(model.loads)):
        put(model.row, 0, k, complex(model.loads[k], model.loads[k] - own * model.own_loads[k]))
    mix_each(model.moments, model.row, model.curvatures)
    factor_each(model.curvatures, model.pulls.shape[1], shift)


@step
def _model_rate(model: MeanPowers, weights: Array) -> float:
    total = 0.0
    for k in range(len(weights)):
        total += weights[k] * model.rates[k]
    return total


@step
def _statistical_beams(model: MeanPowers, beams: Array, goal: Goal, rival: float) -> float:
    """Generalised power iterations on the model, from `beams` at equal powers. Returns its rate."""
    users, rate, top = len(goal.weights), -np.inf, 0.0
    column_products(beams, beams, model.row)
    for k in range(users):
        share = get(model.row, 0, k).real
        put(model.row, 0, k, complex(np.sqrt(goal.weights[k] / share) if share else 0.0))
    scale_columns(beams, model.row, beams)
    for round_ in range(_MOST_ROUNDS + 1):
        total_load = fit_model(model, beams, goal.weights, goal.noise)
        before, rate = rate, _model_rate(model, goal.weights)
        is_hopeless = rate + 1.5 * (rate - before) < CONTENDING * rival
        if is_hopeless or rate - before < _SLOW * rate or round_ == _MOST_ROUNDS or not total_load:
            break
        factor_curvatures(model, 0.0, total_load * goal.noise)
        solve_each(model.curvatures, model.pulls)
        copy(model.pulls, beams)
        normalise(beams)
    for k in range(users):
        top = max(top, model.rates[k])
    # A faint beam may still grow in the ascent, but with many users it costs more than it brings.
    faint = min(users * users / 640, 0.3) * min(top, 1.0)
    for k in range(users):
        put(model.row, 0, k, 1 + 0j if model.rates[k] > faint else 0j)
    scale_columns(beams, model.row, beams)
    return rate


@Kernel
def starts_batch(
    estimates: Array, error_cov: Array, starts: Array, rates: Array, goal: Goal
) -> None:
    """Turn the last of `starts` (R, S, M, K) into statistical beams. `rates` get the model's."""
    realizations, antennas, users = estimates.shape
    model, everyone = new_mean_powers(antennas, users), numbers(users)
    beams = new_matrix(antennas, users)
    for r in range(realizations):
        clear(beams)
        pack(estimates[r], beams)
        load_users(model, beams, error_cov[min(r, len(error_cov) - 1)], everyone)
        best, last = 0.0, starts.shape[1] - 1
        for s in range(last + 1):
            pack(starts[r, s], beams)
            if not inner(beams, beams) > 0:
                rates[r, s] = 0.0
            elif s < last:
                fit_model(model, beams, goal.weights, goal.noise)
                rates[r, s] = _model_rate(model, goal.weights)
            else:
                rates[r, s] = _statistical_beams(model, beams, goal, best)
                unpack(beams, starts[r, s])
            best = max(best, rates[r, s])
