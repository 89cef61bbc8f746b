"""Random numbers.

Every stream is keyed by the seed, the setup and its purpose, and by nothing else. So all stages
and powers see the same channels and noise, in whichever job they run.
"""

from enum import IntEnum

import numpy as np

# Setups from this number on are rehearsals on training channels. No study counts that far.
FIRST_REHEARSAL = 2**31


class Stream(IntEnum):
    USERS = 0
    CHANNELS = 1
    NOISE = 2
    PILOTS = 3
    PRECODER = 4
    ESTIMATOR = 5
    FEEDBACK = 6


def random_stream(seed: int, setup: int, stream: Stream, batch: int = 0) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(setup, stream, batch)))
