"""Sums over channel samples h = ĥ + e, in single or double precision, with a noise of 1.

V is the number of lanes at that precision. All realizations share the errors e, which are stored
twice: Pᴴe wants the samples in the lanes, and the sums over samples want the antennas there.
"""

from typing import NamedTuple

import numpy as np

from precoders.compiler.decorators import allocator, inlined, step
from precoders.compiler.machine import REGISTER_BYTES
from precoders.compiler.simd import (
    add_product,
    add_real_product,
    conj,
    get,
    load,
    put,
    real,
    store,
    zero,
)
from precoders.kernels.tiles import TILE, Array, adjoint_tile, store_tile


class ErrorSamples(NamedTuple):
    """The N error samples of each of K users, in both layouts."""

    by_sample: Array  # (K, N / V, M, 2, V), with M padded to an even number
    by_antenna: Array  # (K, M / V, N, 2, V), with an even number of panels


class SampleTerms(NamedTuple):
    """Scratch for one realization's terms, in the precision of the samples."""

    precoder: Array  # M × K: the columns that are switched on, side by side
    offsets: Array  # K × K: ĥ_kᴴp_j for those columns
    effective: Array  # a panel of K rows: p_jᴴe for V samples
    terms: Array  # K × N, twice: row 2k holds t + i SINR, and row 2k + 1 holds u g*


@allocator
def lay_out(draws: Array) -> ErrorSamples:
    """Copy complex errors (K, N, M) into both layouts, in their own precision."""
    (users, count, antennas), width = draws.shape, 2 * REGISTER_BYTES // draws.itemsize
    dtype, panel_pairs = type(draws[0, 0, 0].real), (antennas - 1) // (2 * width) + 1
    by_sample = np.zeros(
        (users, (count - 1) // width + 1, antennas + antennas % 2, 2, width), dtype
    )
    by_antenna = np.zeros((users, 2 * panel_pairs, count, 2, width), dtype)
    for k in range(users):
        _pack_twice(draws[k], by_sample[k], by_antenna[k])
    return ErrorSamples(by_sample, by_antenna)


@step
def _pack_twice(draws: Array, by_sample: Array, by_antenna: Array) -> None:
    for n in range(draws.shape[0]):
        for m in range(draws.shape[1]):
            put(by_sample, m, n, draws[n, m])
            put(by_antenna, n, m, draws[n, m])


@inlined
def _one_beam(beams: Array, lane: int, errors: Array, out: Array, row: int) -> None:
    """A row of PᴴE, for a beam that fills no tile. Eight sums keep the pace of one."""
    s0 = s1 = s2 = s3 = zero(errors)
    for m in range(0, len(errors), 2):
        a, b = get(beams, m, lane), get(beams, m + 1, lane)
        x, y = load(errors, m), load(errors, m + 1)
        s0, s1 = add_product(s0, a.real, x), add_product(s1, a.imag, x)
        s2, s3 = add_product(s2, b.real, y), add_product(s3, b.imag, y)
    store(out, row, add_product(s0 + s2, s1 + s3, -1j))


@step
def weigh_samples(errors: Array, k: int, own: int, columns: int, scratch: SampleTerms) -> None:
    """User k's terms for each sample, where its beam is column `own` of the first `columns`."""
    effective, width = scratch.effective, scratch.effective.shape[2]
    tiled = columns - columns % TILE
    for p in range(len(errors)):
        panel = errors[p]
        for j in range(0, tiled, TILE):
            beams = scratch.precoder[j // width]
            store_tile(effective, j, adjoint_tile(beams, j % width, panel, len(panel)))
        for j in range(tiled, columns):
            _one_beam(scratch.precoder[j // width], j % width, panel, effective, j)
        interference = real(zero(effective)) + 1.0
        for j in range(columns):
            if j != own:
                line = conj(load(effective, j)) + get(scratch.offsets, k, j)
                interference = add_real_product(interference, line, line)
        signal = conj(load(effective, own)) + get(scratch.offsets, k, own)
        strength = add_real_product(real(zero(effective)), signal, signal)
        sinr = strength / interference
        store(scratch.terms[p], 2 * k, sinr / (interference + strength) + 1j * sinr)
        store(scratch.terms[p], 2 * k + 1, signal / interference)


@step
def sum_terms(terms: Array, k: int, count: int) -> tuple[float, float, complex]:
    """Σ ln(1 + SINR), Σ t and Σ u g* over user k's samples."""
    rate, total_load, total_gain, width = 0.0, 0.0, 0j, terms.shape[3]
    ratio = 1.0  # one logarithm serves many samples
    for p in range(len(terms)):
        for lane in range(min(width, count - p * width)):
            term = get(terms[p], 2 * k, lane)
            ratio *= 1.0 + term.imag
            total_load += term.real
            total_gain += get(terms[p], 2 * k + 1, lane)
            if ratio > 1e150:
                rate, ratio = rate + np.log(ratio), 1.0
    return rate + np.log(ratio), total_load, total_gain


@step
def sum_errors(errors: Array, terms: Array, k: int, out: Array) -> None:
    """The rows Σ u g* e and Σ t e, over user k's errors by antenna."""
    count, width = errors.shape[1], errors.shape[3]
    for p in range(0, len(errors), 2):
        gained = more_gained = loaded = more_loaded = zero(errors)
        for q in range(len(terms)):
            first, second, given = errors[p, q * width :], errors[p + 1, q * width :], terms[q]
            for n in range(min(width, count - q * width)):
                t, gain = get(given, 2 * k, n).real, get(given, 2 * k + 1, n)
                a, b = load(first, n), load(second, n)
                gained, more_gained = (
                    add_product(gained, gain, a),
                    add_product(more_gained, gain, b),
                )
                loaded, more_loaded = add_product(loaded, t, a), add_product(more_loaded, t, b)
        store(out[p], 0, gained)
        store(out[p], 1, loaded)
        store(out[p + 1], 0, more_gained)
        store(out[p + 1], 1, more_loaded)
