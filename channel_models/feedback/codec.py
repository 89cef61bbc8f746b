"""What a feedback scheme is: an encoder at the user, and a decoder at the base station."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from channel_models.bank import Bank
from channel_models.hermitian import scatter


class UserEstimates(NamedTuple):
    """What a user knows of N channels after the pilots.

    Parameters
    ----------
    estimates : ndarray (N, M) or (N, F, D, M)
        The second shape holds D layers on each of F subcarriers.
    observations : ndarray (N, T) or (N, F, D, T)
        y = Φᴴh + z, with z ~ CN(0, I / power).
    pilots : ndarray (M, T) or (F, M, T)
        Φ, or that of each subcarrier if the pilots hop.
    power : float
        The linear transmit power.

    Examples
    --------
    >>> UserEstimates.of_known(np.ones((3, 2))).pilots.shape
    (2, 2)
    """

    estimates: np.ndarray
    observations: np.ndarray
    pilots: np.ndarray
    power: float

    @classmethod
    def of_known(cls, channels: np.ndarray) -> "UserEstimates":
        """Return the estimates of a user who knows its channels (N, M) exactly."""
        return cls(channels, channels, np.eye(channels.shape[-1]), 1e6)

    def mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> "UserEstimates":
        """Return these with a function applied to the estimates and to the observations."""
        return UserEstimates(function(self.estimates), function(self.observations), *self[2:])


Seen = UserEstimates  # its name in stored codecs and in earlier programs
Blocks = list[tuple[np.ndarray, UserEstimates]]  # training channels with their estimates


@dataclass(frozen=True, eq=False)
class Training:
    """All that a feedback scheme may learn from.

    Parameters
    ----------
    channels : ndarray (N, M) or (N, F, D, M)
        Training channels, or their layers over the band. None of them is used for scoring.
    seen : list of UserEstimates
        What users estimated of these channels, in order. Each block has one pilot matrix.
    bank : Bank
    array : sequence or None
        The fields of the `AntennaArray`, or None for a horizontal line.
    users : int
        How many users are served together.
    seed : int
    pilots_change : bool
        Whether the codec will meet other pilots than those in `seen`.
    nr_ports : {"antennas", "pilots", "best"}
        What a 5G NR report describes.
    sum_rate : callable, optional
        Takes some of the channels, and the means and the covariances (or None) that a codec
        decodes for them, and returns the mean sum rate. A scheme chooses its ports and its rank by
        this, and otherwise by the SGCS.

    Examples
    --------
    >>> Training.of_known(np.ones((3, 2))).estimates.shape
    (3, 2)
    """

    channels: np.ndarray
    seen: list[UserEstimates]
    bank: Bank
    array: Sequence[Any] | None
    users: int
    seed: int
    pilots_change: bool = False
    nr_ports: str = "antennas"
    sum_rate: Callable[[np.ndarray, np.ndarray, np.ndarray | None], float] | None = None

    @classmethod
    def of_known(cls, channels: np.ndarray, array: Sequence[Any] | None = None) -> Self:
        """Return the training on exactly known channels, with their covariance as bank."""
        rows = channels.reshape(-1, channels.shape[-1])
        bank = Bank(scatter(rows)[None] / len(rows), np.ones(1))
        return cls(channels, [UserEstimates.of_known(channels)], bank, array, users=1, seed=0)

    @property
    def estimates(self) -> np.ndarray:
        """The estimates of all channels."""
        return np.concatenate([block.estimates for block in self.seen])

    @property
    def antennas(self) -> int:
        """M, the base station's antennas."""
        return self.channels.shape[-1]

    @property
    def subcarriers(self) -> int:
        """F, which is 1 for channels (N, M)."""
        return self.channels.shape[1] if self.channels.ndim == 4 else 1

    @property
    def layers(self) -> int:
        """D, which is 1 for channels (N, M)."""
        return self.channels.shape[2] if self.channels.ndim == 4 else 1

    def sample(self, count: int, from_end: bool = False) -> Self:
        """Return the training on the first or the last channels of a random order."""
        order = np.random.default_rng(self.seed).permutation(len(self.channels))
        return self._of(self.blocks(order[-count:] if from_end else order[:count]))

    def mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> Self:
        """Return the training with a function applied to channels, estimates and observations."""
        return self._of((function(truth), seen.mapped(function)) for truth, seen in self.blocks())

    def _of(self, blocks: Iterable[tuple[np.ndarray, UserEstimates]]) -> Self:
        """Return the training on these blocks. Neighbours with the same pilots become one."""
        channels, parts = zip(*blocks, strict=True)
        seen = []
        for _, group in groupby(parts, lambda part: part.pilots.tobytes()):
            estimates, observations, pilots, powers = zip(*group, strict=True)
            joined = np.concatenate(estimates), np.concatenate(observations)
            seen.append(UserEstimates(*joined, pilots[0], powers[0]))
        return replace(self, channels=np.concatenate(channels), seen=seen)

    def blocks(self, rows: np.ndarray | None = None) -> Iterator[tuple[np.ndarray, UserEstimates]]:
        """Yield the channels with these numbers and their estimates, a pilot matrix at a time."""
        first, rows = 0, np.arange(len(self.channels)) if rows is None else rows
        for block in self.seen:
            here = rows[(first <= rows) & (rows < first + len(block.estimates))] - first
            if len(here):
                yield self.channels[first + here], block.mapped(itemgetter(here))
            first += len(block.estimates)


