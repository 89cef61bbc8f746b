"""A code for directions, given the variances of their coordinates, with any number of bits.

A codeword is a sum over stages, c = Σ_s scales[j, s] ⊙ words[s][i_s]. All components j share the
words. Their scales follow reverse water-filling, so each stage refines the coordinates that are
then worst known. Codewords are compared by |xᴴc| / ‖c‖, so no bit goes to phase or length.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from channel_models.feedback.beliefs import squared_norms, sums_by_cell, unit
from channel_models.probability import white

SURVIVORS = 24  # paths that the search keeps after each stage
EFFICIENCY = 0.9  # the share of its bits that a short code turns into accuracy
TOLERABLE = 0.1  # training lowers the mean of ln(sin² + this)


@dataclass(frozen=True, eq=False)
class TreeCode:
    """The words of each stage, and the variances of each component that scale them."""

    variances: np.ndarray  # (J, D), falling from 1
    words: list[np.ndarray]  # for each stage (size, D), in single precision

    @classmethod
    def random(cls, variances: np.ndarray, sizes: Sequence[int], rng: np.random.Generator) -> Self:
        """Return a code with Gaussian words, `sizes[s]` of them in stage s."""
        words = [white(rng, size, variances.shape[1]).astype(np.complex64) for size in sizes]
        return cls(variances, words)

    @cached_property
    def distortions(self) -> np.ndarray:
        """The variance (J, S, D) of each coordinate's error after each stage."""
        return distortions(self.variances, np.log2([len(book) for book in self.words]).cumsum())

    @cached_property
    def scales(self) -> np.ndarray:
        """The factors (J, S, D) by which each component scales each stage's words."""
        gained = -np.diff(self.distortions, axis=1, prepend=self.variances[:, None])
        return np.sqrt(gained.clip(0), dtype=np.float32)

    @cached_property
    def shares(self) -> np.ndarray:
        """How much (J, D) of each coordinate's variance the code conveys."""
        return 1 - self.distortions[:, -1] / self.variances

    def search(self, targets: np.ndarray, components: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the best candidate (N,) and its words (N, S).

        targets (N, C, D) are the coordinates of unit vectors in the candidate components (N, C).
        """
        from channel_models.feedback.tree_search import search

        components = np.ascontiguousarray(components, np.int64)
        chosen = search(_as_real(targets), components, *self._tables, SURVIVORS)
        return chosen[:, 0], chosen[:, 1:]

    def codewords(self, components: np.ndarray, indices: np.ndarray) -> np.ndarray:
        """Return the codewords (N, D) of components (N,) and words (N, S)."""
        words = np.stack([book[at] for book, at in zip(self.words, indices.T, strict=True)], 1)
        return (words * self.scales[components]).sum(1)

    def improved(self, targets: np.ndarray, components: np.ndarray) -> Self:
        """Return the code after a round of Lloyd's iteration on these targets."""
        winners, indices = self.search(targets, components)
        rows = np.arange(len(targets))
        targets, components = unit(targets[rows, winners]), components[rows, winners]
        sums, improved = self.codewords(components, indices), []
        fit = np.abs(np.vecdot(targets, unit(sums))) ** 2
        weights = 1 / (squared_norms(sums).clip(1e-6) * (1 + TOLERABLE - fit))[:, None]
        for stage, book in enumerate(self.words):
            chosen, scale = indices[:, stage], self.scales[components, stage]
            miss = targets * (np.vecdot(targets, sums) / fit.clip(0.5))[:, None] - sums
            stiffness = sums_by_cell(weights * scale**2, chosen, len(book))
            stiffness += 0.05 * stiffness.mean(0) + 1e-20
            move = sums_by_cell(weights * scale * miss, chosen, len(book)) / stiffness
            sums += move[chosen] * scale
            improved.append(book + move)
        return replace(self, words=improved)

    @cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The scales, words and sizes of `tree_search.search`."""
        sizes = np.array([len(book) for book in self.words], np.int64)
        books = [_as_real(np.resize(book, (sizes.max(), book.shape[1]))).T for book in self.words]
        words = np.array([books, np.square(books)], order="C")
        return _as_real(self.scales * (1 + 1j)), words, sizes


def distortions(variances: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """Return the errors' variances (J, S, D) of coordinates coded with each of `bits` (S,).

    The coordinates have falling `variances` (J, D), and share the bits by reverse water-filling.
    The strongest costs none, since a direction has neither phase nor length.
    """
    logs = np.log2(variances[:, None, 1:])
    paid = np.cumsum(logs, 2) - EFFICIENCY * bits[:, None]
    level = (paid / np.arange(1, variances.shape[1])).max(2, keepdims=True, initial=-60)
    return np.minimum(variances[:, None], 2**level)


def _as_real(vectors: np.ndarray) -> np.ndarray:
    """Return vectors (..., D) as real ones, padded to an even D, as the search takes them."""
    padded = np.zeros((*vectors.shape[:-1], -(-vectors.shape[-1] // 2) * 2), np.complex64)
    padded[..., : vectors.shape[-1]] = vectors
    return padded.view(np.float32)
