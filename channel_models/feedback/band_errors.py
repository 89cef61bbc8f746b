"""What the base station may believe on each subcarrier, given a layer's directions over the band.

Every code over the band gets this same model, fitted to its own errors on training channels.
What a report misses lies mostly where its other subcarriers point, and in the bank's components
that explain it. So a user's error covariance is a weighted sum of a few such shapes, and of
what the pilots did not reveal.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from channel_models.arrays import AntennaArray
from channel_models.feedback.beliefs import squared_norms, unit

BLURS = (0.15, 0.4)  # the spread of the phase step between neighbouring elements, in radians
FITTING_ENTRIES, ROUNDS = 2**17, 10  # users times M², and steps, to fit the shapes' weights


@dataclass(frozen=True, eq=False)
class BandErrors:
    """The strength of a layer along its reported direction, and the covariance of what is left.

    The strength and the error's power are linear in the `_clues` that a report gives.
    """

    gains: np.ndarray  # (3,)
    powers: np.ndarray  # (3,)
    least: float  # the smallest power of an error
    weights: np.ndarray  # of the shapes, and last of the estimation error; they sum to 1
    spread: float  # see `ErrorModel`

    @classmethod
    def measure(
        cls, channels: np.ndarray, codewords: np.ndarray, shapes: np.ndarray, unsounded: np.ndarray
    ) -> Self:
        """Fit the model to channels (N, F, M) that are turned to their codewords' phases.

        `shapes` are the `error_shapes`. `unsounded` is the shape of the user's estimation error,
        (N, F, M, M) or (N, 1, M, M) for all subcarriers.
        """
        directions, known = unit(codewords), _clues(codewords)
        rows, along = known.reshape(-1, known.shape[-1]), np.vecdot(directions, channels)
        gains = np.linalg.lstsq(rows, along.real.ravel(), 1e-4)[0]
        across = channels - along[..., None] * directions
        powers = np.linalg.lstsq(rows, squared_norms(across).ravel(), 1e-4)[0]
        least = max(squared_norms(across).mean() / 8, 1e-30)
        across /= np.sqrt((known @ powers).clip(least))[..., None]

        # Subcarriers with shapes of their own count as users of their own.
        count, apart, antennas = unsounded.shape[:3]
        users = np.arange(max(FITTING_ENTRIES // antennas**2 * min(apart, 2), 16))[: count * apart]
        users, parts = users % count, (users + users // count) % apart
        errors = across.reshape(count, apart, -1, antennas)[users, parts]
        sent = directions.reshape(count, apart, -1, antennas)[users, parts]
        every = np.concatenate([shapes[users], unsounded[users, parts, None]], 1)
        model = cls(gains, powers, least, _likeliest_weights(errors, sent, every), 0.0)
        stated = model._parts(codewords, shapes, unsounded)[-1]
        excess = np.abs(along - np.abs(known @ gains)) ** 2 - stated
        energy = max(np.sum((known @ gains) ** 2), 1e-30)
        return replace(model, spread=max(excess.sum(), 0) / energy)

    def belief(
        self, codewords: np.ndarray, shapes: np.ndarray, unsounded: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the means (N, F, M) and the covariances (N, F, M, M) of codewords (N, F, M)."""
        directions, gains = unit(codewords), np.abs(_clues(codewords) @ self.gains)
        shape, pulled, scales, _ = self._parts(codewords, shapes, unsounded)
        pulled = scales[..., None] * pulled - directions * (self.spread * gains**2 / 2)[..., None]
        pair = np.stack([directions, pulled], -1)
        covariances = pair @ -np.stack([pulled, directions], -2).conj()
        covariances += scales[..., None, None] * (shape[:, None] + self.weights[-1] * unsounded)
        return directions * gains[..., None], covariances

    def _parts(
        self, codewords: np.ndarray, shapes: np.ndarray, unsounded: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """Return S, u, the factor of all shapes, and the estimation error's power along w.

        The report's own error lies across its direction w. The shapes' sum S without its part
        along w is S − wuᴴ − uwᴴ, for u = Sw − (wᴴSw) w / 2.
        """
        directions, shape = unit(codewords), np.tensordot(self.weights[:-1], shapes, (0, 1))
        pulled = directions @ shape.mT
        along = np.vecdot(directions, pulled).real
        unknown = np.vecdot(directions, (unsounded @ directions[..., None])[..., 0]).real
        unknown *= self.weights[-1]
        powers = (_clues(codewords) @ self.powers).clip(self.least)
        scales = powers / (1 - along - unknown).clip(1e-9)
        return shape, pulled - directions * along[..., None] / 2, scales, scales * unknown


def _clues(codewords: np.ndarray) -> np.ndarray:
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
