"""The axes of a user's channel: snapshots × subcarriers × receive antennas × antennas.

A set of N channels has the shape (N, S, F, A, M). On the grid 1 × 1 × 1 × M it is written (N, M).
"""

from math import prod
from typing import NamedTuple, Self

import numpy as np

from channel_models.errors import InputError

MAX_SNAPSHOTS = 64
MAX_SUBCARRIERS = 4096
MAX_RECEIVE_ANTENNAS = 8
MAX_ENTRIES = 2**20  # of one user's channel
# Of one user's error covariances, F (A M)². 273 subcarriers of 4 × 64 antennas have 17.9 million.
MAX_COVARIANCE_ENTRIES = 2**25


class Grid(NamedTuple):
    """The size of one user's channel along each axis.

    Parameters
    ----------
    snapshots : int
        S, the consecutive points in time.
    subcarriers : int
        F, the evenly spaced frequencies.
    receive_antennas : int
        A, the user's antennas. Antenna a receives ``h[s, f, a].conj() @ x``.
    antennas : int
        M, the base station's antennas.

    Examples
    --------
    >>> Grid.of(np.zeros((100, 32)))
    Grid(snapshots=1, subcarriers=1, receive_antennas=1, antennas=32)
    >>> Grid(1, 13, 2, 32).size
    832
    """

    snapshots: int
    subcarriers: int
    receive_antennas: int
    antennas: int

    @classmethod
    def of(cls, channels: np.ndarray) -> Self:
        """Return the grid of channels (N, M) or (N, S, F, A, M).

        Examples
        --------
        >>> print(Grid.of(np.zeros((100, 1, 13, 2, 32))))
        13 subcarriers × 2 receive antennas × 32 antennas
        """
        return cls(*on_grid(channels).shape[1:])

    @property
    def size(self) -> int:
        """The number of entries of one channel."""
        return prod(self)

    @property
    def is_plain(self) -> bool:
        """Whether a channel is just a vector over the base station's antennas."""
        return self.size == self.antennas

    def check(self) -> None:
        """Refuse a grid that is too large, naming the key to lower."""
        limits = MAX_SNAPSHOTS, MAX_SUBCARRIERS, MAX_RECEIVE_ANTENNAS
        for key, size, limit in zip(self._fields, self, limits, strict=False):
            if not 1 <= size <= limit:
                raise InputError(f"{key}: {size} is not possible. Give a number from 1 to {limit}.")
        spatial = self.receive_antennas * self.antennas
        if self.size > MAX_ENTRIES:
            raise InputError(
                f"snapshots, subcarriers and receive_antennas: a channel of {self} has "
                f"{self.size:,} entries, and the limit is {MAX_ENTRIES:,}. Lower one of them."
            )
        if self.subcarriers * spatial**2 > MAX_COVARIANCE_ENTRIES:
            most = MAX_COVARIANCE_ENTRIES // spatial**2
            raise InputError(
                f"subcarriers: the error covariances of {self} need too much memory. Use fewer "
                f"receive_antennas{f', or at most {most} subcarriers' if most else ''}."
            )

    def check_span(self, history: int, delay: int) -> None:
        """Refuse `history` soundings and data `delay` snapshots later, if they do not fit."""
        if history < 1 or delay < 0:
            raise InputError("history must be at least 1, and delay at least 0. Raise them.")
        if history + delay > self.snapshots:
            raise InputError(
                f"history: {history} and delay: {delay} need {history + delay} snapshots, and the "
                f"channels have {self.snapshots}. Raise snapshots, or lower history or delay."
            )

    def __str__(self) -> str:
        sizes = zip(self, self._fields, strict=True)
        named = [f"{n} {key.replace('_', ' ')}" for n, key in sizes if n > 1 or key == "antennas"]
        return " × ".join(named)


def windows(count: int, widest: int, first: int = 0) -> list[slice]:
    """Cut `count` subcarriers into the fewest windows of at most `widest`, as evenly as possible.

    The first window begins at the subcarrier `first`.

    Examples
    --------
    >>> [(window.start, window.stop) for window in windows(20, 16)]
    [(0, 10), (10, 20)]
    """
    number = -(-count // widest)
    return [
        slice(first + n * count // number, first + (n + 1) * count // number) for n in range(number)
    ]


def on_grid(channels: np.ndarray) -> np.ndarray:
    """Return channels (N, M) or (N, S, F, A, M) as a view with all five axes.

    Examples
    --------
    >>> on_grid(np.zeros((100, 32))).shape
    (100, 1, 1, 1, 32)
    """
    if channels.ndim not in (2, 5):
        raise InputError(
            f"channels: shape {channels.shape} is no set of channels. Pass (samples, antennas) or "
            "(samples, snapshots, subcarriers, receive antennas, antennas)."
        )
    return channels if channels.ndim == 5 else channels[:, None, None, None]


def squeezed(channels: np.ndarray) -> np.ndarray:
    """Return channels (N, 1, 1, 1, M) as (N, M), and those on any other grid as they are.

    Examples
    --------
    >>> squeezed(np.zeros((100, 1, 1, 1, 32))).shape
    (100, 32)
    """
    return on_grid(channels)[:, 0, 0, 0] if Grid.of(channels).is_plain else channels
