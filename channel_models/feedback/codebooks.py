"""Schemes that send the nearest of 2^B directions to the user's estimate."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from channel_models.feedback.beliefs import in_blocks, sums_by_cell, unit
from channel_models.feedback.cells import BeliefTable
from channel_models.feedback.codec import Training, UserEstimates
from channel_models.feedback.messages import to_bits
from channel_models.probability import white

MAX_BITS = 12
MAX_BOOKS, MAX_ENTRIES = 8, 2**21  # of random codebooks; further users take turns among them
LLOYD_ROUNDS = 30
SEARCH_WORK = 2**31  # samples times words times antennas, for one pass in training
BLOCK_ENTRIES = 2**18


@dataclass(frozen=True, eq=False)
class Codebooks:
    """The codec that sends the nearest word's index, from one codebook or one for each user."""

    words: np.ndarray  # (books, 2^B, M), of length 1, in single precision
    tables: list[BeliefTable]

    @property
    def bits(self) -> int:
        return self.tables[0].bits

    @property
    def ignores_user(self) -> bool:
        return len(self.words) == 1

    def encode(self, seen: UserEstimates, user: int) -> np.ndarray:
        words = self.words[user % len(self.words)]
        return to_bits(best_words(unit(seen.estimates), words)[:, None], [self.bits])

    def decode(self, messages: np.ndarray, user: int) -> tuple[np.ndarray, np.ndarray]:
        return self.tables[user % len(self.tables)].look_up(messages)


def rvq(training: Training, bits: int) -> Codebooks:
    """Return random vector quantisation: 2^bits random directions, drawn anew for each user.

    Parameters
    ----------
    training : Training
    bits : int
        The length of a message.

    Returns
    -------
    Codebooks

    Examples
    --------
    >>> from channel_models.probability import white
    >>> training = Training.of_known(white(np.random.default_rng(0), 200, 4))
    >>> rvq(training, bits=3).words.shape
    (1, 8, 4)
    """
    rng, antennas = np.random.default_rng(training.seed), training.channels.shape[1]
    count = min(training.users, MAX_BOOKS, max(MAX_ENTRIES // (2**bits * antennas), 1))
    books = unit(white(rng, count, 2**bits, antennas))
    return with_beliefs(books, training, slice(SEARCH_WORK // books.size * 2))


def lloyd(training: Training, bits: int) -> Codebooks:
    """Return a codebook that minimises the mean sin² of its angle to the training estimates.

    Parameters
    ----------
    training : Training
    bits : int
        The length of a message.

    Returns
    -------
    Codebooks

    Examples
    --------
    >>> from channel_models.probability import white
    >>> training = Training.of_known(white(np.random.default_rng(0), 200, 4))
    >>> lloyd(training, bits=3).words.shape
    (1, 8, 4)
    """
    fitting, measuring = halves(training, 2**bits)
    rng = np.random.default_rng(training.seed)
    words = lloyd_words(training.estimates[fitting], 2**bits, rng)
    return with_beliefs(words[None], training, measuring)


def lloyd_words(samples: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return the words (count, M) that Lloyd's iteration finds for samples (N, M) in seconds."""
    rounds = np.clip(4 * SEARCH_WORK // (samples.size * count), 1, LLOYD_ROUNDS)
    return next(islice(lloyd_rounds(samples, count, rng), rounds - 1, None))


def lloyd_rounds(samples: np.ndarray, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield the words (count, M) after each round of Lloyd's iteration on samples (N, M).

    A round assigns each sample to its nearest word, and moves each word towards the principal
    direction of its samples by two power steps.
    """
    directions = unit(samples).astype(np.complex64)
    words = directions[np.resize(rng.permutation(len(samples)), count)]
    words = unit(words + 1e-3 * unit(white(rng, *words.shape))).astype(np.complex64)  # no twins
    while True:
        cells = best_words(directions, words)
        for _ in range(2):
            along = np.vecdot(directions, words[cells])[:, None]
            pull = sums_by_cell(directions * along, cells, count)
            words = np.where(pull.any(1, keepdims=True), unit(pull), words)
        yield words


def halves(training: Training, count: int) -> tuple[slice, slice]:
    """Return which training samples to fit `count` words to, and which to measure them on."""
    most = 2 * max(SEARCH_WORK // (count * training.channels.shape[1]), 1)
    if len(training.channels) < 2:
        return slice(1), slice(1)
    return slice(0, min(most, 1024 * count + 8192), 2), slice(1, most, 2)


def best_words(vectors: np.ndarray, words: np.ndarray) -> np.ndarray:
    """Return for each row x of (N, M) the index of the word w with the largest |wᴴx|."""
    blocks = in_blocks(vectors.conj().astype(words.dtype), max(BLOCK_ENTRIES // len(words), 128))
    return np.concatenate([np.abs(block @ words.T).argmax(1) for block in blocks])


def with_beliefs(books: np.ndarray, training: Training, samples: slice) -> Codebooks:
    """Return the codec of codebooks (books, 2^B, M), measured on these training samples."""
    books, channels = books.astype(np.complex64), training.channels[samples]
    estimates, tables = unit(training.estimates[samples]), []
    for words in books:
        cells = best_words(estimates, words)
        tables.append(BeliefTable.measure(channels, cells, words.astype(complex), training.array))
    return Codebooks(books, tables)
