"""Prediction beam by beam, for pilots that show every beam.

A product of covariances gives all of a user's beams one Doppler spectrum. But a beam holds only a
few clusters, so its own spectrum is narrower and easier to extrapolate.
"""

import numpy as np

from channel_models.bank import GridFactors
from channel_models.hermitian import adjoint, hermitian_part, packed, packed_outer
from channel_models.probability import probabilities

INDEPENDENT_VIEWS = 4  # a beam's subcarriers and receive antennas count as at most so many samples
BLOCK_ENTRIES = 2**19


class BeamPredictor:
    """The conditional mean of each beam's gain, under a mixture of covariances over time.

    The beams form several orthogonal sets, whose predictions are averaged. Errors count as
    uncorrelated between beams and between receive antennas.

    Parameters
    ----------
    factors : GridFactors
        With the fields `beams`, `beam_time` and `beam_weights`.
    pilots : ndarray (M, T)
        With T ≥ M.
    history, delay : int
    noise : float
        The variance of the pilots' noise.
    """

    def __init__(
        self, factors: GridFactors, pilots: np.ndarray, history: int, delay: int, noise: float
    ) -> None:
        self._beams = factors.beams
        self._synthesis = self._beams * (len(self._beams) / self._beams.shape[1])
        gram = pilots @ adjoint(pilots)
        inverse = np.linalg.inv(gram + 1e-12 * np.eye(len(gram)))
        self._analysis = (adjoint(self._beams) @ inverse @ pilots).T  # from y to the beams: (T, B)
        noises = noise * np.vecdot(self._beams.T, (inverse @ self._beams).T).real

        time = factors.beam_time[:, -history - delay :, -history - delay :]
        values, vectors = np.linalg.eigh(time[:, :history, :history])
        variances = values.clip(0) + noises[:, None, None]  # (B, components, H)
        precisions = hermitian_part(vectors / variances[:, :, None] @ adjoint(vectors))
        gains = time[:, -1:, :history] @ precisions
        errors = time[:, -1:, -1:] - gains @ time[:, :history, -1:]
        self._log_weights = np.log(factors.beam_weights)
        self._log_determinants = np.log(variances).sum(-1)[:, None]
        self._precisions = packed(precisions).mT
        # What the components' probabilities average: the gain g, the error and packed(gᴴg).
        parts = gains[:, :, 0].view(float), errors[:, :, 0].real, packed(adjoint(gains) @ gains)
        self._moments = np.concatenate(parts, axis=-1)

    def __call__(self, observed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return means (n, V, M) and the beams' error variances (n, V, B), from (n, H, V, T).

        V counts the subcarriers and receive antennas, on which a beam has one Doppler spectrum.
        """
        size = max(BLOCK_ENTRIES // self._log_determinants.size, 1)
        blocks = [self._predict(observed[n : n + size]) for n in range(0, len(observed), size)]
        means, variances = map(np.concatenate, zip(*blocks, strict=True))
        return means @ self._synthesis.T, variances

    def error_power(self, variances: np.ndarray) -> np.ndarray:
        """Return the traces (...) of the error covariances."""
        return variances.mean(-1) * len(self._beams)

    def error_cov(self, variances: np.ndarray) -> np.ndarray:
        """Return the error covariances (..., M, M) for the beams' variances (..., B)."""
        return self._synthesis * variances[..., None, :] @ adjoint(self._beams)

    def _predict(self, observed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        series = (observed @ self._analysis).transpose(3, 0, 2, 1)  # (B, n, V, H)
        views, history = series.shape[2:]
        products = packed_outer(series.reshape(-1, history)).reshape(*series.shape[:3], -1)
        cost = products.mean(2) @ self._precisions + self._log_determinants
        joint = self._log_weights - min(views, INDEPENDENT_VIEWS) * cost
        shares = probabilities(joint.reshape(-1, joint.shape[2]))[0].reshape(joint.shape)
        gain, error, square = np.split(shares @ self._moments, [2 * history, 2 * history + 1], -1)
        means = (series @ np.ascontiguousarray(gain).view(complex)[..., None])[..., 0]
        variances = error + (products @ square[..., None])[..., 0] - np.abs(means) ** 2
        return means.transpose(1, 2, 0), variances.clip(0).transpose(1, 2, 0)
