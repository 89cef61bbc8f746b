"""The expected sum rate under per-antenna limits: Newton steps in the beams and the prices.

Beam j moves by C_j⁻¹(g_j − νΛp_j), where g is the gradient at a fixed noise, ν the worth of a unit
of power, and C_j the rough model's curvature with νΛ for its noise. The prices Λ are renewed
first, so that the step ends within the limits.
"""

import numpy as np

from precoders.kernels.ascent import Ascent, new_ascent, precondition, set_curvature
from precoders.kernels.compiler import Kernel, step
from precoders.kernels.ergodic import SPACING, MeanPowers, fit_model, new_mean_powers
from precoders.kernels.expectation import Expectation, expected_objective, new_expectation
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
from precoders.kernels.moments import Knowledge, learn, new_knowledge
from precoders.kernels.prices import (
    LOWEST_PRICE,
    Market,
    add_diagonal,
    add_response,
    count_demands,
    invert,
    new_market,
    open_market,
    settled,
    update_prices,
)
from precoders.kernels.tiles import Array
from precoders.kernels.wmmse import stalled


@step
def _aim(
    known: Knowledge,
    model: MeanPowers,
    ascent: Ascent,
    market: Market,
    slope: float,
    noise: float,
    total_load: float,
) -> float:
    """Set curvatures, direction and trial for these prices. Returns Σ λ_m r_m at the point."""
    scale_rows(ascent.point, market.prices, ascent.direction)
    spent = inner(ascent.point, ascent.direction)
    worth = slope / spent
    for j in range(len(model.shares)):
        if model.shares[j] > 0:
            load, model.loads[j] = model.loads[j], model.own_loads[j]
            combine(known.moments, model.loads, known.system)
            add_to_diagonal(known.system, (load - model.loads[j] - total_load) * noise)
            add_diagonal(known.system, worth, market.prices)
            set_curvature(ascent, j, known.system, worth * LOWEST_PRICE)
            model.loads[j] = load
    add_scaled(ascent.gradient, -worth, ascent.direction, ascent.direction)
    precondition(ascent, ascent.direction)
    add_scaled(ascent.point, 1.0, ascent.direction, ascent.trial)
    return spent


@step
def _reprice(known: Knowledge, ascent: Ascent, market: Market, worth: float) -> None:
    """Renew the prices by the demands at the trial."""
    level, _ = count_demands(market, ascent.trial)
    adjoint(ascent.trial, known.rows)
    for j in range(len(ascent.active)):
        if ascent.active[j]:
            invert(market, ascent.curvatures[j])
            add_response(market, known.rows, j, worth, 0.0)
    update_prices(market, level)


@step
def _ascend(
    known: Knowledge,
    room: Expectation,
    model: MeanPowers,
    ascent: Ascent,
    market: Market,
    noise: float,
    weights: Array,
    max_iterations: int,
    tolerance: float,
) -> int:
    """Improve `ascent.point`. Returns the number of trials."""
    previous, length, trial = -np.inf, 1.0, ascent.trial
    copy(ascent.point, trial)
    for updates in range(1, max_iterations + 1):
        level, excess = count_demands(market, trial)
        spent = level * len(market.prices)
        objective = expected_objective(
            room, known.estimates, known.errors, trial, noise * spent, weights, ascent.gradient
        )
        if not objective >= previous * (1 - max(tolerance, 1e-6)):
            length /= 3
            if length < 0.01:
                return updates
            add_scaled(ascent.point, length, ascent.direction, trial)
            continue
        copy(trial, ascent.point)
        slope = inner(ascent.gradient, trial)  # of the objective by ln ρ
        if not slope > 0 or (
            stalled(objective, previous, tolerance) and settled(excess, objective, slope, tolerance)
        ):
            return updates
        total_load = fit_model(known, model, ascent, noise, weights)
        _aim(known, model, ascent, market, slope, noise, total_load)
        _reprice(known, ascent, market, slope / spent)
        dearer = _aim(known, model, ascent, market, slope, noise, total_load) / spent
        # About the least that the point is worth at the new prices.
        previous, length = objective - slope * (dearer - 1), 1.0
    return max_iterations


@Kernel
def antenna_ergodic_batch(
    estimates: Array,
    error_cov: Array,
    precoders: Array,
    updates: Array,
    noise: float,
    weights: Array,
    max_iterations: int,
    tolerance: float,
) -> None:
    """From the `precoders` that are best under the total limit."""
    realizations, antennas, users = estimates.shape
    known, ascent = new_knowledge(antennas, users), new_ascent(antennas, users)
    room, model = new_expectation(antennas, users, users, SPACING), new_mean_powers(antennas, users)
    market = new_market(antennas)
    for r in range(realizations):
        learn(known, estimates, error_cov, r, noise)
        pack(precoders[r], ascent.point)
        open_market(market)
        updates[r] = 0
        if inner(ascent.point, ascent.point) > 0:
            updates[r] = _ascend(
                known, room, model, ascent, market, noise, weights, max_iterations, tolerance
            )
            normalise(ascent.point)
            unpack(ascent.point, precoders[r])
