"""AWAMSE's objective as a function of K powers in the dual uplink.

With A = Σ_k q_k S_k, z_k = A⁻¹ĥ_k and a_k = ĥ_kᴴz_k, uplink user k has u_k = 1 / (1 − q_k a_k).
The derivative of Σ w_k ln u_k by q_k is w_k a_k − I_k, where I_k is the interference and noise
that user k sees in the downlink with p_k = √(w_k u_k q_k) z_k. Where it vanishes, the two links
have the same rates. So q_k ← q_k (w_k a_k / I_k)^stride climbs to a stationary point of AWAMSE,
and it moves the powers at once where AWAMSE moves them by 1/SINR per update.
"""

from typing import NamedTuple

import numpy as np

from precoders.compiler.decorators import Kernel, allocator, step
from precoders.compiler.simd import get, put
from precoders.kernels.cholesky import factor_sum, solve
from precoders.kernels.goal import Goal
from precoders.kernels.matrices import (
    column_products,
    copy,
    inner,
    new_matrix,
    new_row,
    normalise,
    scale_columns,
    unpack,
)
from precoders.kernels.moments import Moments, load_realization, new_moments, received_powers
from precoders.kernels.selection import Selection, new_selection, select
from precoders.kernels.tiles import Array
from precoders.kernels.wmmse import stalled

_LONGEST_STRIDE = 8.0
_READMITTED = 0.1  # the power at which users re-enter, relative to those who are served


class Uplink(NamedTuple):
    """The dual uplink's powers, and the state of the search over them. Vectors are (K,)."""

    precoder: Array  # the downlink precoder for `powers`
    factors: Array  # row, scratch
    powers: Array  # q_k
    gains: Array  # a_k
    rates: Array  # ln u_k
    slopes: Array  # ln(w_k a_k / I_k)
    strides: Array
    last_powers: Array  # at the last step that went uphill
    last_slopes: Array
    best_powers: Array  # at the best local optimum so far
    untried: Array  # the rates there, or infinity for users who cannot be dropped or were tried
    best_bound: Array  # one value: the downlink objective of the precoder that is kept


@allocator
def new_uplink(antennas: int, users: int) -> Uplink:
    """Allocate the uplink of K users at M antennas."""
    v = np.zeros((10, users))
    precoder, row = new_matrix(antennas, users), new_row(users)
    return Uplink(precoder, row, v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7], v[8], v[9])


@step
def measure(known: Moments, link: Uplink, noise: float, weights: Array, best: Array) -> float:
    """The uplink objective and its slopes. The precoder replaces `best` if its bound is higher."""
    total_power = objective = bound = 0.0
    for k in range(len(weights)):
        total_power += link.powers[k]
    factor_sum(known.moments, link.powers, 0.0, total_power * noise, known.system)
    copy(known.estimates, link.precoder)
    solve(known.system, link.precoder)
    column_products(known.estimates, link.precoder, link.factors)
    for k in range(len(weights)):
        link.gains[k] = get(link.factors, 0, k).real
        u = 1 / max(1 - link.powers[k] * link.gains[k], 1e-15)
        link.rates[k] = np.log1p(u * link.powers[k] * link.gains[k])
        objective += weights[k] * link.rates[k]
        put(link.factors, 0, k, complex(np.sqrt(weights[k] * u * link.powers[k])))
    scale_columns(link.precoder, link.factors, link.precoder)
    received_powers(known, link.precoder, link.powers, link.slopes)
    floor = noise * inner(link.precoder, link.precoder)
    for k in range(len(weights)):
        if link.powers[k] > 0:
            signal = (get(link.factors, 0, k).real * link.gains[k]) ** 2
            interference = max(link.slopes[k] - signal, floor)
            link.slopes[k] = np.log(weights[k] * link.gains[k] / interference)
            bound += weights[k] * np.log1p(signal / interference)
    if bound > link.best_bound[0]:
        link.best_bound[0] = bound
        copy(link.precoder, best)
    return objective


@step
def advance(link: Uplink, accelerate: bool, tolerance: float) -> None:
    """Step ahead, twice as far as before where a slope kept its sign. Drop users who fade."""
    top_rate = top_power = 0.0
    negligible = min(0.02, 2 * np.sqrt(tolerance))
    for k in range(len(link.powers)):
        top_rate, top_power = max(top_rate, link.rates[k]), max(top_power, link.powers[k])
    for k in range(len(link.powers)):
        link.last_powers[k] = link.powers[k] / top_power
        if link.powers[k] > 0:
            slope, stride = link.slopes[k], 1.0
            if accelerate and slope * link.last_slopes[k] > 0:
                stride = max(1.0, min(2 * link.strides[k], _LONGEST_STRIDE, 1 / abs(slope)))
            link.strides[k], link.last_slopes[k] = stride, slope
            growth = np.exp(stride * slope)
            faded = np.expm1(link.rates[k]) * growth < negligible * min(top_rate, 1.0)
            keep = slope >= 0 or not faded or link.rates[k] == top_rate
            link.powers[k] = link.last_powers[k] * growth if keep else 0.0


