"""The expected sum rate under per-antenna limits: Newton steps in the beams and the prices.

Beam j moves by C_j⁻¹(g_j − νΛp_j), where g is the gradient at a fixed noise, ν the worth of a unit
of power, and C_j the rough model's curvature with νΛ for its noise. The prices Λ are renewed
first, so that the step ends within the limits.
"""

import numpy as np

from precoders.compiler.decorators import Kernel, step
from precoders.kernels.ascent import Ascent, new_ascent, precondition, set_curvature
from precoders.kernels.ergodic import SPACING
from precoders.kernels.expectation import RateTerms, expected_objective, new_rate_terms
from precoders.kernels.goal import Goal
from precoders.kernels.hermitian import add_to_diagonal, combine
from precoders.kernels.matrices import (
    add_scaled,
    adjoint,
    copy,
    inner,
    normalise,
    pack,
    scale_rows,
    unpack,
)
from precoders.kernels.mean_powers import (
    MeanPowers,
    fit_model,
    load_users,
    new_mean_powers,
    numbers,
)
from precoders.kernels.moments import Moments, load_realization, new_moments
from precoders.kernels.prices import (
    LOWEST_PRICE,
    Pricing,
    add_diagonal,
    add_response,
    count_demands,
    invert,
    new_pricing,
    reset_prices,
    settled,
    update_prices,
)
from precoders.kernels.tiles import Array
from precoders.kernels.wmmse import stalled


@step
def _aim(
    known: Moments,
    model: MeanPowers,
    ascent: Ascent,
    pricing: Pricing,
    slope: float,
    noise: float,
    total_load: float,
) -> float:
    """Set curvatures, direction and trial for these prices. Returns Σ λ_m r_m at the point."""
    scale_rows(ascent.point, pricing.prices, ascent.direction)
    spent = inner(ascent.point, ascent.direction)
    worth = slope / spent
    for j in range(len(model.loads)):
        ascent.active[j] = 0
        if model.rates[j] > 0:
            load, model.loads[j] = model.loads[j], model.own_loads[j]
            combine(known.moments, model.loads, known.system)
            add_to_diagonal(known.system, (load - model.loads[j] - total_load) * noise)
            add_diagonal(known.system, worth, pricing.prices)
            set_curvature(ascent, j, known.system, worth * LOWEST_PRICE)
            model.loads[j] = load
    add_scaled(ascent.gradient, -worth, ascent.direction, ascent.direction)
    precondition(ascent, ascent.direction)
    add_scaled(ascent.point, 1.0, ascent.direction, ascent.trial)
    return spent


@step
def _reprice(known: Moments, ascent: Ascent, pricing: Pricing, worth: float) -> None:
    """Renew the prices by the demands at the trial."""
    level, _ = count_demands(pricing, ascent.trial)
    adjoint(ascent.trial, known.rows)
    for j in range(len(ascent.active)):
        if ascent.active[j]:
            invert(pricing, ascent.curvatures[j])
            add_response(pricing, known.rows, j, worth, 0.0)
    update_prices(pricing, level)


@step
def _ascend(
    known: Moments,
    terms: RateTerms,
    model: MeanPowers,
    ascent: Ascent,
    pricing: Pricing,
    goal: Goal,
) -> int:
    """Improve `ascent.point`. Returns the number of trials."""
    previous, length, trial = -np.inf, 1.0, ascent.trial
    copy(ascent.point, trial)
    for updates in range(1, goal.max_iterations + 1):
        level, excess = count_demands(pricing, trial)
        spent = level * len(pricing.prices)
        objective = expected_objective(
            terms, known, trial, goal.noise * spent, goal.weights, ascent.gradient
        )
        if not objective >= previous * (1 - max(goal.tolerance, 1e-6)):
            length /= 3
            if length < 0.01:
                return updates
            add_scaled(ascent.point, length, ascent.direction, trial)
            continue
        copy(trial, ascent.point)
        slope = inner(ascent.gradient, trial)  # of the objective by ln ρ
        if not slope > 0 or (
            stalled(objective, previous, goal.tolerance)
            and settled(excess, objective, slope, goal.tolerance)
        ):
            return updates
        total_load = fit_model(model, ascent.point, goal.weights, goal.noise)
        _aim(known, model, ascent, pricing, slope, goal.noise, total_load)
        _reprice(known, ascent, pricing, slope / spent)
        dearer = _aim(known, model, ascent, pricing, slope, goal.noise, total_load) / spent
        # About the least that the point is worth at the new prices.
        previous, length = objective - slope * (dearer - 1), 1.0
    return goal.max_iterations


@Kernel
def antenna_ergodic_batch(
    estimates: Array, error_cov: Array, precoders: Array, updates: Array, goal: Goal
) -> None:
    """Move the best `precoders` (R, M, K) of the total limit to the per-antenna limits."""
    realizations, antennas, users = estimates.shape
    known, ascent = new_moments(antennas, users), new_ascent(antennas, users)
    terms, pricing = new_rate_terms(antennas, users, users, SPACING), new_pricing(antennas)
    model, everyone = new_mean_powers(antennas, users), numbers(users)
    for r in range(realizations):
        load_realization(known, estimates, error_cov, r, goal.noise)
        load_users(model, known.estimates, error_cov[min(r, len(error_cov) - 1)], everyone)
        pack(precoders[r], ascent.point)
        reset_prices(pricing)
        updates[r] = 0
        if inner(ascent.point, ascent.point) > 0:
            updates[r] = _ascend(known, terms, model, ascent, pricing, goal)
            normalise(ascent.point)
            unpack(ascent.point, precoders[r])
