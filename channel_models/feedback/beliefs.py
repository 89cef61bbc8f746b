"""What the base station may believe after a message, measured on training channels.

No message carries a channel's common phase, so each channel is first turned to its message's phase.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from channel_models.covariance import Covariances, LowRank
from channel_models.hermitian import map_eigenvalues, scatter

PRIOR_SAMPLES = 16  # a cell's own measurements outweigh the common ones from this many on
MAX_TABLE_ENTRIES = 2**20  # of the covariances of all cells, which are then formed only once


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """The error covariance about a decoded mean m: E = cells[cell] + shared + spread m mᴴ.

    A cell is a group of messages with a covariance of its own. The last term is the doubt about
    the channel's strength. It lies along the user's own direction, so it is kept apart: averaged
    over users, it would look like interference.
    """

    cells: Covariances  # (G, M, M)
    shared: np.ndarray  # (M, M)
    spread: float

    def covariance(self, means: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Return the covariances (N, M, M) about means (N, M) that lie in these cells (N,)."""
        scaled = np.sqrt(self.spread) * means
        result = scaled[:, :, None] * scaled[:, None].conj()
        if len(self.cells) * self.shared.size > MAX_TABLE_ENTRIES:
            return result + self.cells[cells] + self.shared
        for row, cell in zip(result, cells, strict=True):
            row += self._table[cell]
        return result

    @cached_property
    def _table(self) -> np.ndarray:
        return self.cells[:] + self.shared

    def partly_white(self, share: float) -> "ErrorModel":
        """Return the model with this share of each cell's power spread over all directions."""
        cells, antennas = self.cells[np.arange(len(self.cells))], len(self.shared)
        white = cells.trace(0, 1, 2).real[:, None, None] / antennas * np.eye(antennas)
        return replace(self, cells=(1 - share) * cells + share * white)


def measured_errors(
    errors: np.ndarray, means: np.ndarray, cells: np.ndarray, count: int
) -> ErrorModel:
    """Fit an `ErrorModel` to errors (N, M) about means (N, M), which lie in `count` cells.

    The covariance of a cell with few samples is drawn towards that of all errors.
    """
    spread, across = split_errors(errors, means)
    prior = PRIOR_SAMPLES * scatter(across) / len(across)
    groups = (across[cells == cell] for cell in range(count))
    own = np.array([(scatter(group) + prior) / (len(group) + PRIOR_SAMPLES) for group in groups])
    return ErrorModel(own, np.zeros_like(prior), spread)


def calibration(
    errors: np.ndarray, means: np.ndarray, cells: np.ndarray, predicted: LowRank
) -> tuple[float, np.ndarray, float]:
    """Fit an `ErrorModel` to errors (N, M) in cells that are too many to measure one by one.

    Returns one factor for every cell's `predicted` covariance, the covariance (M, M) that this
    leaves out of the measured errors, and the spread.
    """
    spread, across = split_errors(errors, means)
    measured, shares = scatter(across) / len(across), np.bincount(cells, minlength=len(predicted))
    expected = predicted.weighted_sum(shares / len(cells))
    traces = (np.abs(predicted.factors) ** 2).sum((1, 2)) + len(expected) * predicted.floors
    centred, total = traces[cells] - traces[cells].mean(), measured.trace().real
    largest = total / max(expected.trace().real, 1e-300)
    slope = centred @ squared_norms(across) / max(centred @ centred, 1e-300)
    scale = float(np.clip(slope, largest / 2, largest))
    shared = map_eigenvalues(measured - scale * expected, np.abs)
    shared *= total * (1 - scale / max(largest, 1e-300)) / max(shared.trace().real, 1e-300)
    return scale, shared, spread


def calibrated_errors(
    errors: np.ndarray, means: np.ndarray, cells: np.ndarray, predicted: LowRank
) -> ErrorModel:
    """Return the `ErrorModel` that `calibration` fits to the cells' `predicted` covariances."""
    scale, shared, spread = calibration(errors, means, cells, predicted)
    return ErrorModel(scaled(predicted, scale), shared, spread)


def scaled(covariances: LowRank, factor: float) -> LowRank:
    """Return the covariances times a factor."""
    return LowRank(np.sqrt(factor) * covariances.factors, factor * covariances.floors)


def in_phase(channels: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return each channel (..., M) times the phase that makes wᴴh positive for its direction w."""
    return channels * np.exp(-1j * np.angle(np.vecdot(directions, channels)))[..., None]


def unit(vectors: np.ndarray) -> np.ndarray:
    """Return the vectors (..., M) scaled to length 1. A zero vector stays zero."""
    return vectors / np.sqrt(squared_norms(vectors)).clip(np.finfo(vectors.dtype).tiny)[..., None]


def mean_sgcs(first: np.ndarray, second: np.ndarray) -> float:
    """Return the mean of cos² of the angles between two sets of vectors (..., M)."""
    return float(np.mean(np.abs(np.vecdot(unit(first), unit(second))) ** 2))


def squared_norms(vectors: np.ndarray) -> np.ndarray:
    """Return ‖x‖² (...) of vectors (..., M)."""
    return np.vecdot(vectors, vectors).real


def in_blocks(rows: np.ndarray, size: int) -> list[np.ndarray]:
    """Split rows into blocks of this size, so that the work on each stays in the cache."""
    return np.split(rows, range(size, len(rows), size))


def sums_by_cell(rows: np.ndarray, cells: np.ndarray, count: int) -> np.ndarray:
    """Return the sum (count, ...) of the rows (N, ...) that lie in each of the cells (N,)."""
    order = np.argsort(cells, kind="stable")
    present, starts = np.unique(cells[order], return_index=True)
    sums = np.zeros((count, *rows.shape[1:]), rows.dtype)
    sums[present] = np.add.reduceat(rows[order], starts)
    return sums


def split_errors(errors: np.ndarray, means: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the errors' power along their means, over the means' power, and the other parts."""
    along = np.vecdot(unit(means), errors)
    spread = np.vdot(along, along).real / max(squared_norms(means).sum(), 1e-300)
    return float(spread), errors - along[..., None] * unit(means)
