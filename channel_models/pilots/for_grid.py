"""The pilots of all subcarriers and soundings, designed together for the users of a bank."""

from typing import NamedTuple

import numpy as np

from channel_models.bank import Bank, GridFactors
from channel_models.estimation.on_grid import joint_windows
from channel_models.estimation.products import HoppingPilots, SlotCovariance
from channel_models.hermitian import adjoint, map_eigenvalues
from channel_models.pilots.ascent import SNR_RANGE, climb, on_sphere
from channel_models.probability import white

DRAWS, MOST_USERS, STRIDE = 8, 16, 0.25  # of each step
WORK, FEWEST_STEPS, MOST_STEPS = 1.2e9, 40, 200  # a user's step costs its observations cubed


class DrawnUser(NamedTuple):
    """One product of the bank, and R draws of a user who follows it."""

    covariance: np.ndarray  # (M, M)
    slots: SlotCovariance
    sounded: np.ndarray  # (R, U, M): the channels in the U slots
    data: np.ndarray  # (R, F, M): those that carry the data
    noise: np.ndarray  # (R, U, T), of power 1


def designed_for_each_slot(
    bank: Bank,
    pilots: int,
    power: float,
    *,
    users: int,
    history: int = 1,
    delay: int = 0,
    seed: int = 0,
) -> np.ndarray:
    """Design hopping pilots that give a bank's users a high sum rate.

    Stochastic gradient ascent maximises, summed over the subcarriers,

        ln det(I + ĤᴴB⁻¹Ĥ)        B = Σ_k E_k + (K / ρ) I

    where Ĥ holds K users' estimates across the band and E_k their error covariances. This is the
    sum rate of the dual uplink when the errors count as noise. A wide band repeats the pilots of
    one window of subcarriers.

    Parameters
    ----------
    bank : Bank
    pilots : int
        The number T of pilots on each subcarrier.
    power : float
        The transmit power ρ over a noise of 1 (linear, not in dB).
    users : int
        The number K of users that are served together.
    history, delay : int
        The number H of soundings, and the snapshots from the last of them to the data.
    seed : int
        Seeds the start and the users of each step.

    Returns
    -------
    ndarray (H, F, M, T)
        Each subcarrier of each sounding has the energy T.

    Examples
    --------
    Two subcarriers with the same channel get nearly orthogonal pilots:

    >>> from channel_models.grid import Grid
    >>> factors = GridFactors(Grid(1, 2, 1, 2), band=np.ones((1, 2, 2)))
    >>> bank = Bank(np.eye(2)[None], np.ones(1), factors=factors)
    >>> first, second = designed_for_each_slot(bank, pilots=1, power=10.0, users=2)[0]
    >>> bool(abs(np.vdot(first, second)) < 0.2)
    True
    """
    rng, users = np.random.default_rng(seed), min(users, MOST_USERS)
    sizes = [part.stop - part.start for part in joint_windows(bank, history, pilots, hops=True)]
    width, mean = max(sizes), bank.mean_covariance() / bank.weights.sum()
    level = max(mean.trace().real / bank.antennas, 1e-100)
    variance = level / np.clip(power * level, *SNR_RANGE)
    shaping = map_eigenvalues(mean / level + 1e-9 * np.eye(len(mean)), np.sqrt)
    matrices = on_sphere(shaping @ white(rng, history * width, bank.antennas, pilots))
    steps = int(np.clip(WORK / users / (len(matrices) * pilots) ** 3, FEWEST_STEPS, MOST_STEPS))
    source = UserSource(bank, width, history, delay)

    def slope(matrices: np.ndarray) -> np.ndarray:
        drawn = [source.draw(rng, DRAWS, pilots) for _ in range(users)]
        return rate_slope(matrices, drawn, variance)[1]

    window = climb(matrices, slope, steps, STRIDE).reshape(history, width, bank.antennas, pilots)
    return np.concatenate([window[:, :size] for size in sizes], axis=1)