@step
def _retreat(link: Uplink) -> None:
    """The safeguard: take the last step again, shorter, and with nobody dropped."""
    for k in range(len(link.powers)):
        if link.last_powers[k] > 0:
            link.strides[k] = min(link.strides[k] / 2, 1.0)
            link.powers[k] = link.last_powers[k] * np.exp(link.strides[k] * link.last_slopes[k])


@step
def _climb(
    known: Moments, link: Uplink, goal: Goal, budget: int, rival: float, best: Array
) -> tuple[float, int]:
    """Climb until the objective stalls or cannot catch `rival`. Returns it and the updates."""
    previous, tolerance = -np.inf, max(goal.tolerance, 1e-14)
    for updates in range(1, budget + 1):
        objective = measure(known, link, goal.noise, goal.weights, best)
        if stalled(objective, previous, tolerance):
            return objective, updates
        if objective < previous:
            _retreat(link)
        elif objective + 3 * (objective - previous) < rival:
            return objective, updates
        else:
            previous = objective
            # The first steps decide who is served; haste there ends in worse optima.
            advance(link, updates > 3, tolerance)
    return previous, budget


@step
def _drop_weakest(link: Uplink, start: Array) -> bool:
    """Set up the best powers without their weakest untried user, and with the unserved back in."""
    weakest, served, level = 0, 0, 0.0
    for k in range(len(start)):
        if link.untried[k] < link.untried[weakest]:
            weakest = k
        if link.best_powers[k] > 0:
            served, level = served + 1, level + link.best_powers[k] / start[k]
    if link.untried[weakest] == np.inf:
        return False
    remaining = 0.0
    for k in range(len(start)):
        readmitted = _READMITTED * level / served * start[k]
        power = link.best_powers[k] if link.best_powers[k] > 0 else readmitted
        link.powers[k] = power if k != weakest else 0.0
        remaining += link.powers[k]
    link.untried[weakest] = np.inf
    return remaining > 0


@step
def _take_selection(link: Uplink, choice: Selection, weights: Array) -> bool:
    """Set up powers for the selected users. False if they are those of the best optimum."""
    differs, total = False, 0.0
    for k in range(len(weights)):
        link.powers[k] = weights[k] * choice.served[k]
        differs |= (link.powers[k] > 0) != (link.best_powers[k] > 0)
        total += link.powers[k]
    return differs and total > 0


@step
def _is_record(link: Uplink, goal: Goal, objective: float, record: float) -> bool:
    """Keep the powers at which a climb has ended, if they beat the record."""
    if not objective * (1 - max(goal.tolerance, 1e-9)) > record:
        return False
    for k in range(len(goal.weights)):
        link.best_powers[k] = link.powers[k]
        link.untried[k] = goal.weights[k] * link.rates[k] if link.powers[k] > 0 else np.inf
    return True


@Kernel
def fast_awamse_batch(
    estimates: Array,
    error_cov: Array,
    powers: Array,
    precoders: Array,
    reselected: Array,
    updates: Array,
    patience: int,
    goal: Goal,
) -> None:
    """Climb from `powers`, which get the best ones found, and try other sets of served users.

    Local optima differ mainly in that set. First the weakest user is dropped, until `patience`
    trials have failed; that gives `precoders`. Then a set is selected from scratch, against
    everybody's errors, and one from the best set, against its own. `reselected` is written only
    where these do better, and may be `precoders` itself.
    """
    realizations, antennas, users = estimates.shape
    known, link = new_moments(antennas, users), new_uplink(antennas, users)
    best, choice = new_matrix(antennas, users), new_selection(antennas, users)
    for r in range(realizations):
        load_realization(known, estimates, error_cov, r, goal.noise)
        start, ready = powers[r], False
        for k in range(users):
            link.powers[k], link.best_powers[k] = start[k], 0.0
            ready |= start[k] > 0
        copy(known.estimates, best)
        link.best_bound[0], record, spent, failures = 0.0, -np.inf, 0, 0
        while ready and failures < patience and spent < goal.max_iterations:
            budget = goal.max_iterations - spent
            objective, steps = _climb(known, link, goal, budget, record, best)
            spent += steps
            if _is_record(link, goal, objective, record):
                record = objective
            else:
                failures += 1
            ready = _drop_weakest(link, start)
        normalise(best)
        unpack(best, precoders[r])
        for attempt in range(2):
            total = 0.0
            for k in range(users):
                choice.served[k] = attempt if link.best_powers[k] > 0 else 0
                total += goal.weights[k] if link.best_powers[k] > 0 else 0.0
            if total == 0 or spent >= goal.max_iterations:
                break
            mix = link.best_powers if attempt else goal.weights
            select(known, choice, mix, goal, total)
            if _take_selection(link, choice, goal.weights):
                budget = goal.max_iterations - spent
                objective, steps = _climb(known, link, goal, budget, record, best)
                spent += steps
                if _is_record(link, goal, objective, record):
                    record = objective
                    normalise(best)
                    unpack(best, reselected[r])
        updates[r] = spent
        for k in range(users):
            start[k] = link.best_powers[k]
