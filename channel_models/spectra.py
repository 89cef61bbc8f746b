"""What covariances (..., M, M) look like: their eigenvalues, and their power over azimuth."""

import numpy as np

from channel_models.arrays import ArrayLike, antenna_array

AZIMUTHS_DEG = np.linspace(-90, 90, 721)


def eigenvalue_spectra(covariances: np.ndarray) -> np.ndarray:
    """Return the eigenvalues of covariances as shares of their trace, the largest first.

    Parameters
    ----------
    covariances : ndarray (..., M, M)

    Returns
    -------
    ndarray (..., M)

    Examples
    --------
    >>> eigenvalue_spectra(np.diag([1.0, 3.0]))
    array([0.75, 0.25])
    """
    return _shares(np.linalg.eigvalsh(covariances)[..., ::-1])


def effective_rank(covariances: np.ndarray) -> np.ndarray:
    """Return how many directions carry a covariance's power: exp(−Σ p ln p).

    The shares p are the `eigenvalue_spectra`.

    Parameters
    ----------
    covariances : ndarray (..., M, M)

    Returns
    -------
    ndarray (...)
        It is r for r equal eigenvalues, and 0 for a zero matrix.

    Examples
    --------
    >>> print(effective_rank(np.diag([1.0, 1.0, 0.0])).round(6))
    2.0
    """
    shares = eigenvalue_spectra(covariances)
    entropy = -(shares * np.log(np.where(shares > 0, shares, 1))).sum(-1)
    return np.exp(entropy) * shares.any(-1)


def angular_power_spectra(
    covariances: np.ndarray,
    array: ArrayLike = None,
    azimuths_deg: np.ndarray = AZIMUTHS_DEG,
) -> np.ndarray:
    """Return the power aᴴCa that a beam a of unit norm collects at each azimuth φ.

    The beam is a[column] ∝ exp(iπ column sin φ). The powers of all rows and polarisations are
    summed, so all elevations count.

    Parameters
    ----------
    covariances : ndarray (..., M, M)
    array : sequence, optional
        Rows and columns, optionally with polarisations and port order. The default is a line.
    azimuths_deg : ndarray (D,)
        The directions from broadside; by default −90° to 90° in steps of 0.25°.

    Returns
    -------
    ndarray (..., D)

    Examples
    --------
    >>> angular_power_spectra(np.ones((4, 4)), azimuths_deg=np.array([0, 30])).round(6)
    array([4., 0.])
    """
    rows = _row_covariance(covariances, array)
    columns = rows.shape[-1]
    beams = np.exp(1j * np.pi * np.outer(np.arange(columns), np.sin(np.radians(azimuths_deg))))
    return (beams.conj() * (rows @ beams)).sum(-2).real.clip(0) / columns


def angular_spread(covariances: np.ndarray, array: ArrayLike = None) -> np.ndarray:
    """Return the rms spread of azimuth in degrees, as if the power were centred on broadside.

    The correlation of neighbouring columns is r = E exp(iπ sin φ), and the circular standard
    deviation of sin φ is √(−2 ln |r|) / π. Unlike the width of a beam scan, it is 0 for a plane
    wave on an array of any size. It is NaN for a single column or a zero covariance.

    Parameters
    ----------
    covariances : ndarray (..., M, M)
    array : sequence, optional
        Rows and columns, optionally with polarisations and port order. The default is a line.

    Returns
    -------
    ndarray (...)

    Examples
    --------
    >>> angular_spread(np.array([[[1, 1], [1, 1]], [[1, 0.9], [0.9, 1]]])).round(1)
    array([0. , 8.4])
    """
    rows = _row_covariance(covariances, array)
    powers = np.diagonal(rows, axis1=-2, axis2=-1).real
    with np.errstate(divide="ignore", invalid="ignore"):
        correlation = np.abs(np.trace(rows, 1, -2, -1)) / np.sqrt(
            powers[..., 1:].sum(-1) * powers[..., :-1].sum(-1)
        )
        return np.degrees(np.sqrt(2 * np.log(1 / np.minimum(correlation, 1))) / np.pi)


def _row_covariance(covariances: np.ndarray, array: ArrayLike) -> np.ndarray:
    """Return the covariance (..., columns, columns) along a row, summed over all rows."""
    ports = antenna_array(array, covariances.shape[-1]).ports
    members = np.concatenate(ports.swapaxes(1, 2))
    return np.sum([covariances[..., own[:, None], own] for own in members], 0)


def _shares(values: np.ndarray) -> np.ndarray:
    values = values.clip(0)
    total = values.sum(-1, keepdims=True)
    return values / np.where(total > 0, total, 1)
