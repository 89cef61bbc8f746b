"""P_k ← (Σ_j Σ_ab T_j[a, b] S_j[a, b])⁻¹ w_k Ĥ_kF_k.

Here S_j[a, b] = ĥ_aĥ_bᴴ + E_j[a, b] + δ_ab I/ρ. With a user's signal X = Ĥ_kᴴP_k and its
interference and noise C, F = C⁻¹X = G_kᴴU_k, U_k = I + XᴴF and T_k = w_k F U_k⁻¹Fᴴ.

A Hermitian N × N matrix is known from its values vᴴAv at N² fixed receivers v, the *probes*. Each
probe is a virtual user. So the steps of single-antenna AWAMSE give the covariance that a user
receives, from the probes' powers, and form the system, from real weights of their moments.
"""

from typing import NamedTuple

import numpy as np

from precoders.compiler.decorators import Kernel, allocator, step
from precoders.compiler.simd import get, put
from precoders.kernels.cholesky import factor_sum, solve
from precoders.kernels.goal import Goal
from precoders.kernels.hermitian import traces_with_gram
from precoders.kernels.matrices import adjoint, copy, new_matrix, normalise, pack, squared, unpack
from precoders.kernels.moments import Moments, load_realization, new_moments
from precoders.kernels.tiles import Array
from precoders.kernels.wmmse import SWITCHED_OFF, stalled


def probes(size: int) -> np.ndarray:
    """(N, N²). For a < b, column aN + b is (e_a + e_b)/√2, and bN + a is (e_a + i e_b)/√2."""
    a, b = np.divmod(np.arange(size**2), size)
    columns = np.eye(size)[:, b] + np.where(a > b, 1j, 1) * np.eye(size)[:, a]
    return columns / np.linalg.norm(columns, axis=0)


class MatrixReceivers(NamedTuple):
    """The probes' powers and weights, and scratch for one user at a time."""

    received: Array  # K N²
    loads: Array  # K N²
    served: Array  # K N², zero once the user has been switched off
    rows: Array  # Pᴴ
    signal: Array  # X: N × D
    filters: Array  # [C | X], which becomes [I | F]
    weighted: Array  # [U | Fᴴ], which becomes [I | U⁻¹Fᴴ]


@allocator
def new_matrix_receivers(antennas: int, users: int, size: int, streams: int) -> MatrixReceivers:
    """Allocate the state for users with `size` antennas and so many streams each."""
    return MatrixReceivers(
        np.zeros(users * size * size),
        np.zeros(users * size * size),
        np.zeros(users * size * size),
        new_matrix(users * streams, antennas),
        np.zeros((size, streams), np.complex128),
        np.zeros((size, size + streams), np.complex128),
        np.zeros((streams, streams + size), np.complex128),
    )


@step
def _eliminate(system: Array, shift: float, floor: float) -> float:
    """[A − shift I | B] becomes [· | A⁻¹B], where A ⪰ floor I. With shift 1, returns ln det A."""
    size, width = system.shape
    log_det = 0.0
    for p in range(size):
        pivot = max(system[p, p].real, floor - shift)
        log_det += np.log1p(pivot) if shift else 0.0
        for j in range(p + 1, width):
            system[p, j] *= 1 / (pivot + shift)
        for i in range(size):
            if i != p:
                for j in range(p + 1, width):
                    system[i, j] -= system[i, p] * system[p, j]
    return log_det


