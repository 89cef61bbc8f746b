"""Feedback of the likeliest of 2^B mixture components (Turan et al., arXiv 2304.14373)."""

from dataclasses import dataclass

import numpy as np

from channel_models.arrays import antenna_array
from channel_models.bank import Bank
from channel_models.estimators import BankPosterior
from channel_models.feedback.beliefs import unit
from channel_models.feedback.cells import BeliefTable
from channel_models.feedback.codec import Seen, Training
from channel_models.feedback.messages import to_bits
from channel_models.low_rank import LowRank
from channel_models.mixtures.online import fit_low_rank
from channel_models.observations import Observations

MAX_BITS = 10
DIRECTIONS = 2048  # of all components together, which sets the cost of the fit
MAX_RANK, FIT_STEPS = 32, 8


@dataclass(frozen=True, eq=False)
class ComponentIndex:
    covariances: LowRank
    weights: np.ndarray
    table: BeliefTable

    @property
    def bits(self) -> int:
        return self.table.bits

    def encode(self, seen: Seen, user: int) -> np.ndarray:
        cells = _likeliest(Bank(self.covariances, self.weights), seen)
        return to_bits(cells[:, None], [self.bits])

    def decode(self, messages: np.ndarray, user: int) -> tuple[np.ndarray, np.ndarray]:
        return self.table.look_up(messages)


def component(training: Training, bits: int) -> ComponentIndex:
    """The mixture is the bank if that fills the budget, and is fitted for the purpose otherwise."""
    bank, channels = training.bank, training.channels
    antennas = channels.shape[1]
    if (len(bank.weights) - 1).bit_length() == bits or antennas == 1:
        covariances, weights = LowRank.of(bank.covariances, MAX_RANK), bank.weights
    else:
        count = min(2**bits, max(len(channels) // 2, 1))
        rank = min(max(DIRECTIONS // count, 4), MAX_RANK, antennas - 1)
        array = antenna_array(training.array, antennas)
        fit = fit_low_rank(Observations(channels), count, rank, array, training.seed, FIT_STEPS)
        covariances, weights = LowRank.of(fit.covariances, rank), fit.weights
    cells = np.concatenate([_likeliest(Bank(covariances, weights), seen) for seen in training.seen])
    strongest = np.linalg.norm(covariances.factors, axis=1).argmax(1)
    directions = unit(covariances.factors[np.arange(len(weights)), :, strongest])
    table = BeliefTable.measure(channels, cells, directions, training.array)
    return ComponentIndex(covariances, weights, table)


def _likeliest(bank: Bank, seen: Seen) -> np.ndarray:
    return BankPosterior(bank, seen.pilots).likeliest(seen.observations.T, seen.power)
