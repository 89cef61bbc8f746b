"""What the stages hand on after the pilots: a mean, and the covariance of its error."""

from dataclasses import dataclass, replace

import numpy as np

# What a stage returns: the mean, and the error covariance if the stage states one.
Estimate = tuple[np.ndarray, np.ndarray | None]


@dataclass(frozen=True)
class Belief:
    """What the base station knows of the channels when it designs the precoder.

    Parameters
    ----------
    mean : ndarray (R, M, K)
        The estimates of K users' channels at M antennas, in R realizations. On a grid each
        subcarrier is a row of its own, and a user's receive antennas or layers are stacked: R then
        stands for R F, and M for A M.
    covariance : ndarray (K, M, M) or (R, K, M, M)
        The covariance of each user's error. The first shape holds for all realizations.
    is_phase_free : bool
        Whether each mean is known only up to a common phase, on which feedback spends no bit.

    Examples
    --------
    >>> belief = Belief(np.ones((10, 4, 2)), np.zeros((2, 4, 4)))
    >>> belief[:3].mean.shape, belief[:3].covariance.shape
    ((3, 4, 2), (2, 4, 4))
    """

    mean: np.ndarray
    covariance: np.ndarray
    is_phase_free: bool = False

    def __getitem__(self, realizations: slice) -> "Belief":
        is_shared = self.covariance.ndim == 3
        covariance = self.covariance if is_shared else self.covariance[realizations]
        return replace(self, mean=self.mean[realizations], covariance=covariance)


def for_each_user(covariance: np.ndarray, users: int) -> np.ndarray:
    """Repeat one covariance (M, M) for K users, and leave any other shape as it is."""
    return np.repeat(covariance[None], users, axis=0) if covariance.ndim == 2 else covariance
