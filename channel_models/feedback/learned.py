"""`learned`: beams trained on the rate for a few bits, and the staged code for more."""

import numpy as np

from channel_models.feedback.beliefs import sums_by_cell, unit
from channel_models.feedback.codebooks import (
    Codebooks,
    best_words,
    halves,
    lloyd_words,
    with_beliefs,
)
from channel_models.feedback.codec import Codec, Training
from channel_models.feedback.staged import staged

MAX_BITS = 256
MAX_BEAM_BITS = 10
BATCH, STEPS, WORK = 2048, 300, 2**32  # work is samples times words times antennas
STRIDE, MOMENTUM = 0.05, 0.7


def learned(training: Training, bits: int) -> Codec:
    return (beams if bits <= MAX_BEAM_BITS else staged)(training, bits)


def beams(training: Training, bits: int) -> Codebooks:
    """Lloyd's words, moved to maximise the mean of ln(1 + |wᴴh|² ρ/K) for the word that is sent.

    Lloyd's words are narrow beams that most users miss. The logarithm widens them until they cover
    the cell.
    """
    rng, (fitting, measuring) = np.random.default_rng(training.seed), halves(training, 2**bits)
    snr = training.seen[0].power / training.users
    channels = (np.sqrt(snr) * training.channels[fitting]).astype(np.complex64)
    estimates = unit(training.estimates[fitting]).astype(np.complex64)
    words = lloyd_words(estimates, 2**bits, rng)
    steps, direction = min(STEPS, WORK // (BATCH * words.size)), np.zeros_like(words)
    for step in range(steps):
        batch = rng.integers(len(channels), size=BATCH)
        cells = best_words(estimates[batch], words)
        heard = np.vecdot(channels[batch], words[cells])[:, None]
        slope = sums_by_cell(heard / (1 + np.abs(heard) ** 2) * channels[batch], cells, len(words))
        direction = MOMENTUM * direction + unit(slope - words * np.vecdot(words, slope)[:, None])
        words = unit(words + STRIDE * (1 - step / steps) * direction)
    return with_beliefs(words[None], training, measuring)
