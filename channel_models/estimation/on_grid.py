"""The conditional mean on the grid: estimation across the band, and prediction in time."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from channel_models.bank import Bank, GridFactors
from channel_models.covariance import weighted_sum
from channel_models.errors import InputError
from channel_models.estimation.beams import BeamPredictor
from channel_models.estimation.mixture import BankPosterior
from channel_models.estimation.products import HoppingPilots, SharedPilots, SlotCovariance
from channel_models.grid import windows

# A window of subcarriers is narrowed until one user's observations of it stay within these.
MAX_SLOTS, MAX_HOPPING_VALUES = 64, 256
LIMIT_OF_HOPPING_VALUES = 2048  # of a single subcarrier
MAX_POWER = 1e9  # beyond 90 dB, rounding errors would pass for information
KEPT_BYTES = 2**28  # of factorisations, from one batch to the next


class Pruning(NamedTuple):
    """A user keeps at `most` so many components, within `margin` nats of its likeliest one."""

    most: int
    margin: float


# An axis that is still to be searched stands in with its mean covariance, which calls for a margin.
WHILE_SEARCHING, AT_THE_END = Pruning(12, 30.0), Pruning(16, 5.0)
EXHAUSTIVE = Pruning(2**62, np.inf)
MEAN = -1  # the index of an axis' mean covariance


class GridPosterior:
    """The mean and the error covariance of channels on a grid, given their pilots.

    A component of the bank is a product of covariances over time, band and space. As in
    `mixture_posterior`, the components' LMMSE estimates are weighted by their probabilities. There
    are thousands of products and each user has only a few likely ones, so they are searched one
    axis at a time: space, then band, then time.

    Where the pilots show every beam, a prediction is also made beam by beam, and each user keeps
    the one that expects the smaller error.

    Parameters
    ----------
    bank : Bank
    pilots : ndarray (M, T), or (H, F, M, T) if they hop
    history : int
        H, the number of consecutive snapshots that are sounded.
    delay : int
        The number of snapshots from the last sounding to the data.
    window : int, optional
        The most subcarriers that are estimated together. The default is what the bank spans.
    known : ndarray (K, 3), optional
        Each user's components over space, band and time, if they are known.
    is_exhaustive : bool
        Whether to weigh every product, however unlikely.

    Examples
    --------
    Two subcarriers have the same channel, and each sounds one of its two antennas:

    >>> from channel_models.grid import Grid
    >>> factors = GridFactors(Grid(1, 2, 1, 2), band=np.ones((1, 2, 2)))
    >>> bank = Bank(np.eye(2)[None], np.ones(1), factors=factors)
    >>> pilots, observations = np.eye(2).reshape(1, 2, 2, 1), np.reshape([3, 5], (1, 1, 2, 1, 1, 1))
    >>> estimates, error_cov = GridPosterior(bank, pilots)(observations, power=1e6)
    >>> estimates[0, :, 0, :, 0].real.round(3)
    array([[3., 5.],
           [3., 5.]])
    """

    def __init__(
        self,
        bank: Bank,
        pilots: np.ndarray,
        history: int = 1,
        delay: int = 0,
        *,
        window: int | None = None,
        known: np.ndarray | None = None,
        is_exhaustive: bool = False,
    ) -> None:
        self.bank, self.history, self.delay, self.known = bank, history, delay, known
        self.factors = bank.factors or GridFactors(bank.grid)
        self.prunings = (EXHAUSTIVE,) * 2 if is_exhaustive else (WHILE_SEARCHING, AT_THE_END)
        bank.grid.check_span(history, delay)
        if pilots.ndim == 4 and (pilots == pilots[0, 0]).all():
            pilots = pilots[0, 0]
        self._kept: dict[Any, Any] = {}
        self._kept_bytes, self._noise = 0, 0.0
        spans = windows(bank.grid.subcarriers, self.factors.band.shape[1])
        width = min(
            window or MAX_SLOTS, joint_width(bank, history, pilots.shape[-1], pilots.ndim == 4)
        )
        self._windows: list[tuple[slice, _Window]] = []
        distinct: dict[tuple[int, bytes], _Window] = {}  # equal pilots share their factorisations
        for span in spans:
            for part in windows(span.stop - span.start, width, span.start):
                own, size = pilots[:, part] if pilots.ndim == 4 else pilots, part.stop - part.start
                window_ = distinct.setdefault((size, own.tobytes()), _Window(self, own, size))
                self._windows.append((part, window_))

    def __call__(self, observations: np.ndarray, power: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the estimates (R, F, A, M, K) and the error covariances (R, F, K, A M, A M).

        `observations` is (R, H, F, A, T, K), and `power` is linear.
        """
        count, _, subcarriers, receive, _, users = observations.shape
        size = receive * self.bank.antennas
        error_cov = np.empty((count, subcarriers, users, size, size), complex)
        return self._estimate(observations, power, error_cov), error_cov

    def mean(self, observations: np.ndarray, power: float) -> np.ndarray:
        """Return the estimates (R, F, A, M, K) alone."""
        return self._estimate(observations, power, None)

    def _estimate(
        self, observations: np.ndarray, power: float, error_cov: np.ndarray | None
    ) -> np.ndarray:
        count, history, subcarriers, receive, _, users = observations.shape
        if (history, subcarriers, receive) != (self.history, *self.bank.grid[1:3]):
            raise InputError(
                f"observations: shape {observations.shape} does not fit {self.history} soundings "
                f"of {self.bank.grid}. Pass (R, H, F, A, T, K)."
            )
        if (noise := 1 / min(power, MAX_POWER)) != self._noise:
            self._kept, self._kept_bytes, self._noise = {}, 0, noise
        by_user = np.moveaxis(np.asarray(observations, complex), -1, 1)
        means = np.empty((count, subcarriers, receive * self.bank.antennas, users), complex)
        for part, window in self._windows:
            observed = by_user[:, :, :, part].reshape(count * users, history * window.width, -1)
            errors = None if error_cov is None else error_cov[:, part].swapaxes(1, 2)
            mean = window.estimate(np.ascontiguousarray(observed), noise, errors)
            means[:, part] = np.moveaxis(mean.reshape(count, users, window.width, -1), 1, -1)
        return means.reshape(count, subcarriers, receive, -1, users)

    def kept(self, key: Any, make: Callable[[], Any]) -> Any:
        """Return what `make` returns, and keep it under `key` while there is room."""
        if (value := self._kept.get(key)) is None:
            value = make()
            parts = value if isinstance(value, tuple) else (value,)
            self._kept_bytes += sum(getattr(part, "nbytes", 0) for part in parts)
            if self._kept_bytes <= KEPT_BYTES:
                self._kept[key] = value
        return value


