"""Maximise the exact expected sum rate from the best of several starts.

A beam that is off stays off, and an evaluation costs up to the fourth power of the beams. So each
ascent works on the users whom its start serves, and on nobody else.
"""

from typing import NamedTuple

import numpy as np

from precoders.compiler.decorators import Kernel, step
from precoders.compiler.simd import WIDTH, get, put
from precoders.kernels.ascent import (
    Ascent,
    LineSearch,
    aim,
    first_search,
    new_ascent,
    recall,
    review,
)
from precoders.kernels.beamwise import solve_each
from precoders.kernels.expectation import RateTerms, expected_objective, new_rate_terms
from precoders.kernels.goal import Goal
from precoders.kernels.hermitian import new_stack, pack_sum
from precoders.kernels.matrices import clear, copy, inner, new_matrix, panels_for
from precoders.kernels.mean_powers import (
    MeanPowers,
    factor_curvatures,
    fit_model,
    load_users,
    new_mean_powers,
)
from precoders.kernels.tiles import Array

SPACING = 1.2  # of the quadrature: coarser than the one that scores
_UPDATES_PER_CURVATURE = 4
_HOPE = 5  # an ascent goes on while this many of its latest gains would catch the best so far


class Served(NamedTuple):
    """The users whom a start serves, padded with others to whole panels."""

    weights: Array
    estimates: Array
    errors: Array


@step
def _ascend(
    served: Served, terms: RateTerms, model: MeanPowers, ascent: Ascent, goal: Goal, rival: float
) -> LineSearch:
    """L-BFGS from `ascent.point`, given up once it cannot catch `rival`."""
    search, trial = first_search(), ascent.trial
    copy(ascent.point, trial)
    while not search.done:
        floor, before = goal.noise * inner(trial, trial), search.objective
        objective = expected_objective(
            terms, served, trial, floor, served.weights, ascent.trial_gradient
        )
        search = review(ascent, search, objective, goal)
        if search.moved and not search.done:
            if objective + _HOPE * (objective - before) < rival:
                break
            if search.updates % _UPDATES_PER_CURVATURE == 0:
                total_load = fit_model(model, ascent.point, served.weights, goal.noise)
                factor_curvatures(model, 1.0, total_load * goal.noise)
            recall(ascent, search)
            solve_each(model.curvatures, ascent.direction)
            search = aim(ascent, search)
            if objective + _HOPE * search.slope < rival:
                break
            # The step promises half its slope. It would only confirm the end, so it is not scored.
            if search.slope < 2 * goal.tolerance * objective:
                if search.updates > 0:
                    copy(trial, ascent.point)
                break
    return search


@Kernel
def ergodic_batch(
    estimates: Array,
    error_cov: Array,
    starts: Array,
    orders: Array,
    counts: Array,
    precoders: Array,
    updates: Array,
    goal: Goal,
) -> None:
    """Climb from each of `starts` (R, S, M, K) in turn, and write the best ends to `precoders`.

    `orders` (R, S, K) lists first the `counts` (R, S) users whom a start serves.
    """
    realizations, antennas, users = estimates.shape
    records = np.zeros(realizations)
    for s in range(starts.shape[1]):
        for panels in range(1, panels_for(users) + 1):
            first, size = 0, min(panels * WIDTH, users)
            while first < realizations and panels_for(counts[first, s]) != panels:
                first += 1
            if first == realizations:
                continue
            served = Served(np.zeros(size), new_matrix(antennas, size), new_stack(size, antennas))
            terms = new_rate_terms(antennas, size, size, SPACING)
            model, ascent = new_mean_powers(antennas, size), new_ascent(antennas, size)
            for r in range(first, realizations):
                if panels_for(counts[r, s]) != panels:
                    continue
                errors, order = error_cov[min(r, len(error_cov) - 1)], orders[r, s]
                clear(ascent.point)
                for j in range(size):
                    served.weights[j] = goal.weights[order[j]]
                    pack_sum(errors[order[j] : order[j] + 1], served.errors[j])
                    for m in range(antennas):
                        put(served.estimates, m, j, estimates[r, m, order[j]])
                        put(ascent.point, m, j, starts[r, s, m, order[j]])
                load_users(model, served.estimates, errors, order[:size])
                search = _ascend(served, terms, model, ascent, goal, records[r])
                if search.objective > records[r]:
                    records[r], updates[r] = search.objective, search.updates
                    for j in range(users):
                        for m in range(antennas):
                            precoders[r, m, order[j]] = get(ascent.point, m, j) if j < size else 0j
