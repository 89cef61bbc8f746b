"""What the base station may believe on each subcarrier, given a layer's directions over the band.

Every code over the band gets this same model, fitted to its own errors on training channels.
What a report misses lies mostly where its other subcarriers point, and in the bank's components
that explain it. So a user's error covariance is a weighted sum of a few such shapes.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from channel_models.arrays import AntennaArray
from channel_models.feedback.beliefs import in_phase, split_errors, squared_norms, unit

BLURS = (0.15, 0.4)  # the spread of the phase step between neighbouring elements, in radians
FITTING_ENTRIES, ROUNDS = 2**17, 10  # users times M², and steps, to fit the shapes' weights


@dataclass(frozen=True, eq=False)
class BandErrors:
    """The strength of a layer along its reported direction, and the covariance of what is left.

    The strength and the error's power are linear in the `clues` that a report gives.
    """

    gains: np.ndarray  # (clues,)
    powers: np.ndarray  # (clues,)
    least: float  # the smallest power of an error
    weights: np.ndarray  # (shapes,), which sum to 1
    spread: float  # see `ErrorModel`

    @classmethod
    def measure(cls, channels: np.ndarray, codewords: np.ndarray, shapes: np.ndarray) -> Self:
        """Fit the model to channels and their codewords (N, F, M), and `error_shapes`."""
        directions, known = unit(codewords), clues(codewords)
        turned, rows = in_phase(channels, directions), known.reshape(-1, known.shape[-1])
        gains = np.linalg.lstsq(rows, np.vecdot(directions, turned).real.ravel(), 1e-4)[0]
        means = directions * np.abs(known @ gains)[..., None]
        spread, across = split_errors(turned - means, means)
        powers = np.linalg.lstsq(rows, squared_norms(across).ravel(), 1e-4)[0]
        least = max(squared_norms(across).mean() / 8, 1e-30)
        across /= np.sqrt((known @ powers).clip(least))[..., None]
        some = slice(max(FITTING_ENTRIES // shapes[0, 0].size, 16))
        weights = _likeliest_weights(across[some], directions[some], shapes[some])
        return cls(gains, powers, least, weights, spread)

    def belief(self, codewords: np.ndarray, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the means (N, F, M) and the covariances (N, F, M, M) of codewords (N, F, M)."""
        directions, known = unit(codewords), clues(codewords)
        gains, shape = np.abs(known @ self.gains), np.tensordot(self.weights, shapes, (0, 1))
        # The shape S without its part along w is S − wuᴴ − uwᴴ, for u = Sw − (wᴴSw) w / 2.
        pulled = directions @ shape.mT
        along = np.vecdot(directions, pulled).real
        scales = (known @ self.powers).clip(self.least) / (1 - along).clip(1e-9)
        pulled *= scales[..., None]
        pulled -= directions * ((scales * along + self.spread * gains**2) / 2)[..., None]
        covariances = (
            np.stack([directions, pulled], -1) @ -np.stack([pulled, directions], -2).conj()
        )
        covariances += scales[..., None, None] * shape[:, None]
        return directions * gains[..., None], covariances


def clues(codewords: np.ndarray) -> np.ndarray:
    """Return what codewords (N, F, M) tell of their accuracy on each subcarrier (N, F, 3).

    Beside a constant, that is the codeword's relative length, since it fits worst where it fades,
    and how alike its directions are over the band.
    """
    lengths, directions = np.sqrt(squared_norms(codewords)), unit(codewords)
    likeness = np.sum(np.abs(directions.mT @ directions.conj()) ** 2, (1, 2)) / lengths[0].size ** 2
    relative = lengths / lengths.mean(1, keepdims=True).clip(1e-30)
    return np.stack(np.broadcast_arrays(1.0, relative, likeness[:, None]), -1)


def error_shapes(codewords: np.ndarray, posterior: np.ndarray, array: AntennaArray) -> np.ndarray:
    """Return the covariances (N, shapes, M, M), of trace 1, that a user's error is made of.

    They are white noise, the bank's `posterior` (N, M, M), the covariance of the user's codewords
    (N, ..., M), and that covariance blurred in angle and shared by both polarisations.
    """
    rows = unit(codewords).reshape(len(codewords), -1, array.antennas)
    own, (polarisation, column, row) = rows.mT @ rows.conj(), array.places
    mirror = array.ports[array.polarisations - 1 - polarisation, column, row]
    both = own + own[:, mirror[:, None], mirror]
    distances = (column - column[:, None]) ** 2 + (row - row[:, None]) ** 2
    near, far = (np.exp(-(blur**2) / 2 * distances) for blur in BLURS)
    blurred = both * near, both * (far * (polarisation == polarisation[:, None]))
    shapes = np.stack(np.broadcast_arrays(np.eye(array.antennas), posterior, own, *blurred), 1)
    return shapes / shapes.trace(0, 2, 3).real.clip(1e-30)[..., None, None]


def _likeliest_weights(
    across: np.ndarray, directions: np.ndarray, shapes: np.ndarray
) -> np.ndarray:
    """Return the shapes' weights under which errors (N, F, M) across directions are likeliest."""
    weights, subcarriers = np.full(shapes.shape[1], 1 / shapes.shape[1]), across.shape[1]
    flat = shapes.reshape(*shapes.shape[:2], -1).conj()
    for _ in range(ROUNDS):
        inverse = np.linalg.inv(np.tensordot(weights, shapes, (0, 1)))
        # Taking these out of the inverse leaves the precision across each direction.
        blind = directions @ inverse.mT
        blind /= np.sqrt(np.vecdot(directions, blind).real.clip(1e-30))[..., None]
        whitened = across @ inverse.mT - blind * np.vecdot(blind, across)[..., None]
        pair = whitened.mT @ whitened.conj(), subcarriers * inverse - blind.mT @ blind.conj()
        seen, expected = ((flat @ each.reshape(len(flat), -1, 1)).real.sum((0, 2)) for each in pair)
        weights = (weights * seen.clip(0) / expected.clip(1e-9)).clip(1e-9)
        weights = (weights / weights.sum()).clip(1e-4)
    return weights / weights.sum()
