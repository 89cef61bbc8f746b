"""`learned`: a codebook trained on the rate for a few bits, and the staged code for more.

Over the band it is a `PathCode`.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from channel_models.arrays import AntennaArray, antenna_array
from channel_models.feedback.band import BandCodec
from channel_models.feedback.beliefs import sums_by_cell, unit
from channel_models.feedback.codebooks import best_words, halves, lloyd_words, with_beliefs
from channel_models.feedback.codec import Codec, Training
from channel_models.feedback.nr_ports import Ports
from channel_models.feedback.path_code import PathCode
from channel_models.feedback.staged import staged

MAX_BITS, MAX_BAND_BITS = 256, 2048  # of a layer
MAX_CODEBOOK_BITS = 10
SPARE_BITS = 3  # with this many beyond the bank's index, the staged code is the better one

MEASURING_SAMPLES = 512  # kept apart to measure the errors of a code over the band

MAX_WIDENED_WORDS = 32
BATCH, STEPS, STRIDE, MOMENTUM = 2048, 300, 0.05, 0.7
# Wider beams also interfere more, so they must gain a user this many bits per channel use.
WORTHWHILE = 0.25


def learned(training: Training, bits: int) -> Codec:
    """Learn the code that suits the budget and the grid.

    For one subcarrier, that is a codebook if the bits are few, and the `staged` code otherwise.
    Over a band it is a `PathCode` of one layer. `SCHEMES["learned"]` also handles several.

    Parameters
    ----------
    training : Training
    bits : int
        The budget of a message.

    Returns
    -------
    Codec

    Examples
    --------
    >>> from channel_models.probability import white
    >>> training = Training.of_known(white(np.random.default_rng(0), 200, 4))
    >>> learned(training, bits=2).bits
    2
    """
    if training.subcarriers > 1:
        return _over_the_band(training, bits)
    if is_staged(bits, len(training.bank.weights), training.pilots_change):
        return staged(training, bits)
    rng, (fitting, measuring) = np.random.default_rng(training.seed), halves(training, 2**bits)
    estimates = unit(training.estimates[fitting]).astype(np.complex64)
    words = lloyd_words(estimates, 2**bits, rng)
    if len(words) <= MAX_WIDENED_WORDS:
        snr = training.seen[0].power / training.users
        channels = (np.sqrt(snr) * training.channels[fitting]).astype(np.complex64)
        words = _widened(words, channels, estimates, rng)
    return with_beliefs(words[None], training, measuring)


def is_staged(bits: int, components: int, pilots_change: bool) -> bool:
    """Return whether `learned` takes the staged code, which alone can follow changing pilots."""
    spare = bits - (components - 1).bit_length()
    return bits > MAX_CODEBOOK_BITS or spare >= SPARE_BITS - pilots_change


def variants(training: Training) -> list[Callable[[Training, int], Codec]]:
    """Return the forms of `learned` that are worth comparing for layers (N, F, D, M).

    A few fixed pilots reveal only a few numbers on each subcarrier. With many bits it pays to
    describe those, and to leave the rest to the base station's bank.
    """
    pilots = training.seen[0].pilots
    are_fixed = pilots.ndim == 2 and not training.pilots_change
    if training.subcarriers == 1 or not are_fixed or pilots.shape[1] >= len(pilots):
        return [learned]
    ports = Ports("pilots", pilots, AntennaArray(1, pilots.shape[1]))
    return [learned, partial(_over_the_band, ports=ports)]


def _over_the_band(training: Training, bits: int, ports: Ports | None = None) -> Codec:
    ports = ports or Ports.of_antennas(antenna_array(training.array, training.antennas))
    count = len(training.channels)
    measuring = training.sample(max(min(count // 4, MEASURING_SAMPLES), 1), from_end=True)
    fitting = training.sample(max(count - len(measuring.channels), 1)).estimates[:, :, 0]
    rng = np.random.default_rng(training.seed)
    code = PathCode.learn(fitting @ ports.weights.conj(), bits, rng)
    return next(BandCodec.measure(code, ports, measuring))


def _widened(
    narrow: np.ndarray, channels: np.ndarray, estimates: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return words that maximise the mean of log(1 + |wᴴh|²) for the word w that a user sends.

    With few bits and sparse channels, Lloyd's words are narrow beams that most users miss. The
    logarithm widens them until they cover the cell.
    """

    def rate(words: np.ndarray) -> float:
        heard = np.vecdot(channels, words[best_words(estimates, words)])
        return float(np.log2(1 + np.abs(heard) ** 2).mean())

    words, direction = narrow, np.zeros_like(narrow)
    for step in range(STEPS):
        batch = rng.integers(len(channels), size=BATCH)
        cells = best_words(estimates[batch], words)
        heard = np.vecdot(channels[batch], words[cells])[:, None]
        slope = sums_by_cell(heard / (1 + np.abs(heard) ** 2) * channels[batch], cells, len(words))
        direction = MOMENTUM * direction + unit(slope - words * np.vecdot(words, slope)[:, None])
        words = unit(words + STRIDE * (1 - step / STEPS) * direction)
    return words if rate(words) > rate(narrow) + WORTHWHILE else narrow
