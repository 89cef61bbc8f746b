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


def search(
    targets: ndarray,
    components: ndarray,
    scales: ndarray,
    words: ndarray,
    sizes: ndarray,
    survivors: int,
) -> ndarray:
    """For each sample the path (1 + S,) of the best fit |xᴴs|² / ‖s‖²: a candidate, then words.

    targets (N, C, 2D) are its coordinates x in the candidate components (N, C), whose scales are
    (J, S, 2D). words (2, S, 2D, ·) holds each stage's sizes[s] words as columns, and their squares.
    Only the `survivors` best paths of a stage go on to the next.
    """
    (count, candidates, width), fields, size = targets.shape, 1 + len(sizes), words.shape[-1]
    most = max(survivors, candidates)
    space = (
        np.empty((2, most, width), np.float32),  # sums, before and after a stage
        np.empty((2, most, fields), np.int64),  # paths, likewise
        np.empty((candidates, 3, size), np.float32),  # `_word_products`
        np.empty(width, np.float32),  # weights for `_combine`
        np.empty(size, np.float32),  # one path's fits
        np.empty(survivors, np.float32),  # the best fits, falling
        np.empty((survivors, 2), np.int64),  # the path and the word that each came from
    )
    chosen = np.empty((count, fields), np.int64)
    _search(targets, components, scales, words, sizes, space, chosen)
    return chosen


@njit(cache=True, nogil=True, **OPTIONS)
def _search(
    targets: ndarray,
    components: ndarray,
    scales: ndarray,
    words: ndarray,
    sizes: ndarray,
    space: tuple[ndarray, ...],
    chosen: ndarray,
) -> None:
    sums, paths, products, weights, fits, best, origins = space
    (count, candidates, width), stages = targets.shape, len(sizes)
    for n in range(count):
        alive = candidates
        for path in range(alive):
            paths[0, path, 0] = path
            for d in range(width):
                sums[0, path, d] = 0
        for stage in range(stages):
            now, size, book = stage % 2, sizes[stage], words[0, stage]
            kept = len(best) if stage < stages - 1 else 1
            for at in range(kept):
                best[at], origins[at, 0], origins[at, 1] = -1, 0, 0
            for tried in range(candidates):
                products[tried, 2, 0] = -1  # not yet computed
            for path in range(alive):
                tried = paths[now, path, 0]
                x, scale = targets[n, tried], scales[components[n, tried], stage]
                if products[tried, 2, 0] < 0:
                    _word_products(x, scale, book, words[1, stage], size, weights, products[tried])
                _fits(x, sums[now, path], scale, book, size, products[tried], weights, fits)
                for word in range(size):
                    if fits[word] > best[kept - 1]:
                        insert(best, origins, kept, fits[word], path, word)
            alive = min(kept, alive * size)
            for path in range(alive):
                parent, word = origins[path, 0], origins[path, 1]
                scale = scales[components[n, paths[now, parent, 0]], stage]
                for d in range(width):
                    sums[1 - now, path, d] = sums[now, parent, d] + scale[d] * book[d, word]
                for field in range(stage + 1):
                    paths[1 - now, path, field] = paths[now, parent, field]
                paths[1 - now, path, stage + 1] = word
        for field in range(stages + 1):
            chosen[n, field] = paths[stages % 2, 0, field]


@step
def _word_products(
    x: ndarray,
    scale: ndarray,
    book: ndarray,
    squares: ndarray,
    size: int,
    weights: ndarray,
    out: ndarray,
) -> None:
    """Re xᴴw, Im xᴴw and ‖w‖² for each scaled word w."""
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
    x: ndarray,
    s: ndarray,
    scale: ndarray,
    book: ndarray,
    size: int,
    products: ndarray,
    weights: ndarray,
    out: ndarray,
) -> None:
    """|xᴴc|² / ‖c‖² of c = s + w, for each scaled word w."""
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
    """out = weights @ rows, four rows at a time to keep the sums in registers."""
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
def insert(best: ndarray, origins: ndarray, count: int, fit: float, path: int, word: int) -> None:
    """Put a fit among the first `count`, in place of the smallest."""
    at = count - 1
    while at and best[at - 1] < fit:
        best[at] = best[at - 1]
        origins[at, 0], origins[at, 1] = origins[at - 1, 0], origins[at - 1, 1]
        at -= 1
    best[at], origins[at, 0], origins[at, 1] = fit, path, word
