"""What covariances (..., M, M) look like: their eigenvalues, and their power over azimuth."""

import numpy as np

from channel_models.arrays import ArrayLike, antenna_array

AZIMUTHS_DEG = np.linspace(-90, 90, 721)


def eigenvalue_spectra(covariances: np.ndarray) -> np.ndarray:
    """Return eigenvalues (..., M), largest first, as shares of each covariance's trace."""
    return _shares(np.linalg.eigvalsh(covariances)[..., ::-1])


def effective_rank(covariances: np.ndarray) -> np.ndarray:
    """exp of the eigenvalue spectrum's entropy (...): r for r equal eigenvalues, 0 for none."""
    shares = eigenvalue_spectra(covariances)
    entropy = -(shares * np.log(np.where(shares > 0, shares, 1))).sum(-1)
    return np.exp(entropy) * shares.any(-1)


def angular_power_spectra(
    covariances: np.ndarray,
    array: ArrayLike = None,
    azimuths_deg: np.ndarray = AZIMUTHS_DEG,
) -> np.ndarray:
    """Return the power (..., A) that a beam at each azimuth φ collects: aᴴCa, with unit-norm a.

    a[column] ∝ exp(iπ column sin φ). `array` is (rows, columns), a horizontal line by default.
    The powers of all rows and polarisations are summed, so all elevations count.
    """
    rows = _row_covariance(covariances, array)
    columns = rows.shape[-1]
    beams = np.exp(1j * np.pi * np.outer(np.arange(columns), np.sin(np.radians(azimuths_deg))))
    return (beams.conj() * (rows @ beams)).sum(-2).real.clip(0) / columns


def angular_spread(covariances: np.ndarray, array: ArrayLike = None) -> np.ndarray:
    """Return the rms spread of azimuth (...) in degrees, as if the power were centred on broadside.

    The correlation of neighbouring columns is r = E exp(iπ sin φ), and the circular standard
    deviation of sin φ is √(−2 ln |r|) / π. Unlike the width of a beam scan, it is 0 for a plane
    wave on an array of any size. It is NaN for a single column or a zero covariance.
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
