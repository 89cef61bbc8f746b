"""Feedback in bits: schemes that are learned from training channels, and those of 5G NR.

`SCHEMES[name](training, bits)` returns a `Codec`. Its `encode` is the user, who turns estimates
into bits. Its `decode` is the base station, which turns the bits into a mean and a covariance.

Examples
--------
>>> import numpy as np
>>> from channel_models.probability import white
>>> channels = white(np.random.default_rng(0), 500, 4)
>>> training = Training.of_known(channels)
>>> codec = SCHEMES["lloyd"](training, 6)
>>> messages = codec.encode(UserEstimates.of_known(channels[:3]), user=0)
>>> means, covariances = codec.decode(messages, user=0)
>>> messages.shape, means.shape, covariances.shape
((3, 6), (3, 4), (3, 4, 4))
"""

from collections.abc import Callable
from functools import partial, wraps
from itertools import product

from channel_models.arrays import ArrayLike, antenna_array
from channel_models.errors import InputError, suggest
from channel_models.feedback import codebooks, components, learned, nr
from channel_models.feedback.codec import Codec, Seen, Training, UserEstimates, adapted
from channel_models.feedback.forms import best_forms
from channel_models.feedback.layered import Layered, bit_shares
from channel_models.feedback.nr_ports import NR_PORTS
from channel_models.feedback.stored import read_codec, write_codec
from channel_models.layers import sgcs

__all__ = [
    "NR_PORTS",
    "SCHEMES",
    "Codec",
    "Seen",
    "Training",
    "UserEstimates",
    "adapted",
    "largest_budget",
    "read_codec",
    "sgcs",
    "smallest_budget",
    "write_codec",
]

Scheme = Callable[[Training, int], Codec]

# Each scheme, and the most bits of one of its messages.
_TABLE: dict[str, tuple[Scheme, int]] = {
    "rvq": (codebooks.rvq, codebooks.MAX_BITS),
    "lloyd": (codebooks.lloyd, codebooks.MAX_BITS),
    "component": (components.component, components.MAX_BITS),
    "learned": (learned.learned, learned.MAX_BITS),
    "nr_type1": (nr.nr_type1, nr.MAX_BITS),
    "nr_type2": (nr.nr_type2, nr.MAX_BITS),
    "nr_etype2": (nr.nr_etype2, nr.MAX_BITS),
}


def smallest_budget(name: str, array: ArrayLike, antennas: int, subcarriers: int = 1) -> int:
    """Return the fewest bits that a scheme can send, or refuse an array that it does not support.

    Parameters
    ----------
    name : str
        A key of `SCHEMES`.
    array : sequence or None
        The fields of the `AntennaArray`, or None for a horizontal line.
    antennas, subcarriers : int

    Returns
    -------
    int

    Examples
    --------
    >>> smallest_budget("nr_type2", [2, 8, 2], 32)
    28
    """
    largest_budget(name)  # refuses an unknown name
    antenna_array(array, antennas)
    if name.startswith("nr_"):
        return nr.smallest_nr_budget(name, array, antennas, subcarriers)
    return _messages(name, subcarriers)


def largest_budget(name: str, subcarriers: int = 1, layers: int = 1) -> int:
    """Return the most bits that the scheme of this name accepts, for so many layers of a band.

    Parameters
    ----------
    name : str
        A key of `SCHEMES`.
    subcarriers, layers : int

    Returns
    -------
    int

    Examples
    --------
    >>> largest_budget("lloyd")
    12
    """
    if name not in _TABLE:
        raise InputError(f"feedback: '{name}' is unknown. {suggest(name, _TABLE)}")
    if name.startswith("nr_"):
        return nr.MAX_BITS
    most = learned.MAX_BAND_BITS if name == "learned" and subcarriers > 1 else _TABLE[name][1]
    return most * layers * _messages(name, subcarriers)


def _messages(name: str, subcarriers: int) -> int:
    """Return how many messages describe a layer. Only `learned` and NR have one for the band."""
    return 1 if name == "learned" or name.startswith("nr_") else subcarriers


def _within_budget(name: str, scheme: Scheme) -> Scheme:
    @wraps(scheme)
    def checked(training: Training, bits: int) -> Codec:
        subcarriers, layers = training.subcarriers, training.layers
        least = smallest_budget(name, training.array, training.antennas, subcarriers)
        most = largest_budget(name, subcarriers, layers)
        if not least <= bits <= most:
            raise InputError(
                f"feedback_bits: '{name}' takes {least} to {most} bits, not {bits}. "
                "Change the budget or the scheme."
            )
        if training.channels.ndim == 2 or name.startswith("nr_"):
            return scheme(training, bits)
        messages = _messages(name, subcarriers)
        ways = bit_shares(bits // messages, layers, most // (messages * layers))
        forms = product(learned.variants(training) if name == "learned" else [scheme], ways)
        return best_forms([partial(Layered.learn, *form, messages) for form in forms], training)

    return checked


SCHEMES = {name: _within_budget(name, scheme) for name, (scheme, _) in _TABLE.items()}