def joint_width(bank: Bank, history: int, pilots: int, hops: bool) -> int:
    """Return how many subcarriers are estimated together, or refuse too many observations."""
    each = history * bank.grid.receive_antennas * pilots
    if hops and each > LIMIT_OF_HOPPING_VALUES:
        raise InputError(
            f"pilot_hopping: history × receive_antennas × pilots is {each}, and the limit is "
            f"{LIMIT_OF_HOPPING_VALUES}. Lower one of them, or turn hopping off."
        )
    spanned = bank.factors.band.shape[1] if bank.factors else 1
    return max(
        min(spanned, MAX_SLOTS // history, MAX_HOPPING_VALUES // each if hops else spanned), 1
    )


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


class _Window:
    """The posterior on `width` neighbouring subcarriers that have these pilots."""

    def __init__(self, whole: GridPosterior, pilots: np.ndarray, width: int) -> None:
        self.whole, self.width = whole, width
        self._each_slot = slots = pilots.reshape(-1, *pilots.shape[-2:])
        self._pilots = np.hstack(list(np.kron(np.eye(whole.bank.grid.receive_antennas), slots)))
        self._solver = SharedPilots if len(slots) == 1 else HoppingPilots
        shows_beams = pilots.ndim == 2 and 0 < len(whole.factors.beams) <= pilots.shape[1]
        self._predicts_beams = (
            shows_beams and whole.history > 1 and whole.delay and whole.known is None
        )

    def estimate(self, observed: np.ndarray, noise: float, errors: np.ndarray | None) -> np.ndarray:
        """Return the means (n, F, A M) for (n, U, Y), and fill `errors` (R, K, F, A M, A M)."""
        whole = self.whole
        if observed.shape[1] == 1 and not whole.delay and whole.known is None:
            return self._estimate_one_slot(observed, noise, errors)
        users, components, scores = self._search(observed, noise)
        first = np.searchsorted(users, np.arange(len(observed)))
        shares = np.exp(scores - scores[first][users])
        shares /= np.add.reduceat(shares, first)[users]
        means = np.empty((len(users), self.width, len(self._pilots)), complex)
        products = []
        for key, product, members, prepared in self._products(users, components, observed, noise):
            means[members] = product.mean(prepared)
            products.append((key, members))
        mean = np.add.reduceat(shares[:, None, None] * means, first)
        spread = (means - mean[users]) * np.sqrt(shares)[:, None, None]
        if errors is not None:
            places = list(np.ndindex(errors.shape[:2]))
            for place, own in zip(places, np.split(spread, first[1:]), strict=True):
                np.matmul(own.transpose(1, 2, 0), own.conj().swapaxes(0, 1), out=errors[place])
            for key, members in products:
                error_cov = self._error_cov(key, noise)
                for user, share in zip(users[members], shares[members], strict=True):
                    errors[places[user]] += share * error_cov
        if self._predicts_beams:
            expected = (np.abs(spread) ** 2).sum((1, 2))
            for key, members in products:
                traces = np.trace(self._error_cov(key, noise), axis1=1, axis2=2)
                expected[members] += shares[members] * traces.real.sum()
            self._take_better_beams(observed, noise, np.add.reduceat(expected, first), mean, errors)
        return mean

    def _take_better_beams(
        self,
        observed: np.ndarray,
        noise: float,
        expected: np.ndarray,
        mean: np.ndarray,
        errors: np.ndarray | None,
    ) -> None:
        """Overwrite the results of users whose beams promise less than the `expected` error."""
        whole, (antennas, pilots) = self.whole, self._each_slot.shape[1:]
        make = partial(BeamPredictor, whole.factors, self._each_slot[0], whole.history, whole.delay)
        predictor = whole.kept("beams", partial(make, noise))
        means, variances = predictor(observed.reshape(len(observed), whole.history, -1, pilots))
        better = np.flatnonzero(predictor.error_power(variances).sum(1) < expected)
        mean[better] = means[better].reshape(-1, *mean.shape[1:])
        if errors is None:
            return
        places, receive = np.divmod(better, errors.shape[1]), mean.shape[2] // antennas
        errors[places] = 0
        for antenna in range(receive):
            own = slice(antenna * antennas, (antenna + 1) * antennas)
            errors[*places, :, own, own] = predictor.error_cov(variances[better, antenna::receive])

    def _estimate_one_slot(
        self, observed: np.ndarray, noise: float, errors: np.ndarray | None
    ) -> np.ndarray:
        """With one slot there is only the spatial mixture, and weighing all of it is quick."""
        if errors is None:
            return self._spatial.mean(observed.mT, 1 / noise).mT
        mean, error_cov = self._spatial(observed.mT, 1 / noise)
        errors[:] = error_cov.reshape(errors.shape)
        return mean.mT

    @cached_property
    def _spatial(self) -> BankPosterior:
        bank = self.whole.bank
        space = bank.covariances if bank.grid.receive_antennas == 1 else np.asarray(bank.space)
        return BankPosterior(Bank(space, bank.weights), self._pilots)

    def _search(self, observed: np.ndarray, noise: float) -> _Candidates:
        whole, count = self.whole, len(observed)
        found = _Candidates(np.arange(count), np.full((count, 3), MEAN), np.zeros(count))
        if whole.known is not None:
            return found._replace(components=whole.known[found.users % len(whole.known)])
        weights = whole.bank.weights, whole.factors.band_weights, whole.factors.time_weights
        axes = [0, *(axis for axis in (1, 2) if len(weights[axis]) > 1)]
        for done, axis in enumerate(axes, 1):
            options = np.flatnonzero(weights[axis])
            users, components = (part.repeat(len(options), 0) for part in found[:2])
            components[:, axis] = np.tile(options, len(found.users))
            scores = np.sum([np.log(weights[a][components[:, a]]) for a in axes[:done]], 0)
            for _, product, members, prepared in self._products(users, components, observed, noise):
                scores[members] += product.log_evidence(prepared)
            found = _Candidates(users, components, scores).pruned(whole.prunings[done == len(axes)])
        return found

    def _products(
        self, users: np.ndarray, components: np.ndarray, observed: np.ndarray, noise: float
    ) -> Iterator[tuple[Any, Any, np.ndarray, np.ndarray]]:
        """Yield each distinct product with its estimator, its candidates and their observations."""
        for spatial in _groups(components[:, 0]):
            space = self._space(int(components[spatial[0], 0]))
            distinct, index = np.unique(users[spatial], return_inverse=True)
            prepared = self._solver.prepare(space, observed[distinct])
            for group in _groups(components[spatial, 1:] @ [2**16, 1]):
                key = tuple(components[spatial[group[0]]].tolist())
                yield key, self._product(key, noise, space), spatial[group], prepared[index[group]]

    def _space(self, index: int) -> Any:
        whole = self.whole
        return whole.kept(
            (self, index), lambda: self._solver.sound(whole.bank.space[index], self._pilots)
        )

    def _product(self, key: tuple[int, int, int], noise: float, space: Any = None) -> Any:
        def make() -> Any:
            slots = self.whole.kept((self.width, key[1:]), lambda: self._slots(*key[1:]))
            return self._solver(space or self._space(key[0]), slots, noise)

        return self.whole.kept((self, key), make)

    def _error_cov(self, key: tuple[int, int, int], noise: float) -> np.ndarray:
        return self.whole.kept((self, key, "error"), lambda: self._product(key, noise).error_cov())

    def _slots(self, band_index: int, time_index: int) -> SlotCovariance:
        whole, factors = self.whole, self.whole.factors
        time, band = (
            weighted_sum(covariances, weights) if index == MEAN else covariances[index]
            for covariances, weights, index in (
                (factors.time, factors.time_weights, time_index),
                (factors.band, factors.band_weights, band_index),
            )
        )
        return SlotCovariance(time, band[: self.width, : self.width], whole.history, whole.delay)


def _groups(labels: np.ndarray) -> list[np.ndarray]:
    """Return for each distinct label the places that hold it."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
