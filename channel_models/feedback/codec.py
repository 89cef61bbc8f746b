"""What a feedback scheme is: an encoder at the user, and a decoder at the base station."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from channel_models.bank import Bank


class Seen(NamedTuple):
    """What a user knows of N channels after the pilots."""

    estimates: np.ndarray  # (N, M)
    observations: np.ndarray  # (N, T): y = Φᴴh + z
    pilots: np.ndarray  # (M, T)
    power: float  # linear; z ~ CN(0, I / power)


@dataclass(frozen=True, eq=False)
class Training:
    """All that a scheme may learn from. `seen` covers the channels in order, a block per Φ."""

    channels: np.ndarray  # (N, M), from the training set alone
    seen: list[Seen]
    bank: Bank
    array: Sequence[Any] | None
    users: int
    seed: int

    @property
    def estimates(self) -> np.ndarray:
        return np.concatenate([block.estimates for block in self.seen])


class Codec(Protocol):
    """A dataclass of arrays and numbers, so that it is stored field by field.

    `user` counts from 0 and is known at both ends, so each user may have a codebook of its own.
    """

    @property
    def bits(self) -> int:
        """The length of a message, which is at most the budget."""

    def encode(self, seen: Seen, user: int) -> np.ndarray:
        """Messages (N, bits), as booleans."""

    def decode(self, messages: np.ndarray, user: int) -> tuple[np.ndarray, np.ndarray | None]:
        """The mean (N, M) of each channel up to a common phase, and the covariance about it.

        The covariance is (M, M) or (N, M, M), or None to have one measured on training channels.
        """
