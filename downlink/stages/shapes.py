"""How a stage meets the grid: as a whole, or one subcarrier and antenna or layer at a time.

Either way the link passes on an estimate (R F, A M, K), with the subcarriers as rows and a user's
A receive antennas or layers stacked.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from downlink.belief import Estimate
from downlink.stages.pilots import Observation


def on_the_grid(observation: Observation) -> tuple[np.ndarray, np.ndarray]:
    """Return the observations (R, H, F, A, T, K) and the pilots (H, F, M, T) of any link."""
    values, pilots = observation.observations, observation.pilots
    values = values[:, None, None, None] if values.ndim == 3 else values
    # A copy, since a user's function may write to it.
    return values, np.broadcast_to(pilots, (*values.shape[1:3], *pilots.shape[-2:])).copy()


def folded(mean: np.ndarray, covariance: np.ndarray | None, rows: int) -> Estimate:
    """Return a mean (R, F, A, M, K) and its covariance with the subcarriers as `rows` = R F."""
    if covariance is not None and covariance.ndim == 5:
        covariance = covariance.reshape(rows, *covariance.shape[2:])
    return mean.reshape(rows, -1, mean.shape[-1]), covariance


def place_by_place(call: Callable[[int, int], Any], subcarriers: int, count: int) -> Estimate:
    """Join the estimates (R, M, K) that `call(subcarrier, a)` gives for `count` values of a.

    There is a covariance only if every call states one.
    """
    means, stated = zip(*(call(*place) for place in np.ndindex(subcarriers, count)), strict=True)
    if len(means) == 1:
        return np.asarray(means[0], complex, order="C"), stated[0]
    size, antennas, users = means[0].shape

    def joined(parts: Any, *shape: int) -> np.ndarray:
        whole = np.stack([np.broadcast_to(part, (size, *shape)) for part in parts], 1)
        return whole.reshape(size, subcarriers, count, *shape)

    is_stated = all(each is not None for each in stated)
    blocks = joined(stated, users, antennas, antennas) if is_stated else None
    return stacked(joined(means, antennas, users), blocks, count)


def stacked(means: np.ndarray, blocks: np.ndarray | None, count: int) -> Estimate:
    """Stack the estimates of r layers or antennas, and fill up with zeros to D = `count`.

    The means (R, F, r, M, K) become (R F, D M, K). Their covariances (R, F, r, K, M, M) become
    block-diagonal ones (R F, K, D M, D M).
    """
    rank, antennas, users = means.shape[2:]
    padded = np.pad(means, [(0, 0), (0, 0), (0, count - rank), (0, 0), (0, 0)])
    mean = padded.reshape(-1, count * antennas, users)
    if blocks is None or count == 1:
        return mean, blocks if blocks is None else blocks.reshape(-1, users, antennas, antennas)
    whole = np.zeros((*means.shape[:2], users, count, antennas, count, antennas), complex)
    for layer in range(rank):
        whole[:, :, :, layer, :, layer] = blocks[:, :, layer]
    return mean, whole.reshape(len(mean), users, *[count * antennas] * 2)
