"""The steps that the weighted-MMSE iterations share. They keep ‖P‖ = 1, so the noise is 1/ρ."""

from typing import NamedTuple

import numpy as np

from precoders.compiler.decorators import allocator, inlined, step
from precoders.compiler.simd import get, put
from precoders.kernels.cholesky import factor, solve
from precoders.kernels.hermitian import trace
from precoders.kernels.matrices import copy, inner, new_row, normalise, squared
from precoders.kernels.tiles import Array

# A user whose signal has faded this far below the noise is off for good. Letting it fade on
# would end in subnormal numbers, which many CPUs take a hundred times longer over.
SWITCHED_OFF = 1e-100


class Receivers(NamedTuple):
    """What the K users receive, and the weights of their MMSE receivers."""

    signal: Array  # row of ĥ_kᴴp_k
    received: Array  # τ_k
    loads: Array  # t_k
    gains: Array  # row of w_k u_k g_k*


@allocator
def new_receivers(users: int) -> Receivers:
    """Allocate the receivers of K users."""
    return Receivers(new_row(users), np.zeros(users), np.zeros(users), new_row(users))


@step
def weigh(receivers: Receivers, weights: Array, noise: float) -> tuple[float, float]:
    """Set the loads and gains from the signals and τ. Returns Σ w_k ln u_k and Σ t_k."""
    objective = total_load = 0.0
    for k in range(len(weights)):
        signal = get(receivers.signal, 0, k)
        load, gain = 0.0, 0j
        if squared(signal) > SWITCHED_OFF * noise and weights[k] > 0:
            interference = max(receivers.received[k] - squared(signal), noise)
            sinr = squared(signal) / interference
            objective += weights[k] * np.log1p(sinr)
            load = weights[k] * sinr / (interference + squared(signal))
            gain = signal * (weights[k] / interference)
        receivers.loads[k] = load
        put(receivers.gains, 0, k, gain)
        total_load += load
    return objective, total_load


@inlined
def stalled(objective: float, previous: float, tolerance: float) -> bool:
    """The one stopping rule. A tolerance of zero turns it off."""
    return objective == 0 or (
        tolerance > 0 and abs(objective - previous) <= tolerance * abs(objective)
    )


@step
def solve_in_closed_form(system: Array, multiplier: float, right: Array) -> None:
    """B ← (A + λI)⁻¹B, normalised. A is overwritten."""
    factor(system, multiplier, system)
    solve(system, right)
    normalise(right)


@step
def solve_by_bisection(system: Array, right: Array, shifted: Array, trial: Array) -> float:
    """B ← (A + λI)⁻¹B with the least λ that keeps its norm within 1, which is returned.

    The other arrays are scratch.
    """
    low, high = 1e-10 * trace(system), np.sqrt(inner(right, right))
    found = False
    while not found:
        found = not 0 < low * (1 + 1e-8) < high
        multiplier = high if found else np.sqrt(low) * np.sqrt(high)
        factor(system, multiplier, shifted)
        copy(right, trial)
        solve(shifted, trial)
        if not inner(trial, trial) <= 1:  # rounding can make a small λ overflow
            low = multiplier
        else:
            high = multiplier
    copy(trial, right)
    return high
