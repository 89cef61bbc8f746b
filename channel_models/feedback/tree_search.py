"""The search of a `TreeCode`, compiled by Numba. Only a study that needs it imports this file.

Vectors are real, with each coordinate's real and imaginary part side by side, and an even number
of coordinates. A path is a component with a word for each stage so far, and s is their sum.
"""

from typing import Any

import numpy as np
from numba import njit
from numpy import ndarray

OPTIONS: dict[str, Any] = {
    "_nrt": False,  # nothing allocates, and without reference counts views of arrays are free
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
}
INLINED: dict[str, Any] = {"no_cpython_wrapper": True, "forceinline": True}
step = njit(**OPTIONS, **INLINED)

# Fits are dealt to so many groups. As that is no power of 2, a good word falls into many of them.
GROUPS = 72

Arrays = tuple[ndarray, ...]
Scaled = tuple[ndarray, ndarray, int]  # a component's scales, a stage's words, and their number


def search(
    targets: ndarray,
    components: ndarray,
    scales: ndarray,
    words: ndarray,
    sizes: ndarray,
    survivors: int,
) -> ndarray:
    """Return each sample's best path (N, 1 + S) by |xᴴs|² / ‖s‖²: a candidate, and its words.

    targets (N, C, 2D) are its coordinates x in the candidate components (N, C), whose scales are
    (J, S, 2D). words (2, S, 2D, ·) holds each stage's sizes[s] words as columns, and their squares.
    Only the `survivors` best paths of a stage go on to the next.
    """
    (count, candidates, width), size = targets.shape, words.shape[-1]
    most = max(survivors, candidates)
    space = (
        np.empty((2, most, width), np.float32),  # before and after a stage
        np.empty((2, most), np.int64),  # each sum's candidate, likewise
        np.empty((candidates, 3, size), np.float32),  # `_word_products`
        np.empty(width, np.float32),  # weights for `_combine`
        np.empty(most * size + GROUPS, np.float32),  # the fit of each path with each word
        np.empty(GROUPS, np.int32),  # the best of each group of these
        np.empty(survivors, np.float32),  # the best fits, falling
        np.empty((len(sizes), survivors, 2), np.int64),  # each survivor's parent, and its new word
    )
    chosen = np.empty((count, 1 + len(sizes)), np.int64)
    _search(targets, components, (scales, words, sizes), space, chosen)
    return chosen


@njit(cache=True, nogil=True, **OPTIONS)
def _search(
    targets: ndarray, components: ndarray, code: Arrays, space: Arrays, chosen: ndarray
) -> None:
    scales, words, sizes = code
    sums, roots, products, weights, fits, peaks, best, origins = space
    (count, candidates, width), stages = targets.shape, len(sizes)
    for n in range(count):
        alive, sums[0] = candidates, 0
        for path in range(alive):
            roots[0, path] = path
        for stage in range(stages):
            now, size, book = stage % 2, sizes[stage], words[0, stage]
            kept = len(best) if stage < stages - 1 else 1
            best[:], origins[stage] = -1, 0
            products[:, 2, 0] = -1  # not yet computed
            for path in range(alive):
                tried = roots[now, path]
                x, known = targets[n, tried], products[tried]
                scaled = scales[components[n, tried], stage], book, size
                if known[2, 0] < 0:
                    _word_products(x, scaled, words[1, stage], weights, known)
                _fits(x, sums[now, path], scaled, known, weights, fits[path * size :])
            _select(fits, alive * size, size, peaks, best[:kept], origins[stage])
            alive = min(kept, alive * size)
            for path in range(alive):
                parent, word = origins[stage, path, 0], origins[stage, path, 1]
                tried = roots[1 - now, path] = roots[now, parent]
                scale = scales[components[n, tried], stage]
                for d in range(width):
                    sums[1 - now, path, d] = sums[now, parent, d] + scale[d] * book[d, word]
        chosen[n, 0] = roots[stages % 2, 0]
        trace_back(origins, chosen[n, 1:])


