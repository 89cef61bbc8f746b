"""P ← (Σ_k ⟨t_k h_kh_kᴴ⟩ + λI)⁻¹ [⟨w_k u_k g_k* h_k⟩], with channels scaled to a noise of 1.

With h = ĥ + e and v = ⟨t⟩ĥ/2 + ⟨t e⟩, the mean ⟨t hhᴴ⟩ is ĥvᴴ + vĥᴴ + ⟨t eeᴴ⟩. The last term is the
heavy one, and realizations differ only in its t. So they go in step and share a table of the eeᴴ.
"""

from typing import NamedTuple

import numpy as np

from precoders.compiler.decorators import Kernel, allocator, step
from precoders.compiler.machine import REGISTER_BYTES
from precoders.compiler.simd import WIDTH, get, load, put, store
from precoders.kernels.goal import Goal
from precoders.kernels.hermitian import new_hermitian, trace
from precoders.kernels.matrices import (
    adjoint_product,
    column_products,
    new_matrix,
    new_row,
    pack,
    panels_for,
    scale,
    unpack,
)
from precoders.kernels.outer_products import (
    add_from_table,
    add_outer_products,
    tabulate,
    take_outer_products,
)
from precoders.kernels.samples import (
    ErrorSamples,
    SampleTerms,
    lay_out,
    sum_errors,
    sum_terms,
    weigh_samples,
)
from precoders.kernels.tiles import Array
from precoders.kernels.wmmse import solve_by_bisection, solve_in_closed_form, stalled

TOO_COARSE = -1  # in `updates`: this realization needs a higher precision
# A larger table would come from memory, more slowly than its entries can be computed.
_LARGEST_TABLE_BYTES = 2**23
_IN_STEP = 128  # realizations


class Systems(NamedTuple):
    """The linear systems of realizations that iterate together, one along each first axis."""

    estimates: Array
    mean_rows: Array  # the same as K × M, in the samples' precision
    precoders: Array  # between two solves, the right sides
    outer: Array  # Σ_k w_k ⟨t_k h_kh_kᴴ⟩
    loads: Array  # (K, places, N): w_k t_k / N
    heavy: Array  # (K, places): whether ⟨t eeᴴ⟩ is wanted
    total_loads: Array
    objectives: Array
    members: Array  # scratch list of places


class Sums(NamedTuple):
    """One realization's sums over the samples, and scratch for its solve."""

    samples: SampleTerms
    system: Array
    shifted: Array  # for the bisection
    trial: Array  # likewise
    products: Array  # K × K: ĤᴴP
    shares: Array  # row of ‖p_k‖²
    columns: Array  # each user's column in the scratch precoder, or −1 if switched off
    loads: Array  # w_k ⟨t_k⟩
    gains: Array  # w_k ⟨u_k g_k*⟩
    error_sums: Array  # 2 × M
    pairs: Array  # 2K × M: ĥ_k and v_k
    swapped: Array  # v_k and ĥ_k
    wanted: Array  # 2K: 1 for the pairs that count
    weighted: Array


