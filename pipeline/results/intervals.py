"""Statistics over setups, with Student's 95% confidence intervals."""

from typing import NamedTuple

import numpy as np


class Interval(NamedTuple):
    """A value with `ci95`, which is half the width of its 95% confidence interval.

    Examples
    --------
    >>> Interval(3.0, 0.5).low
    2.5
    """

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
    """Return the standard errors in half a 95% interval, for so many degrees of freedom.

    Examples
    --------
    >>> round(student_95(19), 2)
    2.09
    """
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))


def mean_of(values: np.ndarray) -> Interval:
    """Return the mean of independent values, with Student's 95% interval.

    Parameters
    ----------
    values : ndarray (setups,)
        One value for each setup. For a paired difference, pass the differences.

    Returns
    -------
    Interval

    Examples
    --------
    >>> mean_of(np.array([1.0, 2.0, 3.0]))
    Interval(value=2.0, ci95=2.48...)
    """
    error = values.std(ddof=1) / np.sqrt(len(values))
    return Interval(float(values.mean()), float(student_95(len(values) - 1) * error))


def ratio_of(top: np.ndarray, bottom: np.ndarray) -> Interval:
    """Return r = mean(top) / mean(bottom) with its 95% interval.

    To first order, r errs by the mean of (top − r bottom) / mean(bottom).

    Parameters
    ----------
    top, bottom : ndarray (setups,)
        Values that are paired by setup.

    Returns
    -------
    Interval
        It is NaN if the mean of `bottom` is 0.

    Examples
    --------
    >>> ratio_of(np.array([2.0, 6.0]), np.array([1.0, 3.0]))
    Interval(value=2.0, ci95=0.0)
    """
    if bottom.mean() == 0:
        return Interval(np.nan, np.nan)
    ratio = float(top.mean() / bottom.mean())
    return Interval(ratio, mean_of((top - ratio * bottom) / bottom.mean()).ci95)


def percentile_of(values: np.ndarray, share: float) -> Interval:
    """Return the level that a share of the values lies below, with its 95% interval.

    A setup's values depend on each other, so the interval is Woodruff's: that of the share below
    the level, taken over setups, and turned back into levels.

    Parameters
    ----------
    values : ndarray (setups, K)
        A value for each user of each setup.
    share : float
        0.05 gives the 5th percentile.

    Returns
    -------
    Interval

    Examples
    --------
    >>> percentile_of(np.array([[1.0, 4.0], [2.0, 3.0]]), 0.5).value
    2.5
    """
    level = np.quantile(values, share)
    slack = mean_of((values <= level).mean(axis=1)).ci95
    low, high = np.quantile(values, np.clip([share - slack, share + slack], 0, 1))
    return Interval(float(level), float(max(high - level, level - low)))


def jain_index(rates: np.ndarray) -> np.ndarray:
    """Return Jain's index of fairness, (Σ r)² / (K Σ r²).

    Parameters
    ----------
    rates : ndarray (..., K)
        The users' rates.

    Returns
    -------
    ndarray (...)
        It is 1 for equal rates, and 1/K where one user has it all.

    Examples
    --------
    >>> jain_index(np.array([[2.0, 2.0], [4.0, 0.0]]))
    array([1. , 0.5])
    """
    squares = rates.shape[-1] * np.sum(rates**2, axis=-1)
    return np.divide(rates.sum(axis=-1) ** 2, squares, out=np.ones_like(squares), where=squares > 0)
