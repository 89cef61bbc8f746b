"""The layers of a channel with several receive antennas, and how well a report matches them."""

import numpy as np


def receivers(channels: np.ndarray, count: int) -> np.ndarray:
    """Return the combinations of receive antennas that give a channel's strongest layers.

    With the antennas' channels as the columns of H, layer d is H v_d for the d-th right singular
    vector v_d.

    Parameters
    ----------
    channels : ndarray (..., A, M)
    count : int
        D, the number of layers, at most A.

    Returns
    -------
    ndarray (..., D, A)
        The rows v_d. `receivers(channels, D) @ channels` gives the layers (..., D, M).

    Examples
    --------
    >>> channels = np.array([[0.0, 1.0], [3.0, 0.0]])
    >>> np.abs(receivers(channels, 1) @ channels)
    array([[3., 0.]])
    """
    if channels.shape[-2] == 1:
        return np.ones((*channels.shape[:-1], 1), channels.dtype)
    return np.linalg.eigh(channels.conj() @ channels.mT)[1].mT[..., ::-1, :][..., :count, :]


def sgcs(
    channels: np.ndarray, means: np.ndarray, antennas: int, layers: int | None = None
) -> np.ndarray:
    """Return the squared generalised cosine similarity, by which 3GPP scores a report.

    It is |vᴴw|² / (‖v‖² ‖w‖²) between a true layer v and the reported w, averaged over the
    layers. A layer that is not reported counts as 0.

    Parameters
    ----------
    channels : ndarray (R, A M, K)
        The true channels of K users, with their A receive antennas stacked.
    means : ndarray (R, D M, K)
        The D reported layers, stacked in the same way.
    antennas : int
        M, the base station's antennas.
    layers : int, optional
        Give it if `means` holds an estimate (R, A M, K) of the channels instead of layers. So many
        of the estimate's strongest layers are then scored.

    Returns
    -------
    ndarray (R, K)
        Numbers from 0 to 1.

    Examples
    --------
    >>> channels, means = np.array([[[1.0], [0.0]]]), np.array([[[2j], [2.0]]])
    >>> sgcs(channels, means, antennas=2).round(3)
    array([[0.5]])
    """
    true, reported = (x.mT.reshape(len(x), x.shape[2], -1, antennas) for x in (channels, means))
    if layers is not None:
        reported = receivers(reported, layers) @ reported
    true = receivers(true, reported.shape[2]) @ true
    powers = np.vecdot(true, true).real * np.vecdot(reported, reported).real
    return np.mean(np.abs(np.vecdot(true, reported)) ** 2 / np.where(powers > 0, powers, 1), 2)
