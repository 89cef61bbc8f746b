"""AWAMSE's objective under per-antenna limits: the uplink's powers and the prices move together."""

import numpy as np

from precoders.kernels.compiler import Kernel, step
from precoders.kernels.matrices import unpack
from precoders.kernels.moments import Knowledge, learn, new_knowledge, received_powers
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
from precoders.kernels.uplink import Uplink, advance, measure, new_uplink
from precoders.kernels.wmmse import stalled


@step
def _reprice(
    known: Knowledge, link: Uplink, market: Market, level: float, noise: float, weights: Array
) -> None:
    """Follows `measure`, which leaves the factor of A and Pᴴ in `known`.

    A price enters A as Σq/ρ times itself. It turns z_k, and it shortens p_k through u_k.
    """
    total_power = 0.0
    for k in range(len(weights)):
        total_power += link.powers[k]
    invert(market, known.system)
    for k in range(len(weights)):
        if link.powers[k] > 0:
            add_response(market, known.rows, k, total_power * noise, 1 / weights[k])
    update_prices(market, level)
    for k in range(len(weights)):
        add_diagonal(known.moments[k], noise, market.changes)


@step
def _climb(
    known: Knowledge,
    link: Uplink,
    market: Market,
    noise: float,
    weights: Array,
    budget: int,
    tolerance: float,
) -> tuple[float, int]:
    """Move powers and prices until both rest. Returns the objective and the updates."""
    objective = weight = 0.0
    for k in range(len(weights)):
        weight += weights[k] if link.powers[k] > 0 else 0.0
    for updates in range(1, budget + 1):
        previous = objective
        objective = measure(known, link, LOWEST_PRICE * noise, weights, link.precoder)
        level, excess = count_demands(market, link.precoder)
        if stalled(objective, previous, tolerance) and settled(
            excess, objective, weight, tolerance
        ):
            return objective, updates
        _reprice(known, link, market, level, noise, weights)
        # Long strides unsettle prices that are still on their way.
        advance(link, updates > 2 and excess < 0.03, tolerance)
    return objective, budget


@step
def _readmit(known: Knowledge, link: Uplink, weights: Array, received: Array) -> bool:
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
    estimates: Array,
    error_cov: Array,
    powers: Array,
    precoders: Array,
    updates: Array,
    noise: float,
    weights: Array,
    max_iterations: int,
    tolerance: float,
) -> None:
    """From the uplink `powers` that are best under the total limit."""
    realizations, antennas, users = estimates.shape
    known, link = new_knowledge(antennas, users), new_uplink(antennas, users)
    market, received = new_market(antennas), np.zeros(users)
    for r in range(realizations):
        learn(known, estimates, error_cov, r, noise)
        open_market(market)
        record, updates[r], ready = 0.0, 0, False
        for k in range(users):
            link.powers[k] = powers[r, k]
            ready |= powers[r, k] > 0
        while ready and updates[r] < max_iterations:
            budget = max_iterations - updates[r]
            objective, spent = _climb(known, link, market, noise, weights, budget, tolerance)
            updates[r] += spent
            # A later climb that was cut short has not met the limits yet.
            if not objective * (1 - tolerance) > record or (record > 0 and spent == budget):
                break
            record = objective
            unpack(link.precoder, precoders[r])
            ready = _readmit(known, link, weights, received)
