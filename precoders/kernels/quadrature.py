"""The exact expected rate of one user, and its gradient, with one quadrature node per lane.

For x = Bᴴh ~ CN(m, S) and a noise of 1, with N = (I + sS)⁻¹ and v = N m,

    E ln(1 + ‖x‖²) = ∫ (1 − φ) e⁻ˢ d ln s,           φ = exp(−s mᴴv) det N
    ∂/∂B*          = ∫ φ e⁻ˢ s [E B (N − s vvᴴ) + ĥvᴴ] d ln s

The rate is this for B = P less this for P without the user's own beam. The sweep operator inverts
[[I + sS, m], [mᴴ, 0]] one beam at a time, so with the own beam last it passes through both.
"""

from typing import Any, NamedTuple

import numpy as np

from precoders.compiler.decorators import allocator, inlined, step
from precoders.compiler.simd import (
    WIDTH,
    add_product,
    at_least,
    conj,
    get,
    lane_sum,
    load,
    put,
    real,
    store,
    subtract_product,
    zero,
)
from precoders.kernels.matrices import new_panels
from precoders.kernels.tiles import Array

_LARGEST_NODE = 2.5  # of ln s; beyond it e⁻ˢ is below 1e-5
_LINEAR_BELOW = 0.02  # of s E‖x‖²; below it the integrand is linear in s


class Quadrature(NamedTuple):
    """The nodes and scratch of one integral. The last row of each triangle belongs to m."""

    spacing: float
    nodes: Array  # a panel of s + i e⁻ˢ, from the largest node down
    given: Array  # triangle of [[S, m], [mᴴ, 0]], as complex scalars
    slopes: Array  # triangle of the integrals of N − s vvᴴ and of vᴴ, still split over the lanes
    swept: Array  # scratch triangle
    column: Array  # scratch


@inlined
def at(row: int, column: int) -> int:
    """Return the place of an entry in a lower triangle that is stored row by row."""
    return (row * (row + 1) >> 1) + column


@allocator
def new_quadrature(users: int, spacing: float) -> Quadrature:
    """Set up the trapezoid rule in ln s, which errs by about exp(−π² / spacing) nats."""
    one, size, count = np.int64(1), at(users + 1, np.int64(0)), int(120 / spacing) // WIDTH
    nodes = new_panels(one, count)[0]
    for node in range(count * WIDTH):
        s = np.exp(_LARGEST_NODE - node * spacing)
        put(nodes, node // WIDTH, node % WIDTH, complex(s, np.exp(-s)))
    triangles = new_panels(np.int64(3), size)
    given = np.zeros(size, np.complex128)
    return Quadrature(spacing, nodes, given, triangles[0], triangles[1], triangles[2])


@inlined
def _exp(x: Any) -> Any:
    """eˣ for x ≤ 0, to about 1e-12 absolute."""
    y = at_least(x, -40.0) * (1 / 256)
    series = 1.0 + y * (1 / 7)
    for term in (6, 5, 4, 3, 2, 1):
        series = 1.0 + y * (1 / term) * series
    for _ in range(8):
        series *= series
    return series


@inlined
def _sweep(swept: Array, column: Array, size: int, pivot: int, first: int) -> Any:
    """Sweep rows and columns first … size on the pivot; return the pivot's inverse."""
    inverse = 1.0 / at_least(real(load(swept, at(pivot, pivot))), 1.0)
    for i in range(first, size + 1):
        store(
            column, i, load(swept, at(i, pivot)) if i > pivot else conj(load(swept, at(pivot, i)))
        )
    for i in range(first, size + 1):
        if i != pivot:
            scaled, row = load(column, i) * inverse, swept[at(i, first) :]
            for j in range(i + 1 - first):
                store(row, j, subtract_product(load(row, j), scaled, conj(load(column, first + j))))
            if i > pivot:
                store(swept, at(i, pivot), scaled)
            else:
                store(swept, at(pivot, i), conj(scaled))
    store(swept, at(pivot, pivot), zero(swept) - inverse)
    return inverse


@inlined
def _add_slopes(rule: Quadrature, size: int, beams: int, s: Any, weight: Any) -> None:
    """The swept triangle holds −N in its first `beams` rows and vᴴ in its last."""
    mean = at(size, np.int64(0))
    for i in range(beams):
        v_conj, first = load(rule.swept, mean + i), at(i, np.int64(0))
        store(rule.slopes, mean + i, add_product(load(rule.slopes, mean + i), weight, v_conj))
        scaled = conj(v_conj) * s
        for j in range(i + 1):
            term = add_product(load(rule.swept, first + j), scaled, load(rule.swept, mean + j))
            store(
                rule.slopes, first + j, subtract_product(load(rule.slopes, first + j), weight, term)
            )


@step
def integrate(rule: Quadrature, size: int, power: float, with_slopes: bool) -> float:
    """The rate in nats of the last of `size` beams in `rule.given`, where power = E‖x‖²."""
    span = _LARGEST_NODE + np.log(max(power, 1.0) / _LINEAR_BELOW)
    lines = min(int(span / rule.spacing + 1) // WIDTH + 1, len(rule.nodes))
    entries, rate = at(size, size) + 1, real(zero(rule.nodes))
    for entry in range(entries):
        store(rule.slopes, entry, zero(rule.nodes))
    for line in range(lines):
        store(rule.column, 0, load(rule.nodes, line))
        if line == lines - 1:  # the last node stands for the geometric series of all smaller ones
            last = get(rule.column, 0, WIDTH - 1)
            put(rule.column, 0, WIDTH - 1, complex(last.real, last.imag / -np.expm1(-rule.spacing)))
        s, weight = real(load(rule.column, 0)), real(load(rule.column, 0) * -1j) * rule.spacing
        for entry in range(entries):
            scale = s if entry < entries - size - 1 else s * 0.0 + 1.0
            store(rule.swept, entry, scale * rule.given[entry])
        for i in range(size):
            store(rule.swept, at(i, i), load(rule.swept, at(i, i)) + 1.0)
        for pivot in range(size + 1):
            if pivot >= size - 1:
                sign = 1.0 if pivot < size else -1.0
                term = weight * _exp(s * real(load(rule.swept, entries - 1))) * sign
                rate += term
                if with_slopes:
                    _add_slopes(rule, size, pivot, s, term * s * -1.0)
            if pivot < size:
                weight *= _sweep(rule.swept, rule.column, size, pivot, 0 if with_slopes else pivot)
    return lane_sum(rate)
