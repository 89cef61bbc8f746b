"""P ← (Σ_k ⟨t_k h_kh_kᴴ⟩ + λI)⁻¹ [⟨w_k u_k g_k* h_k⟩], with channels scaled to a noise of 1."""

from typing import NamedTuple

import numpy as np

from precoders.kernels.compiler import Kernel, step
from precoders.kernels.hermitian import new_hermitian
from precoders.kernels.machine import REGISTER_BYTES
from precoders.kernels.matrices import column_products, new_matrix, new_row, pack, scale, unpack
from precoders.kernels.samples import (
    Layouts,
    Scratch,
    add_outer_products,
    centre,
    sum_right_side,
    sum_terms,
    take_outer_products,
    weigh_samples,
)
from precoders.kernels.simd import get, put
from precoders.kernels.tiles import Array
from precoders.kernels.wmmse import solve_by_bisection, solve_in_closed_form, stalled


class State(NamedTuple):
    precoder: Array
    system: Array
    shifted: Array  # scratch for the bisection
    trial: Array  # likewise
    shares: Array  # row of ‖p_k‖²
    columns: Array  # each user's column in the scratch precoder, or −1 if switched off
    loads: Array  # w_k ⟨t_k⟩


@step
def _gather_beams(state: State, weights: Array, fade: float, beams: Array) -> int:
    """Copy the columns whose power is above `fade` to the samples' precision; count them."""
    column_products(state.precoder, state.precoder, state.shares)
    count = 0
    for k in range(len(weights)):
        state.columns[k] = -1
        if get(state.shares, 0, k).real > fade:
            for m in range(beams.shape[1]):
                put(beams, m, count, get(state.precoder, m, k))
            state.columns[k] = count
            count += 1
    return count


@step
def _iterate(
    samples: Layouts,
    scratch: Scratch,
    state: State,
    peak_snr: float,
    weights: Array,
    max_iterations: int,
    tolerance: float,
    bisection: bool,
) -> int:
    count, epsilon = len(scratch.weighted), np.finfo(scratch.weighted.dtype).eps
    previous = -np.inf
    for updates in range(max_iterations):
        served = _gather_beams(state, weights, epsilon**3 / max(peak_snr, 1.0), scratch.precoder)
        objective = total_load = 0.0
        for k in range(len(weights)):
            if state.columns[k] >= 0:
                weigh_samples(samples, k, state.columns[k], served, scratch)
                rate, load = sum_terms(scratch.terms, k, count)
                objective += weights[k] * rate / count
                state.loads[k] = weights[k] * load / count
                total_load += state.loads[k]
        if stalled(objective, previous, tolerance):
            return updates
        previous = objective
        scale(state.precoder, 0.0, state.precoder)
        for k in range(len(weights)):
            if state.columns[k] >= 0:
                sum_right_side(samples, k, weights[k] / count, scratch, state.precoder)
                # The heaviest step is left out where it would vanish in the rounding of λ.
                if state.loads[k] * peak_snr > 100 * epsilon * total_load:
                    add_outer_products(samples, k, weights[k] / count, scratch)
        take_outer_products(scratch.outer, state.system)
        if bisection:
            solve_by_bisection(state.system, state.precoder, state.shifted, state.trial)
        else:
            solve_in_closed_form(state.system, total_load, state.precoder)
    return max_iterations


@Kernel
def siwmmse_batch(
    estimates: Array,
    precoders: Array,
    updates: Array,
    peak_snr: Array,
    errors: Layouts,
    samples: Layouts,
    scratch: Scratch,
    weights: Array,
    max_iterations: int,
    tolerance: float,
    bisection: bool,
) -> None:
    realizations, antennas, users = estimates.shape
    state = State(
        new_matrix(antennas, users),
        new_hermitian(antennas),
        new_hermitian(antennas),
        new_matrix(antennas, users),
        new_row(users),
        np.zeros(users, np.int64),
        np.zeros(users),
    )
    for r in range(realizations):
        centre(errors, estimates[r], samples, scratch.row)
        pack(precoders[r], state.precoder)
        updates[r] = _iterate(
            samples, scratch, state, peak_snr[r], weights, max_iterations, tolerance, bisection
        )
        unpack(state.precoder, precoders[r])


def lay_out(errors: Array, precision: type[np.floating]) -> tuple[Layouts, Layouts, Scratch]:
    """Error samples (K, N, M) in both layouts, then room for the samples, then the scratch."""
    users, count, antennas = errors.shape
    width = REGISTER_BYTES // np.dtype(precision).itemsize

    def lines(*shape: int) -> Array:
        size = int(np.prod(shape)) * 2 * width
        memory = np.zeros(size + width, precision)
        skip = -memory.ctypes.data % REGISTER_BYTES // memory.itemsize
        return memory[skip : skip + size].reshape(*shape, 2, width)

    def into_panels(matrices: Array, panels: int) -> Array:
        out = lines(users, panels, matrices.shape[1])
        for p in range(panels):
            columns = matrices[..., p * width : (p + 1) * width]
            out[:, p, :, 0, : columns.shape[2]] = columns.real
            out[:, p, :, 1, : columns.shape[2]] = columns.imag
        return out

    sample_panels, user_panels = -(-count // width), -(-users // width)
    panel_pairs = -(-antennas // (2 * width))
    layouts = into_panels(errors.mT, sample_panels), into_panels(errors, 2 * panel_pairs)
    scratch = Scratch(
        precoder=lines(user_panels, antennas),
        effective=lines(user_panels * width),
        terms=lines(sample_panels, 2 * users),
        weighted=lines(count),
        outer=lines(panel_pairs, panel_pairs * 2 * width),
        row=lines(2 * panel_pairs, 1),
    )
    return Layouts(*layouts), Layouts(*(lines(*layout.shape[:3]) for layout in layouts)), scratch
