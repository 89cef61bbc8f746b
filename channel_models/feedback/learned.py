"""`learned`: the best that this package can do with a budget of bits."""

from channel_models.feedback.codebooks import lloyd
from channel_models.feedback.codec import Codec, Training
from channel_models.feedback.staged import staged

MAX_BITS = 256
MAX_CODEBOOK_BITS = 10


def learned(training: Training, bits: int) -> Codec:
    return (lloyd if bits <= MAX_CODEBOOK_BITS else staged)(training, bits)