@step
def _receive(
    state: MatrixReceivers, channel: Array, precoder: Array, k: int, noise: float
) -> float:
    """Fill the scratch for user k. Returns ln det U_k."""
    size, streams = state.signal.shape
    signal, filters, weighted = state.signal, state.filters, state.weighted
    powers = state.received[k * size * size :]
    for a in range(size):
        for d in range(streams):
            heard = 0j
            for m in range(len(channel)):
                heard += channel[m, a].conjugate() * get(precoder, m, k * streams + d)
            heard = heard if squared(heard) > SWITCHED_OFF * noise else 0j
            signal[a, d] = filters[a, size + d] = heard
    for a in range(size):
        for b in range(a, size):
            mean = (powers[a * size + a] + powers[b * size + b]) / 2
            entry = complex(powers[a * size + b] - mean, mean - powers[b * size + a])
            entry += mean if a == b else 0.0
            for d in range(streams):
                entry -= signal[a, d] * signal[b, d].conjugate()
            filters[a, b], filters[b, a] = entry, entry.conjugate()
    _eliminate(filters, 0.0, noise)
    for d in range(streams):
        for e in range(streams):
            weighted[d, e] = 0
            for a in range(size):
                weighted[d, e] += signal[a, d].conjugate() * filters[a, size + e]
        for a in range(size):
            weighted[d, streams + a] = filters[a, size + d].conjugate()
    return _eliminate(weighted, 1.0, 1.0)


@step
def _weigh(state: MatrixReceivers, channel: Array, right: Array, k: int, weight: float) -> float:
    """Write T_k as weights of user k's probes, and w_k Ĥ_kF_k to its columns. Returns tr T_k."""
    size, streams = state.signal.shape
    loads, trace = state.loads[k * size * size :], 0.0
    for a in range(size):
        for b in range(a, -1, -1):
            entry = 0j  # T_k[b, a]
            for d in range(streams):
                entry += state.filters[b, size + d] * state.weighted[d, streams + a] * weight
            if a == b:
                loads[a * size + a], trace = entry.real, trace + entry.real
            else:
                loads[b * size + a], loads[a * size + b] = 2 * entry.real, -2 * entry.imag
                loads[a * size + a] -= entry.real - entry.imag
                loads[b * size + b] -= entry.real - entry.imag
    for m in range(len(channel)):
        for d in range(streams):
            entry = 0j
            for a in range(size):
                entry += channel[m, a] * state.filters[a, size + d]
            put(right, m, k * streams + d, entry * weight)
    for i in range(size * size):
        state.served[k * size * size + i] = trace
    return trace


@step
def _iterate(
    known: Moments, state: MatrixReceivers, channels: Array, beams: Array, right: Array, goal: Goal
) -> int:
    previous = -np.inf
    for i in range(len(state.served)):
        state.served[i] = 1.0
    for updates in range(goal.max_iterations):
        adjoint(beams, state.rows)
        traces_with_gram(known.moments, state.rows, state.served, known.sums, state.received)
        objective = total_load = 0.0
        for k in range(len(channels)):
            objective += goal.weights[k] * _receive(state, channels[k], beams, k, goal.noise)
            total_load += _weigh(state, channels[k], right, k, goal.weights[k])
        if stalled(objective, previous, goal.tolerance):
            return updates
        previous = objective
        factor_sum(known.moments, state.loads, 0.0, total_load * goal.noise, known.system)
        solve(known.system, right)
        copy(right, beams)
        normalise(beams)
    return goal.max_iterations


@Kernel
def awamse_mimo_batch(
    estimates: Array,
    probed: Array,
    probed_cov: Array,
    precoders: Array,
    updates: Array,
    goal: Goal,
) -> None:
    """Improve `precoders` (R, M, K D). `probed` and `probed_cov` are the probes' virtual users."""
    realizations, users, antennas, size = estimates.shape
    columns = precoders.shape[2]
    known = new_moments(antennas, probed.shape[2])
    state = new_matrix_receivers(antennas, users, size, columns // users)
    beams, right = new_matrix(antennas, columns), new_matrix(antennas, columns)
    for r in range(realizations):
        load_realization(known, probed, probed_cov, r, goal.noise)
        pack(precoders[r], beams)
        updates[r] = _iterate(known, state, estimates[r], beams, right, goal)
        unpack(beams, precoders[r])
