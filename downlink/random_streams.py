"""Random numbers that do not depend on how a study is cut into jobs."""

from enum import IntEnum

import numpy as np

# Setups from this number on hold training channels. No study counts that far.
FIRST_TRAINING_SETUP = FIRST_REHEARSAL = 2**31


class Stream(IntEnum):
    """What random numbers are used for. Each purpose has numbers of its own."""

    USERS = 0
    CHANNELS = 1
    NOISE = 2
    PILOTS = 3
    PRECODER = 4
    ESTIMATOR = 5
    FEEDBACK = 6


def random_stream(seed: int, setup: int, stream: Stream, batch: int = 0) -> np.random.Generator:
    """Return the random generator for one purpose in one batch of one setup.

    It depends on these four numbers alone. So all stages and powers see the same channels and
    noise, in whichever job they run.

    Parameters
    ----------
    seed : int
        The study's seed.
    setup, batch : int
        The number of the setup, and that of the batch of realizations within it.
    stream : Stream
        The purpose.

    Returns
    -------
    numpy.random.Generator

    Examples
    --------
    >>> random_stream(0, 3, Stream.NOISE).random() == random_stream(0, 3, Stream.NOISE).random()
    True
    """
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(setup, stream, batch)))
