"""The posterior on a window of neighbouring subcarriers: the search, and the weighted mean."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import scipy  # its parts load when they are first used

from channel_models.bank import Bank, GridFactors
from channel_models.covariance import weighted_sum
from channel_models.estimation.beams import BeamPredictor
from channel_models.estimation.mixture import BankPosterior
from channel_models.estimation.products import HoppingPilots, SharedPilots, SlotCovariance

KEPT_BYTES = 2**28  # of factorisations, from one batch to the next


class Pruning(NamedTuple):
    """A user keeps at `most` so many components, within `margin` nats of its likeliest one."""

    most: int
    margin: float


# An axis that is still to be searched stands in with its mean covariance, which calls for a margin.
WHILE_SEARCHING, AT_THE_END = Pruning(12, 30.0), Pruning(16, 5.0)
EXHAUSTIVE = Pruning(2**62, np.inf)
MEAN = -1  # the index of an axis' mean covariance


@dataclass
class Shared:
    """What all windows of a `GridPosterior` share: its arguments, the noise and a cache."""

    bank: Bank
    factors: GridFactors
    history: int
    delay: int
    known: np.ndarray | None
    is_exhaustive: bool
    noise: float = 0.0
    _kept: dict[Any, Any] = field(default_factory=dict)
    _kept_bytes: int = 0

    def set_noise(self, noise: float) -> None:
        """Change the variance of the pilots' noise, and forget what depended on it."""
        if noise != self.noise:
            self._kept, self._kept_bytes, self.noise = {}, 0, noise

    def kept(self, key: Any, make: Callable[[], Any]) -> Any:
        """Return what `make` returns, and keep it under `key` while there is room."""
        if (value := self._kept.get(key)) is None:
            value = make()
            parts = value if isinstance(value, tuple) else (value,)
            self._kept_bytes += sum(getattr(part, "nbytes", 0) for part in parts)
            if self._kept_bytes <= KEPT_BYTES:
                self._kept[key] = value
        return value


class _Candidates(NamedTuple):
    """Products that may describe a user, sorted by user."""

    users: np.ndarray  # (c,)
    components: np.ndarray  # (c, 3): over space, band and time
    scores: np.ndarray  # (c,): the logarithm of weight times evidence

    def pruned(self, pruning: Pruning) -> "_Candidates":
        order = np.lexsort((-self.scores, self.users))
        best = np.searchsorted(self.users, self.users)
        is_kept = np.arange(len(order)) - best < pruning.most
        is_kept &= self.scores[order] >= self.scores[order[best]] - pruning.margin
        return _Candidates(*(part[order[is_kept]] for part in self))