class UserSource:
    """Draws users with one antenna from a bank, on a window of `width` subcarriers."""

    def __init__(self, bank: Bank, width: int, history: int, delay: int) -> None:
        self._bank, self._span = bank, (history, delay)
        factors = bank.factors or GridFactors(bank.grid)
        self._weights = bank.weights, factors.band_weights, factors.time_weights
        self._band = factors.band[:, :width, :width]
        self._time = factors.time[:, -history - delay :, -history - delay :]
        self._roots = [map_eigenvalues(part, np.sqrt) for part in (self._band, self._time)]
        self._spatial_roots: dict[int, np.ndarray] = {}

    def draw(self, rng: np.random.Generator, count: int, pilots: int) -> DrawnUser:
        """Pick a product by its weight, and draw so many of its channels."""
        space, band, time = (rng.choice(len(w), p=w / w.sum()) for w in self._weights)
        covariance, history = self._bank.covariances[space], self._span[0]
        if space not in self._spatial_roots:
            self._spatial_roots[space] = map_eigenvalues(covariance, np.sqrt)
        values = white(rng, count, self._time.shape[1], self._band.shape[1], len(covariance))
        values = self._roots[0][band] @ values @ self._spatial_roots[space].T
        channels = np.einsum("st,rtfm->rsfm", self._roots[1][time], values)
        sounded = channels[:, :history].reshape(count, -1, len(covariance))
        slots = SlotCovariance(self._time[time], self._band[band], *self._span)
        noise = white(rng, *sounded.shape[:2], pilots)
        return DrawnUser(covariance, slots, sounded, channels[:, -1], noise)


def rate_slope(
    pilots: np.ndarray, users: list[DrawnUser], variance: float
) -> tuple[float, np.ndarray]:
    """Return the objective of `designed_for_each_slot`, and an unbiased estimate of its gradient.

    The pilots and the gradient ∂/∂Φ* are (U, M, T). `variance` is that of the pilots' noise.
    """

    def observed(channels: np.ndarray) -> np.ndarray:
        return (channels[:, :, None] @ pilots.conj())[:, :, 0]

    def spread(user: DrawnUser, values: np.ndarray) -> np.ndarray:
        return user.slots.sounded @ (pilots @ values[..., None])[..., 0] @ user.covariance.T

    def estimator_of(user: DrawnUser) -> HoppingPilots:
        space = HoppingPilots.sound(user.covariance, np.hstack(list(pilots)))
        return HoppingPilots(space, user.slots, variance)

    estimators = [estimator_of(user) for user in users]
    seen = [observed(user.sounded) + np.sqrt(variance) * user.noise for user in users]
    means = np.stack([each.mean(y) for each, y in zip(estimators, seen, strict=True)], axis=-1)
    floor = len(users) * variance * np.eye(pilots.shape[1])
    filters = np.linalg.inv(floor + sum(each.error_cov() for each in estimators)) @ means
    gains = np.eye(len(users)) + adjoint(means) @ filters
    by_mean = filters @ np.linalg.inv(gains)
    error_prices = (by_mean @ adjoint(filters)).mean(0)
    slope = np.zeros_like(pilots)
    for k, (user, estimator, y) in enumerate(zip(users, estimators, seen, strict=True)):
        # The slope through E_k is that of the drawn errors, so both go back through the estimate.
        pull = by_mean[..., k] + (error_prices @ (user.data - means[..., k])[..., None])[..., 0]
        pull = adjoint(user.slots.cross) @ pull @ user.covariance.T
        forward, backward = estimator.solved(y), estimator.solved(observed(pull))
        for target, own, other in (pull, backward, forward), (user.sounded, forward, backward):
            slope += (target - spread(user, own)).transpose(1, 2, 0) @ other.conj().swapaxes(0, 1)
    return float(np.linalg.slogdet(gains)[1].sum() / len(means)), slope / len(means)
