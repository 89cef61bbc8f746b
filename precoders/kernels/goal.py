"""The arguments that every iterative kernel shares."""

from typing import NamedTuple

import numpy as np


class Goal(NamedTuple):
    """What an iteration maximises, and when it stops."""

    weights: np.ndarray  # (K,), of the users' rates
    max_iterations: int
    tolerance: float  # on the objective's relative change; 0 never stops early
    noise: float = np.nan  # 1/ρ beside precoders of unit norm; `Batch.run` fills it in
