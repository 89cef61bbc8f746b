"""Feedback of the likeliest of 2^B mixture components (Turan et al., arXiv 2304.14373)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from channel_models.arrays import antenna_array
from channel_models.bank import Bank
from channel_models.covariance import LowRank, subset
from channel_models.estimation.mixture import BankPosterior
from channel_models.feedback.beliefs import unit
from channel_models.feedback.cells import BeliefTable
from channel_models.feedback.codec import Training, UserEstimates
from channel_models.feedback.messages import to_bits
from channel_models.mixtures.online import fit_low_rank
from channel_models.observations import Observations

MAX_BITS = 10
DIRECTIONS = 2048  # of all components together, which sets the cost of the fit
MAX_RANK, FIT_STEPS = 32, 8


@dataclass(frozen=True, eq=False)
class ComponentIndex:
    """The codec that sends the mixture component that is likeliest given the observation."""

    covariances: LowRank
    weights: np.ndarray
    table: BeliefTable

    ignores_user = True

    @property
    def bits(self) -> int:
        return self.table.bits

    def encode(self, seen: UserEstimates, user: int) -> np.ndarray:
        return to_bits(self._mixture.likeliest(seen)[:, None], [self.bits])

    def decode(self, messages: np.ndarray, user: int) -> tuple[np.ndarray, np.ndarray]:
        return self.table.look_up(messages)

    @cached_property
    def _mixture(self) -> "_Classifier":
        return _Classifier(Bank(self.covariances, self.weights))


def component(training: Training, bits: int) -> ComponentIndex:
    """Return the codec for a mixture of 2^bits components.

    The mixture is the bank if its index takes just that many bits. Otherwise a low-rank one is
    fitted to the training channels.

    Parameters
    ----------
    training : Training
    bits : int
        The length of a message.

    Returns
    -------
    ComponentIndex

    Examples
    --------
    >>> from channel_models.probability import white
    >>> training = Training.of_known(white(np.random.default_rng(0), 200, 4))
    >>> component(training, bits=2).weights.shape
    (4,)
    """
    bank, channels = training.bank, training.channels
    antennas = channels.shape[1]
    if (len(bank.weights) - 1).bit_length() == bits or antennas == 1:
        kept = np.argsort(-bank.weights, kind="stable")[: 2**bits]
        covariances = LowRank.of(subset(bank.covariances, kept), MAX_RANK)
        weights = bank.weights[kept]
    else:
        count = min(2**bits, max(len(channels) // 2, 1))
        rank = min(max(DIRECTIONS // count, 4), MAX_RANK, antennas - 1)
        array = antenna_array(training.array, antennas)
        fit = fit_low_rank(Observations(channels), count, rank, array, training.seed, FIT_STEPS)
        covariances, weights = LowRank.of(fit.covariances, rank), fit.weights
    classifier = _Classifier(Bank(covariances, weights))
    cells = np.concatenate([classifier.likeliest(seen) for seen in training.seen])
    strongest = np.linalg.norm(covariances.factors, axis=1).argmax(1)
    directions = unit(covariances.factors[np.arange(len(weights)), :, strongest])
    table = BeliefTable.measure(channels, cells, directions, training.array)
    return ComponentIndex(covariances, weights, table)


class _Classifier:
    """Finds the likeliest component, and keeps its decomposition until the pilots change."""

    def __init__(self, bank: Bank) -> None:
        self._bank, self._pilots = bank, np.empty(0)

    def likeliest(self, seen: UserEstimates) -> np.ndarray:
        if seen.pilots.ndim == 3:  # the pilots hop, and the estimate holds what they all revealed
            seen = UserEstimates.of_known(seen.estimates)._replace(power=seen.power)
        if not np.array_equal(seen.pilots, self._pilots):
            self._pilots, self._posterior = seen.pilots, BankPosterior(self._bank, seen.pilots)
        return self._posterior.likeliest(seen.observations.T, seen.power)
