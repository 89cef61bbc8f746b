"""Feedback of several layers or subcarriers, with a codec and a share of the bits for each."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from channel_models.feedback.codec import Codec, Training, UserEstimates, adapted

MAX_ENTRIES = 2**21  # of the training channels that a codec for one subcarrier learns from


@dataclass(frozen=True, eq=False)
class Layered:
    """One codec for each reported layer. Its messages follow each other."""

    codecs: list[Codec]
    subcarriers: int
    messages: int  # of each codec: one for the whole band, or one for each subcarrier

    @classmethod
    def learn(
        cls,
        scheme: Callable[[Training, int], Codec],
        shares: Sequence[int],
        messages: int,
        training: Training,
    ) -> Self:
        """Return the codec whose layers have these bits in each of their `messages`."""
        step = -(-training.channels[:, :, 0].size // MAX_ENTRIES) if messages > 1 else 1

        def layer(at: int) -> Training:
            return training.mapped(lambda values: _rows(values[::step], at, messages))

        codecs = [scheme(layer(at), bits) for at, bits in enumerate(shares)]
        return cls(codecs, training.subcarriers, messages)

    @property
    def bits(self) -> int:
        return self.messages * sum(codec.bits for codec in self.codecs)

    @property
    def ignores_user(self) -> bool:
        return all(getattr(codec, "ignores_user", False) for codec in self.codecs)

    def for_pilots(self, pilots: np.ndarray, power: float) -> Self:
        """Return the codec for a setup with these pilots (M, T)."""
        return replace(self, codecs=[adapted(codec, pilots, power) for codec in self.codecs])

    def encode(self, seen: UserEstimates, user: int) -> np.ndarray:
        parts = []
        for at, codec in enumerate(self.codecs):
            layer = seen.mapped(partial(_rows, layer=at, messages=self.messages))
            parts.append(codec.encode(layer, user).reshape(self.messages, len(seen.estimates), -1))
        return np.hstack(list(np.concatenate(parts, 2)))

    def decode(self, messages: np.ndarray, user: int) -> tuple[np.ndarray, np.ndarray]:
        rows = np.vstack(np.split(messages, self.messages, 1))
        parts = np.split(rows, np.cumsum([codec.bits for codec in self.codecs[:-1]], dtype=int), 1)
        beliefs = [codec.decode(part, user) for codec, part in zip(self.codecs, parts, strict=True)]
        means, covariances = (np.stack(each, 1) for each in zip(*beliefs, strict=True))
        shape = self.messages, len(messages), len(beliefs), -1, means.shape[-1]

        def by_report(values: np.ndarray, *tail: int) -> np.ndarray:
            moved = np.moveaxis(values.reshape(*shape, *tail), (0, 3), (1, 2))
            return moved.reshape(len(messages), self.subcarriers, len(beliefs), shape[-1], *tail)

        return by_report(means), by_report(covariances, shape[-1])


def bit_shares(bits: int, layers: int, most: int) -> Iterator[tuple[int, ...]]:
    """Yield the ways to divide bits among the strongest layers that are worth comparing.

    Examples
    --------
    >>> list(bit_shares(60, layers=2, most=256))
    [(60,), (30, 30), (40, 20)]
    """
    found = []
    for rank in range(1, layers + 1):
        for weights in np.ones(rank), np.linspace(2, 1, rank):
            edges = np.rint(bits * np.cumsum([0, *weights]) / weights.sum()).astype(int)
            found.append(tuple(sorted(np.diff(edges).clip(0, most).tolist(), reverse=True)))
    yield from (shares for shares in dict.fromkeys(found) if min(shares))


def _rows(values: np.ndarray, layer: int, messages: int) -> np.ndarray:
    """Return a layer of (N, F, D, ·) as its codec takes it: whole, or subcarrier by subcarrier."""
    if messages < values.shape[1]:
        return values[:, :, layer : layer + 1]
    return np.vstack(list(values[:, :, layer].swapaxes(0, 1)))