@step
def _word_products(
    x: ndarray, scaled: Scaled, squares: ndarray, weights: ndarray, out: ndarray
) -> None:
    """Write Re xᴴw, Im xᴴw and ‖w‖² for each scaled word w."""
    scale, book, size = scaled
    for d in range(len(x)):
        weights[d] = x[d] * scale[d]
    _combine(weights, book, size, out[0])
    for d in range(0, len(x), 2):
        weights[d], weights[d + 1] = -weights[d + 1], weights[d]
    _combine(weights, book, size, out[1])
    for d in range(len(x)):
        weights[d] = scale[d] * scale[d]
    _combine(weights, squares, size, out[2])


@step
def _fits(
    x: ndarray, s: ndarray, scaled: Scaled, products: ndarray, weights: ndarray, out: ndarray
) -> None:
    """Write |xᴴc|² / ‖c‖² of c = s + w, for each scaled word w."""
    scale, book, size = scaled
    real = imaginary = norm = np.float32(0)
    for d in range(len(x)):
        weights[d] = np.float32(2) * s[d] * scale[d]
        real += x[d] * s[d]
        norm += s[d] * s[d]
    for d in range(len(x) // 2):
        imaginary += x[2 * d] * s[2 * d + 1] - x[2 * d + 1] * s[2 * d]
    _combine(weights, book, size, out)
    for word in range(size):
        a, b = real + products[0, word], imaginary + products[1, word]
        out[word] = (a * a + b * b) / max(norm + out[word] + products[2, word], np.float32(1e-12))


@step
def _combine(weights: ndarray, rows: ndarray, size: int, out: ndarray) -> None:
    """Write weights @ rows, four rows at a time to keep the sums in registers."""
    for word in range(size):
        out[word] = 0
    for four in range(len(weights) // 4):
        d = 4 * four
        a, b, c, e = weights[d], weights[d + 1], weights[d + 2], weights[d + 3]
        if a == 0 and b == 0 and c == 0 and e == 0:  # a stage leaves weak coordinates alone
            continue
        for word in range(size):
            first = a * rows[d, word] + b * rows[d + 1, word]
            out[word] += first + c * rows[d + 2, word] + e * rows[d + 3, word]


@step
def _select(
    fits: ndarray, count: int, size: int, peaks: ndarray, best: ndarray, origins: ndarray
) -> None:
    """Write the best of the first `count` fits, `size` for each path, with their paths and words.

    Sorting is slow, as no branch of it can be predicted. If n groups reach some fit, the n best
    do too, so only the few that reach it are sorted.
    """
    keys = fits.view(np.int32)  # in the same order, and compared many at a time
    keys[count : count + GROUPS], peaks[:], floor = -1, -1, np.int32(0)
    for first in range(0, count, GROUPS):
        row = keys[first:]
        for group in range(GROUPS):
            peaks[group] = max(peaks[group], row[group])
    for peak in peaks:
        reached = np.int32(0)
        for other in range(GROUPS):
            reached = np.int32(reached + np.int32(peaks[other] >= peak))
        floor = max(floor, np.int32(peak * (reached >= len(best))))
    for group in range(GROUPS):
        if peaks[group] >= floor:
            for at in range(group, count, GROUPS):
                if keys[at] >= floor and fits[at] > best[-1]:
                    insert(best, origins, len(best), fits[at], at // size, at % size)


@step
def insert(best: ndarray, origins: ndarray, count: int, fit: float, path: int, word: int) -> None:
    """Put a fit among the first `count`, in place of the smallest."""
    at = count - 1
    while at and best[at - 1] < fit:
        best[at] = best[at - 1]
        origins[at, 0], origins[at, 1] = origins[at - 1, 0], origins[at - 1, 1]
        at -= 1
    best[at], origins[at, 0], origins[at, 1] = fit, path, word


@step
def trace_back(origins: ndarray, out: ndarray) -> None:
    """Write the best path's choice at each stage, from the survivors' parents and choices."""
    path = 0
    for stage in range(len(origins) - 1, -1, -1):
        path, out[stage] = origins[stage, path, 0], origins[stage, path, 1]