class Window:
    """The posterior on `width` neighbouring subcarriers that have these pilots."""

    def __init__(self, shared: Shared, pilots: np.ndarray, width: int) -> None:
        self.shared, self.width = shared, width
        self._each_slot = slots = pilots.reshape(-1, *pilots.shape[-2:])
        self._pilots = np.hstack(list(np.kron(np.eye(shared.bank.grid.receive_antennas), slots)))
        self._solver = SharedPilots if len(slots) == 1 else HoppingPilots
        shows_beams = pilots.ndim == 2 and 0 < len(shared.factors.beams) <= pilots.shape[1]
        self._predicts_beams = (
            shows_beams and shared.history > 1 and shared.delay and shared.known is None
        )

    def estimate(self, observed: np.ndarray, errors: np.ndarray | None) -> np.ndarray:
        """Return the means (n, F, A M) for (n, U, Y), and fill `errors` (R, K, F, A M, A M)."""
        shared = self.shared
        if observed.shape[1] == 1 and not shared.delay and shared.known is None:
            return self._estimate_one_slot(observed, errors)
        users, components, scores = self._search(observed)
        first = np.searchsorted(users, np.arange(len(observed)))
        shares = np.exp(scores - scores[first][users])
        shares /= np.add.reduceat(shares, first)[users]
        means = np.empty((len(users), self.width, len(self._pilots)), complex)
        for product, members, prepared in self._products(users, components, observed):
            means[members] = product.mean(prepared)
        mean = np.add.reduceat(shares[:, None, None] * means, first)
        spread = (means - mean[users]) * np.sqrt(shares)[:, None, None]
        keys = list(map(tuple, components.tolist()))
        # The users of one batch share error covariances, even when no more are kept for the next.
        room = KEPT_BYTES // (mean[0].nbytes * len(self._pilots))
        error_cov = lru_cache(max(room, 1))(self._error_cov)
        if errors is not None:
            total = np.empty(errors.shape[2:], complex)  # one user's sum, which stays in the cache
            candidates, add = np.split(np.arange(len(users)), first[1:]), scipy.linalg.blas.zaxpy
            for place, own in zip(np.ndindex(errors.shape[:2]), candidates, strict=True):
                np.matmul(spread[own].transpose(1, 2, 0), spread[own].conj().swapaxes(0, 1), total)
                for index in own:
                    add(error_cov(keys[index]).ravel(), total.ravel(), a=shares[index])
                errors[place] = total
        if self._predicts_beams:
            traces = {key: np.einsum("fmm->", error_cov(key)).real for key in set(keys)}
            expected = (np.abs(spread) ** 2).sum((1, 2)) + shares * [traces[key] for key in keys]
            self._take_better_beams(observed, np.add.reduceat(expected, first), mean, errors)
        return mean

    def _take_better_beams(
        self,
        observed: np.ndarray,
        expected: np.ndarray,
        mean: np.ndarray,
        errors: np.ndarray | None,
    ) -> None:
        """Overwrite the results of users whose beams promise less than the `expected` error."""
        shared, (antennas, pilots) = self.shared, self._each_slot.shape[1:]
        make = partial(
            BeamPredictor, shared.factors, self._each_slot[0], shared.history, shared.delay
        )
        predictor = shared.kept("beams", partial(make, shared.noise))
        means, variances = predictor(observed.reshape(len(observed), shared.history, -1, pilots))
        better = np.flatnonzero(predictor.error_power(variances).sum(1) < expected)
        mean[better] = means[better].reshape(-1, *mean.shape[1:])
        if errors is None:
            return
        places, receive = np.divmod(better, errors.shape[1]), mean.shape[2] // antennas
        errors[places] = 0
        for antenna in range(receive):
            own = slice(antenna * antennas, (antenna + 1) * antennas)
            errors[*places, :, own, own] = predictor.error_cov(variances[better, antenna::receive])

    def _estimate_one_slot(self, observed: np.ndarray, errors: np.ndarray | None) -> np.ndarray:
        """With one slot there is only the spatial mixture, and weighing all of it is quick."""
        if errors is None:
            return self._spatial.mean(observed.mT, 1 / self.shared.noise).mT
        mean, error_cov = self._spatial(observed.mT, 1 / self.shared.noise)
        errors[:] = error_cov.reshape(errors.shape)
        return mean.mT

    @cached_property
    def _spatial(self) -> BankPosterior:
        bank = self.shared.bank
        space = bank.covariances if bank.grid.receive_antennas == 1 else np.asarray(bank.space)
        return BankPosterior(Bank(space, bank.weights), self._pilots)

    def _search(self, observed: np.ndarray) -> _Candidates:
        shared, count = self.shared, len(observed)
        found = _Candidates(np.arange(count), np.full((count, 3), MEAN), np.zeros(count))
        if shared.known is not None:
            return found._replace(components=shared.known[found.users % len(shared.known)])
        weights = shared.bank.weights, shared.factors.band_weights, shared.factors.time_weights
        axes = [0, *(axis for axis in (1, 2) if len(weights[axis]) > 1)]
        for done, axis in enumerate(axes, 1):
            options = np.flatnonzero(weights[axis])
            users, components = (part.repeat(len(options), 0) for part in found[:2])
            components[:, axis] = np.tile(options, len(found.users))
            scores = np.sum([np.log(weights[a][components[:, a]]) for a in axes[:done]], 0)
            for product, members, prepared in self._products(users, components, observed):
                scores[members] += product.log_evidence(prepared)
            found = _Candidates(users, components, scores).pruned(
                EXHAUSTIVE
                if shared.is_exhaustive
                else (WHILE_SEARCHING, AT_THE_END)[done == len(axes)]
            )
        return found

    def _products(
        self, users: np.ndarray, components: np.ndarray, observed: np.ndarray
    ) -> Iterator[tuple[Any, np.ndarray, np.ndarray]]:
        """Yield each distinct product's estimator, with its candidates and their observations."""
        for spatial in _groups(components[:, 0]):
            space = self._space(int(components[spatial[0], 0]))
            distinct, index = np.unique(users[spatial], return_inverse=True)
            prepared = self._solver.prepare(space, observed[distinct])
            for group in _groups(components[spatial, 1:] @ [2**16, 1]):
                key = tuple(components[spatial[group[0]]].tolist())
                yield self._product(key, space), spatial[group], prepared[index[group]]

    def _space(self, index: int) -> Any:
        shared = self.shared
        return shared.kept(
            (id(self), index), lambda: self._solver.sound(shared.bank.space[index], self._pilots)
        )

    def _product(self, key: tuple[int, int, int], space: Any = None) -> Any:
        def make() -> Any:
            slots = self.shared.kept((self.width, key[1:]), lambda: self._slots(*key[1:]))
            return self._solver(space or self._space(key[0]), slots, self.shared.noise)

        return self.shared.kept((id(self), key), make)

    def _error_cov(self, key: tuple[int, int, int]) -> np.ndarray:
        return self.shared.kept((id(self), key, "error"), lambda: self._product(key).error_cov())

    def _slots(self, band_index: int, time_index: int) -> SlotCovariance:
        shared, factors = self.shared, self.shared.factors
        time, band = (
            weighted_sum(covariances, weights) if index == MEAN else covariances[index]
            for covariances, weights, index in (
                (factors.time, factors.time_weights, time_index),
                (factors.band, factors.band_weights, band_index),
            )
        )
        return SlotCovariance(time, band[: self.width, : self.width], shared.history, shared.delay)


def _groups(labels: np.ndarray) -> list[np.ndarray]:
    """Return for each distinct label the places that hold it."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