class Codec(Protocol):
    """An encoder and its decoder. It is a dataclass of arrays, so that it can be stored.

    `user` counts from 0 and is known at both ends, so each user may have a codebook of its own.
    A codec that makes no use of it may say so with `ignores_user = True`, and then gets all users
    at once. It may also have a method `for_pilots` and an attribute `plain`: see `adapted`.

    Examples
    --------
    A codec that sends the sign of each entry's real part, and states no error covariance:

    >>> @dataclass
    ... class Signs:
    ...     bits: int
    ...
    ...     def encode(self, seen, user):
    ...         return seen.estimates.real > 0
    ...
    ...     def decode(self, messages, user):
    ...         return 2.0 * messages - 1, None
    >>> codec, seen = Signs(bits=2), UserEstimates.of_known(np.array([[0.3, -2.0]]))
    >>> codec.decode(codec.encode(seen, user=0), user=0)
    (array([[ 1., -1.]]), None)
    """

    @property
    def bits(self) -> int:
        """The length of a message, which is at most the budget."""

    def encode(self, seen: UserEstimates, user: int) -> np.ndarray:
        """Turn what a user knows of N channels into messages.

        Parameters
        ----------
        seen : UserEstimates
        user : int

        Returns
        -------
        ndarray (N, bits) of booleans
        """

    def decode(self, messages: np.ndarray, user: int) -> tuple[np.ndarray, np.ndarray | None]:
        """Turn messages into what the base station believes of the channels.

        Parameters
        ----------
        messages : ndarray (N, bits) of booleans
        user : int

        Returns
        -------
        means : ndarray (N, M), or (N, F, r, M) for r layers over the band
            Each channel's mean, up to a common phase.
        covariances : ndarray (M, M), (N, M, M) or (N, F, r, M, M), or None
            The covariance about the mean. None has one measured on training channels.
        """


def adapted(codec: Codec, pilots: np.ndarray, power: float, ignores_errors: bool = False) -> Codec:
    """Return the form of a codec that suits a setup. Nothing is learned for it.

    Both ends know the pilots and the precoder, so both arrive at the same form.

    Parameters
    ----------
    codec : Codec
    pilots : ndarray (M, T)
        The setup's pilots, which a codec follows if it has a method `for_pilots`.
    power : float
        Their linear power.
    ignores_errors : bool
        Whether the precoder takes the means for the truth. It then gets the codec's `plain`
        form, if there is one.

    Returns
    -------
    Codec
        The codec itself if it has only one form.

    Examples
    --------
    >>> from channel_models.feedback import SCHEMES
    >>> codec = SCHEMES["rvq"](Training.of_known(np.eye(4, dtype=complex)), 2)
    >>> adapted(codec, np.eye(4, 2), power=10.0) is codec
    True
    """
    if ignores_errors:
        codec = getattr(codec, "plain", codec)
    return codec.for_pilots(pilots, power) if hasattr(codec, "for_pilots") else codec
