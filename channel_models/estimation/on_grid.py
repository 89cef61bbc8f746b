"""The conditional mean on the grid: estimation across the band, and prediction in time."""

import numpy as np

from channel_models.bank import Bank, GridFactors
from channel_models.errors import InputError
from channel_models.estimation.lmmse import check_power
from channel_models.estimation.window import Shared, Window
from channel_models.grid import windows

# A window of subcarriers is narrowed until one user's observations of it stay within these.
MAX_SLOTS, MAX_HOPPING_VALUES = 64, 256
LIMIT_OF_HOPPING_VALUES = 2048  # of a single subcarrier
MAX_POWER = 1e9  # beyond 90 dB, rounding errors would pass for information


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
        bank.grid.check_span(history, delay)
        self.bank, self.history = bank, history
        factors = bank.factors or GridFactors(bank.grid)
        self._shared = Shared(bank, factors, history, delay, known, is_exhaustive)
        if pilots.shape[:-1] not in ((bank.antennas,), (history, *bank.grid[1::2])):
            raise InputError(
                f"pilots: shape {pilots.shape} does not fit {history} soundings of {bank.grid}. "
                "Pass (M, T) or (H, F, M, T)."
            )
        if pilots.ndim == 4 and (pilots == pilots[0, 0]).all():
            pilots = pilots[0, 0]
        hops = pilots.ndim == 4
        self._windows: list[tuple[slice, Window]] = []
        distinct: dict[tuple[int, bytes], Window] = {}  # equal pilots share their factorisations
        for part in joint_windows(bank, history, pilots.shape[-1], hops, window):
            own, width = pilots[:, part] if hops else pilots, part.stop - part.start
            made = distinct.setdefault((width, own.tobytes()), Window(self._shared, own, width))
            self._windows.append((part, made))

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
        check_power(power)
        self._shared.set_noise(1 / min(power, MAX_POWER))
        by_user = np.moveaxis(np.asarray(observations, complex), -1, 1)
        means = np.empty((count, subcarriers, receive * self.bank.antennas, users), complex)
        for part, window in self._windows:
            observed = by_user[:, :, :, part].reshape(count * users, history * window.width, -1)
            errors = None if error_cov is None else error_cov[:, part].swapaxes(1, 2)
            mean = window.estimate(np.ascontiguousarray(observed), errors)
            means[:, part] = np.moveaxis(mean.reshape(count, users, window.width, -1), 1, -1)
        return means.reshape(count, subcarriers, receive, -1, users)


def joint_windows(
    bank: Bank, history: int, pilots: int, hops: bool, widest: int | None = None
) -> list[slice]:
    """Return the groups of neighbouring subcarriers that are estimated together.

    A group is as wide as the bank's band covariances, and at most `widest`. It is narrower if a
    user would have too many observations of it. Too many for one subcarrier are refused.
    """
    each = history * bank.grid.receive_antennas * pilots
    if hops and each > LIMIT_OF_HOPPING_VALUES:
        raise InputError(
            f"pilot_hopping: history × receive_antennas × pilots is {each}, and the limit is "
            f"{LIMIT_OF_HOPPING_VALUES}. Lower one of them, or turn hopping off."
        )
    spanned = bank.factors.band.shape[1] if bank.factors else 1
    width = min(widest or spanned, MAX_SLOTS // history)
    width = max(min(width, MAX_HOPPING_VALUES // each) if hops else width, 1)
    spans = windows(bank.grid.subcarriers, spanned)
    return [part for span in spans for part in windows(span.stop - span.start, width, span.start)]
