"""The search of a `PathCode`, compiled by Numba. Only a study that needs it imports this file.

A complex array has its real and its imaginary part on an axis of 2. For the target v_f and the sum
c_f of a candidate's terms so far, the search keeps `along` = v_fᴴc_f and `norms` = ‖c_f‖², and
for every beam b the products bᴴv_f and bᴴc_f. No step then touches the antennas.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy import ndarray

from channel_models.feedback.tree_search import OPTIONS, insert, step, trace_back

SHORTLIST = 32  # beams for which a candidate's delay patterns are tried
TINY = np.float32(1e-12)

Added = tuple[ndarray, ndarray]  # the pattern (2, F) and the phase (2,) of a new term


class Tables(NamedTuple):
    """A `PathCode` of B beams and S terms, in the form that the search reads."""

    gram: ndarray  # (B, 2, B): bᴴa in the row of beam a
    patterns: ndarray  # (S, 2, F, ·): the patterns of each term, as columns
    sizes: ndarray  # (S,): how many patterns each term has
    powers: ndarray  # (S, ·): their squared norms
    alphabet: ndarray  # (2, phases)


def search(products: ndarray, code: Tables, survivors: int) -> ndarray:
    """Return the beam, the pattern and the phase (N, S, 3) of each term.

    `products` (N, 2, F, B) holds bᴴv_f. The `survivors` best candidates go on to the next term.
    """
    (count, _, subcarriers, beams), (terms, width) = products.shape, code.powers.shape
    listed = min(SHORTLIST, beams)
    space = (
        np.empty((2, survivors, 2, subcarriers, beams), np.float32),  # bᴴc, before and after a term
        np.empty((2, survivors, 3, subcarriers), np.float32),  # along and norms, likewise
        np.empty((2, subcarriers, beams), np.float32),  # the slope of the SGCS along each beam
        np.empty(beams, np.float32),  # its energy
        np.empty((3, width), np.float32),  # its product with each pattern
        np.empty((3, subcarriers), np.float32),  # along and norms with a trial term
        np.empty(listed, np.float32),  # the shortlist's energies, falling
        np.empty((listed, 2), np.int64),
        np.empty(survivors, np.float32),  # the best SGCS, falling
        np.empty((terms, survivors, 2), np.int64),  # each survivor's parent, and its new term
    )
    chosen = np.empty((count, terms), np.int64)
    _search(products, code, space, chosen)
    return np.stack(np.unravel_index(chosen, (beams, width, code.alphabet.shape[1])), -1)


@njit(cache=True, nogil=True, **OPTIONS)
def _search(products: ndarray, code: Tables, space: tuple[ndarray, ...], chosen: ndarray) -> None:
    sums, states, slopes, energies, matches, trial, strongest, shortlist, best, origins = space
    (terms, width), phases = code.powers.shape, code.alphabet.shape[1]
    for n in range(len(products)):
        target, alive = products[n], 1
        sums[0, 0], states[0, 0] = 0, 0
        for term in range(terms):
            now, book = term % 2, code.patterns[term]
            kept = len(best) if term < terms - 1 else 1
            best[:], origins[term] = -1, 0
            for parent in range(alive):
                total, state = sums[now, parent], states[now, parent]
                stiffness = _slopes(target, total, state, term == 0, slopes, energies)
                strongest[:] = -1
                for beam in range(len(energies)):
                    if energies[beam] > strongest[-1]:
                        insert(strongest, shortlist, len(strongest), energies[beam], beam, 0)
                for beam in shortlist[:, 0]:
                    pattern = phase = 0
                    if term:  # the first term's pattern and phase would only turn the subcarriers
                        pattern, phase = _best_pattern(slopes, beam, stiffness, code, term, matches)
                    added = book[:, :, pattern], code.alphabet[:, phase]
                    fit = _extend(target, total, state, beam, added, trial)
                    if fit > best[kept - 1]:
                        number = (beam * width + pattern) * phases + phase
                        insert(best, origins[term], kept, fit, parent, number)
            alive = min(kept, alive * len(strongest))
            for child in range(alive):
                parent, number = origins[term, child, 0], origins[term, child, 1]
                beam, total = number // phases // width, sums[now, parent]
                added = book[:, :, number // phases % width], code.alphabet[:, number % phases]
                _extend(target, total, states[now, parent], beam, added, states[1 - now, child])
                _add(total, code.gram[beam], added, sums[1 - now, child])
        trace_back(origins, chosen[n])


@step
def _slopes(
    target: ndarray, total: ndarray, state: ndarray, is_first: bool, out: ndarray, energies: ndarray
) -> Any:
    """Write the SGCS's slope along each beam and its energy, and return the mean curvature."""
    energies[:] = 0
    stiffness = np.float32(0)
    for f in range(state.shape[1]):
        norm = max(state[2, f], TINY)
        a, b = state[0, f] / norm + np.float32(is_first), state[1, f] / norm
        weight = (state[0, f] * state[0, f] + state[1, f] * state[1, f]) / norm / norm
        stiffness += weight
        real, imaginary, x, y = target[0, f], target[1, f], total[0, f], total[1, f]
        out_real, out_imaginary = out[0, f], out[1, f]
        for beam in range(len(energies)):
            p = a * real[beam] - b * imaginary[beam] - weight * x[beam]
            q = a * imaginary[beam] + b * real[beam] - weight * y[beam]
            out_real[beam], out_imaginary[beam] = p, q
            energies[beam] += p * p + q * q
    return stiffness / np.float32(state.shape[1])


