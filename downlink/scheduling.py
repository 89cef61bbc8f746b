"""`utility`: what the precoder is asked to maximise over a setup's realizations."""

from collections.abc import Callable

import numpy as np

from downlink.belief import Belief
from downlink.stages.streams import scored
from precoders import PrecodingResult

Precode = Callable[..., PrecodingResult]
HEAD_START_BITS = 0.1  # keeps the weight of a user who has had nothing finite


class SumRate:
    """Maximise the weighted sum rate of every realization on its own.

    Parameters
    ----------
    precode : callable
        `precode(belief, number, **options)` runs the precoder. `number` keys its random stream.
    weights : ndarray (K,)
        The users' weights from the config.
    subcarriers : int
        The number of consecutive rows of a batch that belong to one realization.

    Examples
    --------
    >>> from precoders import rzf
    >>> scheduler = SumRate(lambda belief, number: rzf(belief.mean, None, 10.0), np.ones(2))
    >>> channels = np.eye(2)[None]
    >>> scheduler.serve(0, Belief(channels, np.zeros((2, 2, 2))), channels).precoder.shape
    (1, 2, 2)
    """

    def __init__(self, precode: Precode, weights: np.ndarray, subcarriers: int = 1) -> None:
        self.precode, self.weights, self.subcarriers = precode, weights, subcarriers

    def serve(self, number: int, belief: Belief, channels: np.ndarray) -> PrecodingResult:
        """Return the precoders for batch `number`, whose true channels are (R·F, A·M, K)."""
        return self.precode(belief, number)


class ProportionalFair(SumRate):
    """Maximise Σ_k w_k log(user k's mean rate), as a scheduler does.

    The realizations are time slots. In each, user k's weight is w_k over the bits that it has
    received so far, which the base station knows from acknowledgements. A slot holds all
    subcarriers, and what a user receives in it is the mean of its rates on them.
    """

    def __init__(self, precode: Precode, weights: np.ndarray, subcarriers: int = 1) -> None:
        super().__init__(precode, weights, subcarriers)
        self.received, self.slots = np.full(len(weights), HEAD_START_BITS), 0

    def serve(self, number: int, belief: Belief, channels: np.ndarray) -> PrecodingResult:
        results = []
        for index in range(0, len(channels), self.subcarriers):
            slot, weights = slice(index, index + self.subcarriers), self.weights / self.received
            known = belief[slot]
            results.append(self.precode(known, self.slots, weights=weights / weights.max()))
            self.received += scored(channels[slot], known, results[-1])[1].user_rates.mean(0)
            self.slots += 1
        filled = [name for name, value in vars(results[0]).items() if value is not None]
        return PrecodingResult(
            **{name: np.concatenate([vars(each)[name] for each in results]) for name in filled}
        )


UTILITIES = {"sum_rate": SumRate, "proportional_fair": ProportionalFair}
