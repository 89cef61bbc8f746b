"""Statistics over setups, with Student's 95% confidence intervals."""

from typing import NamedTuple

import numpy as np


class Interval(NamedTuple):
    """A value, and half the width of its interval."""

    value: float
    ci95: float

    @property
    def low(self) -> float:
        """The lower end of the interval."""
        return self.value - self.ci95

    @property
    def high(self) -> float:
        """The upper end of the interval."""
        return self.value + self.ci95

    def times(self, factor: float) -> "Interval":
        """Return the interval in another unit, such as percent."""
        return Interval(factor * self.value, factor * self.ci95)


def student_95(freedom: int) -> float:
    """Standard errors in half a 95% interval."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))


def mean_of(values: np.ndarray) -> Interval:
    """The mean of one value for each setup. For a paired difference, pass the differences."""
    error = values.std(ddof=1) / np.sqrt(len(values))
    return Interval(float(values.mean()), float(student_95(len(values) - 1) * error))


def ratio_of(top: np.ndarray, bottom: np.ndarray) -> Interval:
    """r = mean(top) / mean(bottom) for paired values; NaN where mean(bottom) is 0.

    To first order, r errs by the mean of (top − r bottom) / mean(bottom).
    """
    if bottom.mean() == 0:
        return Interval(np.nan, np.nan)
    ratio = float(top.mean() / bottom.mean())
    return Interval(ratio, mean_of((top - ratio * bottom) / bottom.mean()).ci95)


def percentile_of(values: np.ndarray, share: float) -> Interval:
    """The level that this share of the values (setups, K) lies below.

    A setup's values depend on each other, so the interval is Woodruff's: that of the share below
    the level, taken over setups, and turned back into levels.
    """
    level = np.quantile(values, share)
    slack = mean_of((values <= level).mean(axis=1)).ci95
    low, high = np.quantile(values, np.clip([share - slack, share + slack], 0, 1))
    return Interval(float(level), float(max(high - level, level - low)))


def jain_index(rates: np.ndarray) -> np.ndarray:
    """(Σ r)² / (K Σ r²) over the last axis: 1 for equal rates, 1/K where one user has it all."""
    squares = rates.shape[-1] * np.sum(rates**2, axis=-1)
    return np.divide(rates.sum(axis=-1) ** 2, squares, out=np.ones_like(squares), where=squares > 0)
