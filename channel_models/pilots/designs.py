"""Pilot matrices by the name of their design."""

import numpy as np

from channel_models.arrays import AntennaArray, ArrayLike, antenna_array, dft_beams
from channel_models.errors import InputError, suggest
from channel_models.pilots.for_users import optimized_pilots

DESIGNS = ("dft", "dft_first", "antennas", "random", "optimized")


def pilot_matrix(
    design: str,
    antennas: int,
    pilots: int,
    *,
    rng: np.random.Generator | int | None = None,
    covariances: np.ndarray | None = None,
    power: float | None = None,
    array: ArrayLike = None,
) -> np.ndarray:
    """Return the pilot matrix Φ of a named design. Its columns have unit norm.

    Parameters
    ----------
    design : str
        "dft" takes evenly spaced columns of the array's DFT, and "dft_first" its first T columns.
        "antennas" sounds the first T antennas, one at a time. "random" draws orthonormal columns.
        "optimized" designs the pilots for given users, with `optimized_pilots`.
    antennas : int
        The number M of the base station's antennas.
    pilots : int
        The number T of pilots. With more pilots than antennas, columns are repeated.
    rng : Generator or int, optional
        The source of the draws of "random".
    covariances : ndarray (K, M, M), optional
        The users' channel covariances, which "optimized" needs.
    power : float, optional
        The transmit power ρ over a noise of 1 (linear, not in dB), which "optimized" needs.
    array : (rows, columns) or AntennaArray, optional
        The layout that the DFT designs follow. The default is a horizontal line.

    Returns
    -------
    ndarray (M, T)
        One pilot in each column. A user with the channel h observes Φᴴh plus noise.

    Examples
    --------
    >>> pilots = pilot_matrix("dft", antennas=8, pilots=2)
    >>> pilots.shape, np.allclose(pilots.conj().T @ pilots, np.eye(2))
    ((8, 2), True)
    """
    if design not in DESIGNS:
        raise InputError(f"pilot_design: '{design}' is unknown. {suggest(design, DESIGNS)}")
    if antennas < 1 or pilots < 1:
        raise InputError(
            f"pilots: {pilots} pilots for {antennas} antennas. Use at least 1 of each."
        )
    if design == "optimized":
        if covariances is None or power is None or np.shape(covariances)[1:] != (antennas,) * 2:
            raise InputError(
                f"pilot_design: 'optimized' needs covariances (K, {antennas}, {antennas}) and "
                "power. Pass both."
            )
        if not (0 < power < np.inf and len(covariances) and np.isfinite(covariances).all()):
            raise InputError(
                "pilot_design: 'optimized' needs finite covariances of at least one user and a "
                "positive power. Give the power linear, not in dB."
            )
        return optimized_pilots(np.asarray(covariances, dtype=complex), pilots, power)

    in_turn = np.arange(pilots) % antennas
    if design == "random":
        return random_orthonormal(antennas, min(pilots, antennas), rng)[:, in_turn]
    if design == "antennas":
        return np.eye(antennas, dtype=complex)[:, in_turn]
    shape = antenna_array(array, antennas)
    return dft_beams(shape)[:, _evenly_spaced(shape, pilots) if design == "dft" else in_turn]


def random_orthonormal(
    antennas: int, count: int, rng: np.random.Generator | int | None
) -> np.ndarray:
    """Draw a matrix (antennas, count) uniformly among those with orthonormal columns.

    Parameters
    ----------
    antennas, count : int
        The numbers of rows and of columns, with count ≤ antennas.
    rng : Generator, int or None
        The source of the draws, or its seed.

    Returns
    -------
    ndarray (antennas, count)

    Examples
    --------
    >>> pilots = random_orthonormal(4, 2, rng=0)
    >>> np.allclose(pilots.conj().T @ pilots, np.eye(2))
    True
    """
    parts = np.random.default_rng(rng).standard_normal((2, antennas, count))
    basis, triangle = np.linalg.qr(parts[0] + 1j * parts[1])
    return basis * np.sign(triangle.diagonal().real)


def _evenly_spaced(array: AntennaArray, count: int) -> np.ndarray:
    """Pick DFT beams. Users differ most in azimuth, so it is swept first and polarisation last."""
    rows, columns = array[:2]
    if count <= columns:
        return np.arange(count) * columns // count * rows
    beams = rows * columns if count <= rows * columns else array.antennas
    return np.arange(count) * beams // count
