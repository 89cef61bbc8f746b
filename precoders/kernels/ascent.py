"""L-BFGS over precoders, preconditioned by one curvature matrix per beam.

The caller owns the loop: it evaluates `trial`, calls `review`, and after each move calls `recall`,
solves the direction against its curvatures, and calls `aim`.
"""

from typing import NamedTuple

import numpy as np

from precoders.compiler.decorators import allocator, inlined, step
from precoders.compiler.simd import WIDTH, get, put
from precoders.kernels.cholesky import factor, solve
from precoders.kernels.goal import Goal
from precoders.kernels.hermitian import new_stack
from precoders.kernels.matrices import add_scaled, copy, inner, panels_for
from precoders.kernels.tiles import Array
from precoders.kernels.wmmse import stalled

MEMORY = 8


class Ascent(NamedTuple):
    """The arrays of one L-BFGS ascent. Precoders and gradients are packed M × K matrices."""

    point: Array  # the best precoder so far
    gradient: Array  # there
    trial: Array  # the precoder to evaluate next
    trial_gradient: Array  # for the caller to fill
    direction: Array
    panel: Array  # scratch
    curvatures: Array  # one factored matrix per beam
    active: Array  # which beams have one
    moves: Array  # the last steps, and
    turns: Array  # by how much each lowered the gradient
    products: Array  # move · turn
    coefficients: Array  # scratch


class LineSearch(NamedTuple):
    """The numbers that an ascent carries from one trial to the next."""

    objective: float  # at the point
    slope: float  # along the direction
    length: float  # from the point to the trial, in directions
    remembered: int
    updates: int
    moved: bool
    done: bool


@allocator
def new_ascent(antennas: int, beams: int) -> Ascent:
    """Allocate an ascent for a precoder with so many beams."""
    m = np.zeros((2 * MEMORY + 6, panels_for(beams), panels_for(antennas) * WIDTH, 2, WIDTH))
    return Ascent(
        m[0],
        m[1],
        m[2],
        m[3],
        m[4],
        m[5][:1],
        new_stack(beams, antennas),
        np.zeros(beams),
        m[6 : 6 + MEMORY],
        m[6 + MEMORY :],
        np.zeros(MEMORY),
        np.zeros(MEMORY),
    )


@step
def set_curvature(ascent: Ascent, beam: int, matrix: Array, shift: float) -> None:
    """Factor matrix + shift I as the curvature of one beam, and switch that beam on."""
    factor(matrix, shift, ascent.curvatures[beam])
    ascent.active[beam] = 1


@step
def precondition(ascent: Ascent, beams: Array) -> None:
    """Solve each column against its curvature; clear the columns that have none."""
    for j in range(len(ascent.active)):
        if ascent.active[j]:
            copy(beams[j // WIDTH : j // WIDTH + 1], ascent.panel)
            solve(ascent.curvatures[j], ascent.panel)
        for m in range(beams.shape[1]):
            put(beams, m, j, get(ascent.panel, m, j % WIDTH) if ascent.active[j] else 0j)


@step
def _accept(ascent: Ascent, remembered: int) -> int:
    """Move to the trial. Returns the number of steps that have entered the memory."""
    # The objectives do not depend on the precoder's scale, so no gradient may point along it.
    radial = inner(ascent.trial, ascent.trial_gradient) / inner(ascent.trial, ascent.trial)
    add_scaled(ascent.trial_gradient, -radial, ascent.trial, ascent.trial_gradient)
    add_scaled(ascent.trial, -1.0, ascent.point, ascent.direction)
    add_scaled(ascent.gradient, -1.0, ascent.trial_gradient, ascent.gradient)
    copy(ascent.trial, ascent.point)
    product = inner(ascent.direction, ascent.gradient)
    if remembered >= 0 and product > 0:
        slot = remembered % MEMORY
        copy(ascent.direction, ascent.moves[slot])
        copy(ascent.gradient, ascent.turns[slot])
        ascent.products[slot] = product
        remembered += 1
    copy(ascent.trial_gradient, ascent.gradient)
    return max(remembered, 0)


@step
def review(ascent: Ascent, last: LineSearch, objective: float, goal: Goal) -> LineSearch:
    """Take the trial if it gains enough; else try the top of the parabola through it."""
    gain, promised = objective - last.objective, last.slope * last.length
    if gain > 1e-4 * promised:
        updates = last.updates + 1
        done = updates >= goal.max_iterations or stalled(objective, last.objective, goal.tolerance)
        return LineSearch(
            objective, 0.0, 0.0, _accept(ascent, last.remembered), updates, True, done
        )
    top = 0.5 * promised / (promised - gain)
    length = last.length * (min(top, 0.5) if top > 0.1 else 0.1)
    add_scaled(ascent.point, length, ascent.direction, ascent.trial)
    done = not last.slope * length > 1e-13 * abs(last.objective)
    return LineSearch(
        last.objective, last.slope, length, last.remembered, last.updates, False, done
    )


@step
def recall(ascent: Ascent, last: LineSearch) -> None:
    """The first half of the two-loop recursion. The caller then preconditions the direction."""
    direction, oldest = ascent.direction, max(last.remembered - MEMORY, 0)
    copy(ascent.gradient, direction)
    for age in range(last.remembered - 1, oldest - 1, -1):
        slot = age % MEMORY
        ascent.coefficients[slot] = inner(ascent.moves[slot], direction) / ascent.products[slot]
        add_scaled(direction, -ascent.coefficients[slot], ascent.turns[slot], direction)


@step
def aim(ascent: Ascent, last: LineSearch) -> LineSearch:
    """The second half, which sets the next trial."""
    direction, oldest = ascent.direction, max(last.remembered - MEMORY, 0)
    for age in range(oldest, last.remembered):
        slot = age % MEMORY
        excess = inner(ascent.turns[slot], direction) / ascent.products[slot]
        add_scaled(direction, ascent.coefficients[slot] - excess, ascent.moves[slot], direction)
    length = min(1.0, np.sqrt(inner(ascent.point, ascent.point) / inner(direction, direction)))
    add_scaled(ascent.point, length, direction, ascent.trial)
    slope = 2 * inner(ascent.gradient, direction)
    return LineSearch(
        last.objective, slope, length, last.remembered, last.updates, False, not slope > 0
    )


@inlined
def first_search() -> LineSearch:
    """The state before the first trial, which is the starting point itself."""
    return LineSearch(-np.inf, 0.0, 0.0, -1, -1, False, False)