@step
def _best_pattern(
    slopes: ndarray, beam: int, stiffness: Any, code: Tables, term: int, matches: ndarray
) -> tuple[int, int]:
    """Return the pattern and the phase that promise most on a beam, to second order."""
    book, size, alphabet = code.patterns[term], code.sizes[term], code.alphabet
    real, imaginary, gains = matches[0], matches[1], matches[2]
    real[:], imaginary[:] = 0, 0
    for f in range(slopes.shape[1]):
        p, q, x, y = slopes[0, f, beam], slopes[1, f, beam], book[0, f], book[1, f]
        for at in range(size):
            real[at] += x[at] * p + y[at] * q
            imaginary[at] += x[at] * q - y[at] * p
    for at in range(size):
        length = np.sqrt(real[at] * real[at] + imaginary[at] * imaginary[at])
        gains[at] = length + length - stiffness * code.powers[term, at]
    pattern, phase, most, nearest = 0, 0, gains[0], real[0] * np.float32(0) - np.float32(1)
    for at in range(size):
        if gains[at] > most:
            pattern, most = at, gains[at]
    for at in range(alphabet.shape[1]):
        match = alphabet[0, at] * real[pattern] + alphabet[1, at] * imaginary[pattern]
        if match > nearest:
            phase, nearest = at, match
    return pattern, phase


@step
def _extend(
    target: ndarray, total: ndarray, state: ndarray, beam: int, added: Added, out: ndarray
) -> Any:
    """Write `along` and `norms` with one more term, and return the SGCS summed over the band."""
    fit = np.float32(0)
    for f in range(state.shape[1]):
        x, y = _coefficient(added, f)
        p, q = target[0, f, beam], target[1, f, beam]
        a, b = state[0, f] + x * p + y * q, state[1, f] + y * p - x * q
        overlap = x * total[0, f, beam] + y * total[1, f, beam]
        norm = state[2, f] + overlap + overlap + x * x + y * y
        out[0, f], out[1, f], out[2, f] = a, b, norm
        fit += (a * a + b * b) / max(norm, TINY)
    return fit


@step
def _add(total: ndarray, row: ndarray, added: Added, out: ndarray) -> None:
    """Write bᴴc for every beam b, with one more term in c."""
    for f in range(total.shape[1]):
        x, y = _coefficient(added, f)
        for beam in range(total.shape[2]):
            out[0, f, beam] = total[0, f, beam] + x * row[0, beam] - y * row[1, beam]
        for beam in range(total.shape[2]):
            out[1, f, beam] = total[1, f, beam] + x * row[1, beam] + y * row[0, beam]


@step
def _coefficient(added: Added, f: int) -> tuple[float, float]:
    pattern, turn = added
    x, y = pattern[0, f], pattern[1, f]
    return x * turn[0] - y * turn[1], x * turn[1] + y * turn[0]
