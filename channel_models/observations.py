"""What a base station sees of its training channels."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from channel_models.channel_set import held_out_count, label_copies
from channel_models.errors import InputError, suggest
from channel_models.grid import squeezed
from channel_models.pilots import pilot_matrix

KINDS = ("clean", "noisy", "pilots")

# A pilot matrix shows T² of a covariance's M² real numbers; the pool shows each this often.
POOL_REDUNDANCY = 8


@dataclass(frozen=True)
class Observations:
    """What the base station has seen of N channels: y_n = Φ_nᴴh_n + z_n.

    `observe` simulates these. Build them yourself to fit a mixture to measurements.

    Parameters
    ----------
    values : ndarray (N, T) or (N, ..., T)
        The observations y. With more axes, a sample has several views that share its covariance,
        such as the subcarriers of one user.
    noise_variance : float
        The variance of each entry of the complex Gaussian noise z.
    pilots : ndarray (P, M, T), optional
        Pilot matrices that are sent in turn, so that Φ_n = pilots[n % P]. Without them, Φ_n = I
        and T = M.
    distinct_before_noise : int, optional
        The number of distinct channels, which noise would hide.
    copies : ndarray (N,), optional
        A number, counted from 0, that the samples of one channel share.
    sent : ndarray (N,), optional
        The index of each sample's pilot matrix, if they are not sent in turn.
    receive_antennas : int
        The number of receive antennas whose observations follow each other in one view.

    Examples
    --------
    >>> seen = Observations(np.ones((100, 2)), 0.1, pilots=np.eye(8, 2)[None])
    >>> seen.kind, seen.antennas
    ('pilots', 8)
    """

    values: np.ndarray
    noise_variance: float = 0.0
    pilots: np.ndarray | None = None
    distinct_before_noise: int | None = None  # noise would hide repeated channels
    copies: np.ndarray | None = None
    sent: np.ndarray | None = None
    receive_antennas: int = 1

    def __post_init__(self) -> None:
        if self.values.ndim < 2 or self.values.size == 0:
            raise InputError(
                f"channels: shape {self.values.shape} holds no samples of a channel vector. "
                "Pass (samples, antennas), at least one of each."
            )
        if not np.isfinite(self.values).all():
            raise InputError("channels: some hold NaN or infinity. Remove those samples.")
        if not 0 <= self.noise_variance < np.inf:
            raise InputError(f"noise_variance: {self.noise_variance} must be 0 or more.")
        if self.pilots is not None and self.pilots.shape[2:] != self.values.shape[-1:]:
            raise InputError(
                f"pilots: shape {self.pilots.shape} does not fit observations "
                f"{self.values.shape}. Pass (P, M, T) and (N, T)."
            )

    def __len__(self) -> int:
        return len(self.values)

    @property
    def antennas(self) -> int:
        """M, the number of entries of the channel behind one view."""
        return self.width if self.pilots is None else self.pilots.shape[1]

    @property
    def width(self) -> int:
        """T, the entries of one view."""
        return self.values.shape[-1]

    @property
    def views(self) -> np.ndarray:
        """The values as (N, G, T), for G views of each sample."""
        return self.values.reshape(len(self), -1, self.width)

    @property
    def kind(self) -> str:
        """One of "clean", "noisy" and "pilots", as for `observe`."""
        if self.pilots is not None:
            return "pilots"
        return "noisy" if self.noise_variance else "clean"

    @cached_property
    def distinct_channels(self) -> int:
        """The number of channels, with copies counted once."""
        return self.distinct_before_noise or len({row.tobytes() for row in self.views[:, 0]})

    @cached_property
    def mean_power(self) -> float:
        """The mean of |y|² over samples and entries."""
        return float(np.vdot(self.values, self.values).real / self.values.size)

    @cached_property
    def turns(self) -> list[np.ndarray]:
        """For each pilot matrix, the indices of the samples that it was sent to."""
        count = 1 if self.pilots is None else len(self.pilots)
        sent = np.arange(len(self)) % count if self.sent is None else self.sent
        ends = np.bincount(sent, minlength=count).cumsum()
        return np.split(np.argsort(sent, kind="stable"), ends[:-1])

    def split(self, share: float, seed: int) -> tuple[Self, Self]:
        """Set a random share of the channels aside, and return the rest and that share.

        There must be two distinct channels. Samples of the same channel stay together.
        """
        copies = label_copies(self.views[:, 0]) if self.copies is None else self.copies
        distinct = int(copies.max()) + 1
        order = np.random.default_rng(seed).permutation(distinct)
        aside = order[copies] < held_out_count(distinct, share)
        return self._part(~aside, copies), self._part(aside, copies)

    def _part(self, chosen: np.ndarray, copies: np.ndarray) -> Self:
        sent = np.empty(len(self), int)
        for turn, samples in enumerate(self.turns):
            sent[samples] = turn
        kept, copies = np.unique(copies[chosen], return_inverse=True)
        return replace(
            self,
            values=self.values[chosen],
            distinct_before_noise=len(kept),
            copies=copies,
            sent=sent[chosen],
        )

    def back_projected(self) -> np.ndarray:
        """Return Φ_n y_n (N, ..., M), a crude estimate of each channel that needs no prior."""
        if self.pilots is None:
            return self.values
        channels = np.empty((*self.values.shape[:-1], self.antennas), self.values.dtype)
        for turn, pilots in zip(self.turns, self.pilots, strict=True):
            channels[turn] = self.values[turn] @ pilots.T
        return channels


def observe(
    channels: np.ndarray,
    kind: str,
    *,
    snr_db: float | None = None,
    pilots: int | None = None,
    seed: int | np.random.SeedSequence = 0,
) -> Observations:
    """Return what a base station sees of training channels that have unit power per entry.

    Parameters
    ----------
    channels : ndarray (N, M) or (N, S, F, A, M)
    kind : {"clean", "noisy", "pilots"}
        "clean" shows y = h, and "noisy" y = h + z. "pilots" shows y = Φᴴh + z, where Φ has random
        orthonormal columns. It varies between users, and is the same on one user's whole grid.
    snr_db : float, optional
        The noise z has the variance 10^(−snr_db / 10).
    pilots : int, optional
        The number T of pilots.
    seed : int
        Seeds the pilots and the noise.

    Returns
    -------
    Observations

    Examples
    --------
    >>> observe(np.ones((100, 8)), "pilots", snr_db=10, pilots=2).values.shape
    (100, 2)
    """
    if kind not in KINDS:
        raise InputError(f"observations: '{kind}' is unknown. {suggest(kind, KINDS)}")
    channels = squeezed(np.asarray(channels)) if np.ndim(channels) == 5 else np.asarray(channels)
    # A grid is large, and single precision halves it.
    clean = Observations(np.asarray(channels, np.complex64 if channels.ndim == 5 else complex))
    if kind == "clean":
        return clean
    if snr_db is None or not abs(snr_db) <= 300:
        raise InputError(f"snr_db: '{kind}' observations need one between -300 and 300. Set it.")
    rng = np.random.default_rng(seed)
    values, pool = clean.values, None
    if kind == "pilots":
        if pilots is None or pilots < 1:
            raise InputError("pilots: 'pilots' observations need at least 1 pilot. Set it.")
        size = min(len(clean), int(np.ceil(POOL_REDUNDANCY * (clean.antennas / pilots) ** 2)))
        pool = np.array(
            [pilot_matrix("random", clean.antennas, pilots, rng=rng) for _ in range(size)]
        )
        values = np.empty((*values.shape[:-1], pilots), values.dtype)
        for first, matrix in enumerate(pool):
            values[first::size] = clean.values[first::size] @ matrix.conj()
    variance = 10 ** (-snr_db / 10)
    noisy = rng.standard_normal((*values.shape, 2), values.real.dtype).view(values.dtype)[..., 0]
    noisy *= np.sqrt(variance / 2)
    noisy += values
    copies = label_copies(clean.views[:, 0])
    return Observations(noisy, variance, pool, int(copies.max()) + 1, copies)
