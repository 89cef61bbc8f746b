"""A code for a channel's directions over the band, as a sum of propagation paths.

On subcarrier f a codeword is c_f = Σ_s exp(2πi k_s / 8) patterns[s][j_s, f] beams[i_s]. A beam is a
direction at the antennas, and a pattern is what a path's strength and delay do to the subcarriers.
Both are learned. Codewords are compared by their SGCS, so no bit goes to a subcarrier's phase.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from channel_models.feedback.beliefs import in_blocks, in_phase, squared_norms, sums_by_cell, unit
from channel_models.feedback.codebooks import lloyd_words
from channel_models.feedback.messages import bits_for

PHASES = np.exp(2j * np.pi * np.arange(8) / 8).astype(np.complex64)
MAX_BEAM_BITS, MAX_PATTERN_BITS = 10, 8
SEARCH_STEPS = 60  # terms times the candidates that are kept, which sets the time to encode
ROUNDS, STRIDE = 10, 1.5  # of learning. Overshooting saves a third of the rounds.
ROUND_WORK = 2**19  # samples times terms times subcarriers
PRIOR_SAMPLES = 4  # a beam or a pattern that few samples chose moves less
BLOCK_ENTRIES = 2**17


@dataclass(frozen=True, eq=False)
class PathCode:
    """The beams that all terms share, and each term's patterns.

    A report holds each term's beam, pattern and phase. The first term has only a beam.

    Examples
    --------
    >>> from channel_models.probability import white
    >>> layers = white(np.random.default_rng(0), 200, 3, 1, 4)
    >>> code = PathCode.learn(layers[:, :, 0], bits=24, rng=np.random.default_rng(0))
    >>> sum(code.widths), code.codewords(code.search(layers[:5])).shape
    (24, (5, 3, 1, 4))
    """

    beams: np.ndarray  # (B, M), of length 1, in single precision
    patterns: list[np.ndarray]  # for each term (size, F)

    @classmethod
    def learn(cls, estimates: np.ndarray, bits: int, rng: np.random.Generator) -> Self:
        """Return the code of at most so many bits that Lloyd's iteration fits to (N, F, M)."""
        directions = unit(estimates).astype(np.complex64)
        count, subcarriers, antennas = directions.shape
        beam_bits, pattern_bits = _shares(bits, subcarriers, antennas)
        examples = directions[rng.integers(count, size=8192), rng.integers(subcarriers, size=8192)]
        beams = lloyd_words(examples[: 4 * count], 2**beam_bits, rng)
        code = cls(beams, _delays(directions[:512], pattern_bits, rng))
        batch = max(ROUND_WORK // (len(code.patterns) * subcarriers), 256)
        for _ in range(ROUNDS):
            code = code._improved(directions[rng.permutation(count)[: min(batch, 4096)]])
        return code

    @property
    def subcarriers(self) -> int:
        return self.patterns[0].shape[1]

    @property
    def widths(self) -> list[int]:
        """The bits of each index."""
        later = [(len(self.beams), len(book), len(PHASES)) for book in self.patterns[1:]]
        return [bits_for(size) for term in [(len(self.beams), 1, 1), *later] for size in term]

    def search(self, layers: np.ndarray, survivors: int | None = None) -> np.ndarray:
        """Return the reports (N, fields) of the first of the layers (N, F, D, M).

        Terms are added one by one, and the best few candidates survive each step.
        """
        from channel_models.feedback.path_search import Tables, search

        survivors = survivors or int(np.clip(SEARCH_STEPS // len(self.patterns), 2, 12))
        directions, reports = unit(layers[:, :, 0]).astype(np.complex64), []
        size = BLOCK_ENTRIES // (self.subcarriers * len(self.beams)) or 1
        for block in in_blocks(directions, size):
            products = np.tensordot(block, self.beams.conj(), (2, 1))
            reports.append(search(_parts(products), Tables(*self._tables), survivors))
        return np.concatenate(reports).reshape(len(layers), -1)

    def codewords(self, reports: np.ndarray) -> np.ndarray:
        """Return the codewords (N, F, 1, M) of these reports."""
        coefficients, beams = self._terms(reports)
        return (coefficients.mT @ beams)[:, :, None]

    def _terms(self, reports: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each term's factors over the band (N, S, F), and its beam (N, S, M)."""
        chosen = [book[at] for book, at in zip(self.patterns, reports.T[1::3], strict=True)]
        return np.stack(chosen, 1) * PHASES[reports[:, 2::3, None]], self.beams[reports[:, ::3]]

    def _improved(self, directions: np.ndarray) -> Self:
        """Return the code after a Gauss-Newton step on the SGCS of these directions (N, F, M)."""
        reports = self.search(directions[:, :, None], survivors=1)
        coefficients, beams = self._terms(reports)
        sums = coefficients.mT @ beams
        norms = squared_norms(sums).clip(1e-6)
        along = np.vecdot(directions, sums) / norms
        stiffness = np.abs(along) ** 2
        slopes = directions * along[..., None] - sums * stiffness[..., None]

        pulls = (beams.conj() @ slopes.mT * PHASES[reports[:, 2::3, None]].conj()).swapaxes(0, 1)
        terms = zip(self.patterns[1:], pulls[1:], reports.T[4::3], strict=True)
        patterns = [_moved(book, pull, stiffness, chosen) for book, pull, chosen in terms]
        pulls = (coefficients.conj() @ slopes).reshape(-1, beams.shape[2])
        stiffness = (np.abs(coefficients) ** 2 @ stiffness[..., None]).reshape(-1, 1)
        moved = _moved(self.beams, pulls, stiffness, reports[:, ::3].ravel())
        return replace(self, beams=unit(moved), patterns=[self.patterns[0], *patterns])

    @cached_property
    def _tables(self) -> tuple[np.ndarray, ...]:
        """The fields of `path_search.Tables`."""
        sizes = np.array([len(book) for book in self.patterns], np.int64)
        books = [np.resize(book, (sizes.max(), self.subcarriers)).T for book in self.patterns]
        gram, patterns = _parts(self.beams @ self.beams.conj().T), _parts(np.array(books))
        return gram, patterns, sizes, np.square(patterns).sum((1, 2)), _parts(PHASES[None])[0]


def _shares(bits: int, subcarriers: int, antennas: int) -> tuple[int, list[int]]:
    """Return the bits of a beam, and those of the pattern of each term after the first."""
    beam, phase = min(bits_for(antennas) + 3, 9), bits_for(len(PHASES))
    term = beam + min(bits_for(2 * subcarriers), MAX_PATTERN_BITS - 1) + phase
    later = max(round((bits - beam) / term), 0)
    beam = min(round(bits * beam / (beam + later * term)), MAX_BEAM_BITS)
    spare = bits - beam - later * (beam + phase)
    return beam, [min((spare + at) // later, MAX_PATTERN_BITS) for at in reversed(range(later))]


def _delays(directions: np.ndarray, bits: list[int], rng: np.random.Generator) -> list[np.ndarray]:
    """Return the first patterns: pure delays, as dense as the directions' power over delay."""
    subcarriers = directions.shape[1]
    main = (directions.mT @ (directions.conj() @ directions[:, 0, :, None])).mT
    turned = in_phase(directions, main)
    rest = np.fft.fft(turned - turned.mean(1, keepdims=True), 4 * subcarriers, axis=1)
    profile = np.cumsum([0, *(np.sum(np.abs(rest) ** 2, (0, 2)) + 1e-9)])
    patterns = [np.ones((1, subcarriers))]
    for term, size in enumerate(2 ** np.array(bits, int), 1):
        shares = (np.arange(size) + rng.random()) / size
        delays = np.interp(shares, profile / profile[-1], np.arange(len(profile)) - 0.5)
        waves = np.exp(2j * np.pi * np.outer(delays, np.arange(subcarriers)) / (4 * subcarriers))
        patterns.append(0.7 / np.sqrt(term) * waves)
    return [book.astype(np.complex64) for book in patterns]


def _moved(
    words: np.ndarray, pulls: np.ndarray, stiffness: np.ndarray, chosen: np.ndarray
) -> np.ndarray:
    """Return the words after a Newton step: their samples' gradients over their curvature."""
    total = sums_by_cell(stiffness, chosen, len(words)) + PRIOR_SAMPLES * stiffness.mean() + 1e-20
    return words + STRIDE * sums_by_cell(pulls, chosen, len(words)) / total


def _parts(values: np.ndarray) -> np.ndarray:
    """Return complex values (N, ...) as their real and imaginary parts (N, 2, ...)."""
    return np.stack([values.real, values.imag], 1, dtype=np.float32)
