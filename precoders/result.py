"""What every precoder returns."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class PrecodingResult:
    """A precoder, and how the search for it ended.

    The leading axes are those of the estimates: none for one realization, or R.

    Attributes
    ----------
    precoder : ndarray (..., M, K)
        One beam for each user. Together with `common`, its squared norm is the power.
    iterations : ndarray (...)
        The number of updates.
    converged : ndarray (...)
        False where `max_iterations` ended the search.
    common : ndarray (..., M) or None
        With rate splitting, the beam of the stream that all users decode.

    Examples
    --------
    >>> from precoders import awamse
    >>> result = awamse(np.ones((5, 4, 2)), None, 10.0)
    >>> result.precoder.shape, result.iterations.shape
    ((5, 4, 2), (5,))
    """

    precoder: np.ndarray
    iterations: np.ndarray
    converged: np.ndarray
    common: np.ndarray | None = None