@allocator
def _new_systems(errors: ErrorSamples, places: int, antennas: int) -> Systems:
    users, panels, count, _, width = errors.by_antenna.shape
    dtype, rows = errors.by_antenna.dtype, panels_for(antennas) * WIDTH
    return Systems(
        np.zeros((places, panels_for(users), rows, 2, WIDTH)),
        np.zeros((places, panels, users, 2, width), dtype),
        np.zeros((places, panels_for(users), rows, 2, WIDTH)),
        np.zeros((places, panels // 2, rows, 2, width), dtype),
        np.zeros((users, places, count), dtype),
        np.zeros((users, places)),
        np.zeros(places),
        np.zeros(places),
        np.zeros(places, np.int64),
    )


@allocator
def _new_sums(errors: ErrorSamples, antennas: int) -> Sums:
    users, panels, count, _, width = errors.by_antenna.shape
    dtype, user_panels = errors.by_antenna.dtype, (users + width - 1) // width
    scratch = SampleTerms(
        np.zeros((user_panels, antennas + 1, 2, width), dtype),
        np.zeros((user_panels, users, 2, width), dtype),
        np.zeros((users, 2, width), dtype),
        np.zeros((errors.by_sample.shape[1], 2 * users, 2, width), dtype),
    )
    return Sums(
        scratch,
        new_hermitian(antennas),
        new_hermitian(antennas),
        new_matrix(antennas, users),
        new_matrix(users, users),
        new_row(users),
        np.zeros(users, np.int64),
        np.zeros(users),
        np.zeros(users, np.complex128),
        np.zeros((panels, 2, 2, width), dtype),
        np.zeros((panels, 2 * users, 2, width), dtype),
        np.zeros((panels, 2 * users, 2, width), dtype),
        np.zeros(2 * users, dtype),
        np.zeros((max(count, 2 * users), 2, width), dtype),
    )


@step
def _gather_beams(estimates: Array, precoder: Array, fade: float, sums: Sums) -> int:
    """Copy the columns whose power is above `fade` to the samples' precision; count them."""
    column_products(precoder, precoder, sums.shares)
    adjoint_product(estimates, precoder, sums.products)
    beams, users, count = sums.samples.precoder, len(sums.columns), 0
    for j in range(users):
        sums.columns[j] = -1
        if get(sums.shares, 0, j).real > fade:
            for m in range(beams.shape[1] - 1):
                put(beams, m, count, get(precoder, m, j))
            for k in range(users):
                put(sums.samples.offsets, k, count, get(sums.products, k, j))
            sums.columns[j] = count
            count += 1
    return count


@step
def _weigh(errors: ErrorSamples, served: int, weights: Array, sums: Sums) -> tuple[float, float]:
    """The objective and Σ w_k ⟨t_k⟩. Leaves each sample's terms in the scratch."""
    count, objective, total_load = errors.by_antenna.shape[2], 0.0, 0.0
    for k in range(len(weights)):
        sums.loads[k] = 0.0
        if sums.columns[k] >= 0:
            weigh_samples(errors.by_sample[k], k, sums.columns[k], served, sums.samples)
            rate, total, gain = sum_terms(sums.samples.terms, k, count)
            share = weights[k] / count
            sums.loads[k], sums.gains[k] = total * share, gain * share
            objective += rate * share
            total_load += sums.loads[k]
    return objective, total_load


@step
def _sum_light_terms(
    errors: Array, weights: Array, sums: Sums, means: Array, right: Array, outer: Array
) -> None:
    """The right sides, and Σ ĥvᴴ + vĥᴴ over the wanted users."""
    scale(right, 0.0, right)
    for k in range(len(weights)):
        if sums.columns[k] >= 0:
            share = weights[k] / errors.shape[2]
            sum_errors(errors[k], sums.samples.terms, k, sums.error_sums)
            for p in range(len(means)):
                mean, rows = load(means[p], k), sums.error_sums[p]
                store(rows, 0, load(rows, 0) * share + mean * sums.gains[k])
                v = load(rows, 1) * share + mean * (sums.loads[k] / 2)
                store(sums.pairs[p], 2 * k, mean)
                store(sums.pairs[p], 2 * k + 1, v)
                store(sums.swapped[p], 2 * k, v)
                store(sums.swapped[p], 2 * k + 1, mean)
            for m in range(right.shape[1]):
                put(right, m, k, get(sums.error_sums, 0, m))
    add_outer_products(sums.pairs, sums.swapped, sums.wanted, sums.weighted, outer)


@step
def _measure(
    errors: ErrorSamples, systems: Systems, i: int, sums: Sums, snr: float, goal: Goal
) -> bool:
    """Set up the system of place i but for ⟨t eeᴴ⟩. False if its iteration has stalled."""
    epsilon, precoder = np.float64(np.finfo(systems.loads.dtype).eps), systems.precoders[i]
    weights, _, tolerance, _ = goal
    fade = epsilon * epsilon * epsilon / max(snr, 1.0)
    served = _gather_beams(systems.estimates[i], precoder, fade, sums)
    objective, total_load = _weigh(errors, served, weights, sums)
    if stalled(objective, systems.objectives[i], tolerance):
        return False
    systems.objectives[i], systems.total_loads[i] = objective, total_load
    for k in range(len(weights)):
        # A user's outer products are left out where they would vanish in the rounding of λ.
        counts = 1.0 if sums.loads[k] * snr > 100 * epsilon * total_load else 0.0
        systems.heavy[k, i] = sums.wanted[2 * k] = sums.wanted[2 * k + 1] = counts
        loads = systems.loads[k, i]
        share = weights[k] / len(loads)
        for n in range(len(loads) if counts else 0):
            loads[n] = get(sums.samples.terms, 2 * k, n).real * share
    _sum_light_terms(
        errors.by_antenna, weights, sums, systems.mean_rows[i], precoder, systems.outer[i]
    )
    return True


@step
def _sum_heavy_terms(errors: Array, table: Array, systems: Systems, weighted: Array) -> None:
    for k in range(len(errors)):
        count = 0
        for i in range(len(systems.members)):
            if systems.heavy[k, i]:
                systems.heavy[k, i], systems.members[count] = 0.0, i
                count += 1
                if not len(table):
                    rows = errors[k]
                    add_outer_products(rows, rows, systems.loads[k, i], weighted, systems.outer[i])
        if len(table):
            add_from_table(table[k], systems.loads[k], systems.members[:count], systems.outer)


@step
def _solve(systems: Systems, i: int, sums: Sums, bisection: bool, largest_snr: float) -> bool:
    """False if λ is lost in the rounding of the system."""
    take_outer_products(systems.outer[i], sums.system)
    if bisection:
        multiplier = solve_by_bisection(sums.system, systems.precoders[i], sums.shifted, sums.trial)
        return not trace(sums.system) > largest_snr * multiplier
    solve_in_closed_form(sums.system, systems.total_loads[i], systems.precoders[i])
    return True


@Kernel
def siwmmse_batch(
    estimates: Array,
    precoders: Array,
    updates: Array,
    peak_snr: Array,
    draws: Array,
    largest_snr: float,
    goal: Goal,
    bisection: bool,
) -> None:
    """Improve the unit-norm `precoders` (R, M, K) in place, and count their `updates` (R,).

    `draws` are the errors (K, N, M), in the precision of the sums over samples.
    `largest_snr` is the largest tr A / λ that this precision allows.
    """
    realizations, antennas, users = estimates.shape
    errors = lay_out(draws)
    rows, sums = errors.by_antenna, _new_sums(errors, antennas)
    pairs, count, width = rows.shape[1] // 2, rows.shape[2], rows.shape[4]
    strips = panels_for(antennas) * WIDTH // 2
    # The sizes alone decide, so that a realization's result does not depend on its batch.
    tabled = users * pairs * strips * count * 4 * REGISTER_BYTES <= _LARGEST_TABLE_BYTES
    table = np.empty((users * tabled, pairs, strips, 2 * count, 2, width), rows.dtype)
    for k in range(len(table)):
        tabulate(rows[k], sums.error_sums, table[k])
    places = max(1, min(realizations, _IN_STEP * tabled))
    systems = _new_systems(errors, places, antennas)
    for first in range(0, realizations, places):
        size = min(places, realizations - first)
        for i in range(size):
            pack(estimates[first + i], systems.estimates[i])
            pack(precoders[first + i], systems.precoders[i])
            for k in range(users):
                for m in range(antennas):
                    put(systems.mean_rows[i], k, m, estimates[first + i, m, k])
            systems.objectives[i], updates[first + i] = -np.inf, 0
        done, snr = updates[first : first + size], peak_snr[first:]
        for update in range(goal.max_iterations):
            going = False
            for i in range(size):
                if done[i] == update and _measure(errors, systems, i, sums, snr[i], goal):
                    done[i], going = update + 1, True
            if not going:
                break
            _sum_heavy_terms(rows, table, systems, sums.weighted)
            for i in range(size):
                if done[i] > update and not _solve(systems, i, sums, bisection, largest_snr):
                    done[i] = TOO_COARSE
        for i in range(size):
            if done[i] != TOO_COARSE:
                unpack(systems.precoders[i], precoders[first + i])
