"""Whom to serve, judged by K × K algebra.

Hold the uplink's errors and noise at a mean B of the users' E_k + I/ρ, and give the served users
powers q ∝ w. With G = ĤᴴB⁻¹Ĥ and N = I + Q^½GQ^½, user k of a set S then has u_k = 1 / (N_SS⁻¹)_kk.
Sweeping N on S leaves −N_SS⁻¹ in place, and sweeping on a user once more takes it out of S. So
adding, dropping and swapping are all sweeps on two pivots, of which one may be nobody.
"""

from typing import NamedTuple

import numpy as np

from precoders.compiler.decorators import allocator, step
from precoders.compiler.simd import get
from precoders.kernels.cholesky import factor_sum, solve
from precoders.kernels.goal import Goal
from precoders.kernels.matrices import adjoint_product, copy, new_matrix, squared
from precoders.kernels.moments import Moments
from precoders.kernels.tiles import Array


class Selection(NamedTuple):
    """The set of served users, and the matrices from which its rates follow."""

    whitened: Array  # B⁻¹Ĥ
    gains: Array  # G
    swept: Array  # (K + 1) × (K + 1) complex scalars; the last user is nobody
    served: Array  # K + 1 flags


@allocator
def new_selection(antennas: int, users: int) -> Selection:
    """Allocate a selection among K users at M antennas."""
    swept, served = np.zeros((users + 1, users + 1), np.complex128), np.zeros(users + 1)
    return Selection(new_matrix(antennas, users), new_matrix(users, users), swept, served)


@step
def _toggle(choice: Selection, k: int) -> None:
    """Sweep on k. Undoing a sweep this way flips the sign of row and column k, to no effect."""
    swept, size = choice.swept, len(choice.served)
    inverse = 1 / swept[k, k].real
    for i in range(size):
        if i != k:
            factor = swept[i, k] * inverse
            for j in range(size):
                swept[i, j] -= factor * swept[k, j]
            swept[i, k] = factor
    for j in range(size):
        swept[k, j] *= inverse
    swept[k, k], choice.served[k] = -inverse, 1 - choice.served[k]


@step
def _worth(choice: Selection, weights: Array, j: int, k: int, load: float, total: float) -> float:
    """Σ w_i ln u_i with j and k toggled, where the SINRs are scaled by total / Σ w_i.

    `load` is Σ w_i before. Users of equal weight share a logarithm.
    """
    swept, served = choice.swept, choice.served
    a, b, cross = swept[j, j].real, swept[k, k].real, swept[j, k]
    determinant, worth, weight, product = a * b - squared(cross), 0.0, 0.0, 1.0
    for i in range(2):
        user = k if i else j
        load += weights[user] * (1 - 2 * served[user]) if user < len(weights) else 0.0
    share = total / load
    for i in range(len(weights)):
        if served[i] != (i == j or i == k):  # noqa: SIM109
            if i == j:
                inverse = b
            elif i == k:
                inverse = a
            else:
                inverse = b * squared(swept[j, i]) + a * squared(swept[k, i])
                inverse -= 2 * (swept[i, j] * cross * swept[k, i]).real
                inverse -= swept[i, i].real * determinant
            if weights[i] != weight or product > 1e200:
                worth, weight, product = worth + weight * np.log(product), weights[i], 1.0
            product *= 1 + (determinant / inverse - 1) * share
    return worth + weight * np.log(product)


@step
def select(known: Moments, choice: Selection, mix: Array, goal: Goal, total: float) -> None:
    """Improve `choice.served` by adding, dropping and swapping users, for as long as that helps.

    B is the mean with the weights `mix`. `total` is about Σ w_k of the set that will come out.
    """
    weights = goal.weights
    nobody, mixed, load = len(weights), 0.0, 0.0
    for k in range(nobody):
        mixed += mix[k]
    factor_sum(known.errors, mix, mixed * goal.noise, mixed * goal.noise, known.system)
    copy(known.estimates, choice.whitened)
    solve(known.system, choice.whitened)
    adjoint_product(known.estimates, choice.whitened, choice.gains)
    for j in range(nobody):
        for k in range(nobody):
            power = np.sqrt(weights[j] * weights[k]) * mixed / total
            choice.swept[j, k] = get(choice.gains, j, k) * power + (1.0 if j == k else 0.0)
    choice.swept[nobody, nobody] = 1.0
    for k in range(nobody):
        if choice.served[k] > 0:
            _toggle(choice, k)
            choice.served[k], load = 1.0, load + weights[k]
    record = 0.0
    for k in range(nobody):
        if choice.served[k] > 0:
            record += weights[k] * np.log1p((-1 / choice.swept[k, k].real - 1) * total / load)
    k, quiet = nobody, 0  # k is nobody, to add or drop a user, or a served user to swap
    for _ in range((nobody + 2) ** 2):  # rounding must not keep it going
        partner = nobody
        for j in range(nobody):
            if k == nobody or choice.served[k] > choice.served[j]:
                worth = _worth(choice, weights, j, k, load, total)
                if worth > record * (1 + 1e-9):
                    record, partner = worth, j
        quiet = quiet + 1 if partner == nobody else 0
        if quiet > nobody:
            break
        for i in range(2 if partner < nobody else 0):
            user = k if i else partner
            if user < nobody:
                load += weights[user] * (1 - 2 * choice.served[user])
                _toggle(choice, user)
        if partner == nobody or k < nobody:
            k = k + 1 if k < nobody else 0
