"""Maximise the exact expected sum rate from the best of several starts."""

from typing import NamedTuple

import numpy as np

from precoders.compiler.decorators import Kernel, allocator, step
from precoders.compiler.simd import WIDTH, get, put
from precoders.kernels.ascent import (
    Ascent,
    LineSearch,
    aim,
    first_search,
    new_ascent,
    precondition,
    review,
    set_curvature,
)
from precoders.kernels.expectation import RateTerms, expected_objective, new_rate_terms
from precoders.kernels.goal import Goal
from precoders.kernels.hermitian import combine, hermitian_product
from precoders.kernels.matrices import (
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
from precoders.kernels.moments import Moments, load_realization, new_moments, received_powers
from precoders.kernels.tiles import Array

SPACING = 1.2  # of the quadrature: coarser than the one that scores
_POWER_ITERATIONS = 5
_UPDATES_PER_CURVATURE = 4


class MeanPowers(NamedTuple):
    """A rough model of the rates: ln(τ_k / I_k), where a user's own error counts as signal."""

    pulls: Array  # columns w_k (ĥ_kĥ_kᴴ + E_k) p_k / τ_k
    row: Array
    shares: Array  # ‖p_k‖²
    received: Array  # τ_k
    loads: Array  # w_k (1/I_k − 1/τ_k)
    own_loads: Array  # what takes a user's load's place in the curvature of its own beam


@allocator
def new_mean_powers(antennas: int, users: int) -> MeanPowers:
    v = np.zeros((4, users))
    return MeanPowers(new_matrix(antennas, users), new_row(users), v[0], v[1], v[2], v[3])


@step
def fit_model(known: Moments, model: MeanPowers, ascent: Ascent, goal: Goal) -> float:
    """Fill `model` at `ascent.point`, and clear the curvatures. Returns the sum of the loads."""
    precoder, users = ascent.point, len(goal.weights)
    column_products(precoder, precoder, model.row)
    for k in range(users):
        model.shares[k], model.loads[k], ascent.active[k] = get(model.row, 0, k).real, 0.0, 0.0
    received_powers(known, precoder, model.shares, model.received)
    floor, total_load = goal.noise * inner(precoder, precoder), 0.0
    for k in range(users):
        if model.shares[k] > 0:
            hermitian_product(known.moments[k], precoder[k // WIDTH : k // WIDTH + 1], ascent.panel)
            received, signal = max(model.received[k], floor), 0.0
            for m in range(precoder.shape[1]):
                pull = get(ascent.panel, m, k % WIDTH) - get(precoder, m, k) * goal.noise
                signal += (get(precoder, m, k).conjugate() * pull).real
                put(model.pulls, m, k, pull * (goal.weights[k] / received))
            signal = max(signal, 0.0)
            model.loads[k] = goal.weights[k] * signal / received / max(received - signal, floor)
            model.own_loads[k] = min(model.loads[k], goal.weights[k] / received)
            total_load += model.loads[k]
    return total_load


@step
def _model_curvatures(
    known: Moments, model: MeanPowers, ascent: Ascent, goal: Goal, own: float
) -> None:
    """Beam j's curvature at `ascent.point`: what it costs the others, plus own × its signal's."""
    total_load = fit_model(known, model, ascent, goal)
    for j in range(len(goal.weights)):
        if model.shares[j] > 0 and total_load > 0:
            load = model.loads[j]
            model.loads[j] = own * model.own_loads[j]
            combine(known.moments, model.loads, known.system)
            set_curvature(ascent, j, known.system, max(load, 1e-9 * total_load) * goal.noise)
            model.loads[j] = load


@step
def _statistical_start(known: Moments, model: MeanPowers, ascent: Ascent, goal: Goal) -> None:
    """Generalised power iterations on the rough model, from `ascent.point` at equal powers."""
    precoder = ascent.point
    for round_ in range(_POWER_ITERATIONS):
        if round_ < 2:
            column_products(precoder, precoder, model.row)
            for k in range(len(goal.weights)):
                share = get(model.row, 0, k).real
                put(
                    model.row, 0, k, complex(np.sqrt(goal.weights[k] / share) if share > 0 else 0.0)
                )
            scale_columns(precoder, model.row, precoder)
        _model_curvatures(known, model, ascent, goal, 0.0)
        copy(model.pulls, precoder)
        precondition(ascent, precoder)
        normalise(precoder)


@step
def _ascend(
    known: Moments, terms: RateTerms, model: MeanPowers, ascent: Ascent, goal: Goal, rival: float
) -> LineSearch:
    """L-BFGS from `ascent.point`, given up once it cannot catch `rival`."""
    search, trial = first_search(), ascent.trial
    copy(ascent.point, trial)
    while not search.done and inner(trial, trial) > 0:
        floor, before = goal.noise * inner(trial, trial), search.objective
        objective = expected_objective(
            terms, known, trial, floor, goal.weights, ascent.trial_gradient
        )
        search = review(ascent, search, objective, goal)
        if search.moved and not search.done:
            if objective + 10 * (objective - before) < rival:
                break
            if search.updates % _UPDATES_PER_CURVATURE == 0:
                _model_curvatures(known, model, ascent, goal, 1.0)
            search = aim(ascent, search)
    return search


@Kernel
def ergodic_batch(
    estimates: Array,
    error_cov: Array,
    precoders: Array,
    seeds: Array,
    reselected: Array,
    updates: Array,
    goal: Goal,
) -> None:
    """The starts: `precoders`, statistical beams from `seeds`, and `reselected` unless zero."""
    realizations, antennas, users = estimates.shape
    known, ascent = new_moments(antennas, users), new_ascent(antennas, users)
    terms, model = (
        new_rate_terms(antennas, users, users, SPACING),
        new_mean_powers(antennas, users),
    )
    for r in range(realizations):
        load_realization(known, estimates, error_cov, r, goal.noise)
        record = 0.0
        for start in range(3):
            given = precoders if start == 0 else seeds if start == 1 else reselected
            pack(given[r], ascent.point)
            if start == 1:
                _statistical_start(known, model, ascent, goal)
            search = _ascend(known, terms, model, ascent, goal, record)
            if search.objective > record:
                record, updates[r] = search.objective, search.updates
                unpack(ascent.point, precoders[r])
