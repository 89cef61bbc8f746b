"""AWAMSE's objective under per-antenna limits: the uplink's powers and the prices move together."""

import numpy as np

from precoders.compiler.decorators import Kernel, step
from precoders.kernels.goal import Goal
from precoders.kernels.matrices import unpack
from precoders.kernels.moments import Moments, load_realization, new_moments, received_powers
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
from precoders.kernels.uplink import Uplink, advance, measure, new_uplink
from precoders.kernels.wmmse import stalled


@step
def _reprice(
    known: Moments, link: Uplink, pricing: Pricing, level: float, noise: float, weights: Array
) -> None:
    """Follows `measure`, which leaves the factor of A and Pᴴ in `known`.

    A price enters A as Σq/ρ times itself. It turns z_k, and it shortens p_k through u_k.
    """
    total_power = 0.0
    for k in range(len(weights)):
        total_power += link.powers[k]
    invert(pricing, known.system)
    for k in range(len(weights)):
        if link.powers[k] > 0:
            add_response(pricing, known.rows, k, total_power * noise, 1 / weights[k])
    update_prices(pricing, level)
    for k in range(len(weights)):
        add_diagonal(known.moments[k], noise, pricing.changes)


@step
def _climb(
    known: Moments, link: Uplink, pricing: Pricing, goal: Goal, budget: int
) -> tuple[float, int]:
    """Move powers and prices until both rest. Returns the objective and the updates."""
    weights, _, tolerance, noise = goal
    objective = weight = 0.0
    for k in range(len(weights)):
        weight += weights[k] if link.powers[k] > 0 else 0.0
    for updates in range(1, budget + 1):
        previous = objective
        objective = measure(known, link, LOWEST_PRICE * noise, weights, link.precoder)
        level, excess = count_demands(pricing, link.precoder)
        if stalled(objective, previous, tolerance) and settled(
            excess, objective, weight, tolerance
        ):
            return objective, updates
        _reprice(known, link, pricing, level, noise, weights)
        # Long strides unsettle prices that are still on their way.
        advance(link, updates > 2 and excess < 0.03, tolerance)
    return objective, budget


@step
def _readmit(known: Moments, link: Uplink, weights: Array, received: Array) -> bool:
    """Follows `measure`. Bring in the unserved user whose slope at these prices is most uphill."""
    received_powers(known, link.precoder, weights, received)
    chosen, record = -1, 1.0
    for k in range(len(weights)):
        if link.powers[k] == 0 and weights[k] * link.gains[k] > record * received[k] > 0:
            chosen, record = k, weights[k] * link.gains[k] / received[k]
    if chosen >= 0:
        link.powers[chosen] = 1 / link.gains[chosen]  # an SINR of 1
    return chosen >= 0


@Kernel
def antenna_uplink_batch(
    estimates: Array, error_cov: Array, powers: Array, precoders: Array, updates: Array, goal: Goal
) -> None:
    """Write `precoders` (R, M, K), starting from the best `powers` (R, K) of the total limit."""
    realizations, antennas, users = estimates.shape
    known, link = new_moments(antennas, users), new_uplink(antennas, users)
    pricing, received = new_pricing(antennas), np.zeros(users)
    for r in range(realizations):
        load_realization(known, estimates, error_cov, r, goal.noise)
        reset_prices(pricing)
        record, updates[r], ready = 0.0, 0, False
        for k in range(users):
            link.powers[k] = powers[r, k]
            ready |= powers[r, k] > 0
        while ready and updates[r] < goal.max_iterations:
            budget = goal.max_iterations - updates[r]
            objective, spent = _climb(known, link, pricing, goal, budget)
            updates[r] += spent
            # A later climb that was cut short has not met the limits yet.
            if not objective * (1 - goal.tolerance) > record or (record > 0 and spent == budget):
                break
            record = objective
            unpack(link.precoder, precoders[r])
            ready = _readmit(known, link, goal.weights, received)
