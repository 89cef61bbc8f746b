"""The LMMSE estimators of all components of a bank at once, for N observations y (N, T).

With G_j = ΦᴴC_jΦ + I/ρ, and probabilities p (N, J) of the components, each kind gives

    log_evidence   ln CN(y; 0, G_j) + T ln π                    (N, J)
    mean           ĥ = Σ_j p_j ĥ_j                              (N, M)
    covariance     Σ_j p_j (E_j + (ĥ_j − ĥ)(ĥ_j − ĥ)ᴴ)          (N, M, M)

and `block`, the N that keeps its intermediate results small.
"""

import numpy as np

from channel_models.covariance import LowRank
from channel_models.hermitian import adjoint, hermitian_part, packed, packed_outer, scatter

NEGLIGIBLE = 1e-12  # a component less probable than this is left out of a covariance
BLOCK_ENTRIES = 2**21


class Gains:
    """Linear estimators ĥ_j = gain_j y, with gains (J, M, T) and precisions G_j⁻¹ (J, T, T).

    The evidence and the mean of all components take one real matrix product each.
    """

    def __init__(self, gain: np.ndarray, precision: np.ndarray, log_determinant: np.ndarray):
        self._gain, self._log_determinant = np.ascontiguousarray(gain), log_determinant
        self._precision = packed(hermitian_part(precision))

    def log_evidence(self, observed: np.ndarray) -> np.ndarray:
        """Return ln p(y | j) + T ln π (N, J) for observations (N, T)."""
        return -self._log_determinant - packed_outer(observed) @ self._precision.T

    def mean(self, observed: np.ndarray, posterior: np.ndarray) -> np.ndarray:
        """Return the estimates (N, M), given the components' probabilities (N, J)."""
        return (_mixed(posterior, self._gain) @ observed[..., None])[..., 0]


class DenseComponents(Gains):
    """The estimators of dense covariances, made from the fields of a `LinearEstimator`."""

    def __init__(
        self,
        gain: np.ndarray,
        error_cov: np.ndarray,
        whitener: np.ndarray,
        log_determinant: np.ndarray,
    ) -> None:
        super().__init__(gain, adjoint(whitener) @ whitener, log_determinant)
        self._error_cov = np.ascontiguousarray(error_cov)
        self.block = _block_size(gain.shape[1] * 4 * max(gain.shape[::2]))

    def covariance(
        self, observed: np.ndarray, posterior: np.ndarray, mean: np.ndarray
    ) -> np.ndarray:
        """Return the error covariances (N, M, M) about the estimates `mean` (N, M)."""
        components, antennas, count = self._gain.shape
        candidates = (observed @ self._gain.reshape(-1, count).T).reshape(-1, components, antennas)
        spread = (candidates - mean[:, None]) * np.sqrt(posterior)[..., None]
        between = spread.swapaxes(1, 2) @ spread.conj()
        return hermitian_part(_mixed(posterior, self._error_cov) + between)


class LowRankComponents:
    """The estimators of low-rank covariances, at a cost that is linear in the rank.

    A channel of C = FFᴴ + σ²I is h = Fx + e with white x. Turning the pilots to be
    orthogonal makes the covariance of Φᴴe + z a diagonal D. With A = ΦᴴF and I + AᴴD⁻¹A = LLᴴ:

        u = L⁻¹AᴴD⁻¹y             yᴴG⁻¹y = yᴴD⁻¹y − ‖u‖²
        B = (F − σ²ΦD⁻¹A) L⁻ᴴ     ĥ = Bu + σ²ΦD⁻¹y        E = BBᴴ + σ²I − σ⁴ΦD⁻¹Φᴴ
    """

    def __init__(self, covariances: LowRank, pilots: np.ndarray, power: float) -> None:
        factors, self._floors = covariances.factors, covariances.floors
        rank, count = factors.shape[2], pilots.shape[1]
        energies, rotation = np.linalg.eigh(adjoint(pilots) @ pilots)
        self._pilots, self._rotation = pilots @ rotation, rotation.conj()
        self._precisions = 1 / (np.outer(self._floors, energies.clip(0)) + 1 / power)  # D⁻¹
        self._floor_gains = self._floors[:, None] * self._precisions

        seen = adjoint(self._pilots) @ factors
        filtered = self._precisions[..., None] * seen
        triangle = np.linalg.cholesky(np.eye(rank) + adjoint(seen) @ filtered)
        inverse = np.linalg.inv(triangle)
        self.revealed = np.eye(rank) - adjoint(inverse) @ inverse  # the covariance of x̂
        self._log_determinant = 2 * np.log(triangle.diagonal(0, 1, 2).real).sum(1)
        self._log_determinant -= np.log(self._precisions).sum(1)
        self._analysis = inverse @ adjoint(filtered) @ adjoint(rotation)  # y to u
        unexplained = factors - self._pilots @ (self._floor_gains[..., None] * seen)
        self._synthesis = inverse.conj() @ unexplained.swapaxes(1, 2)  # Bᵀ: (J, r, M)

        self._gains, self._last = None, np.empty(0)
        self.block = _block_size(len(factors) * rank)
        if count <= 2 * rank:  # whole gain matrices are then the cheaper form
            floor_precision = (rotation * self._precisions[:, None]) @ adjoint(rotation)
            gain = self._synthesis.swapaxes(1, 2) @ self._analysis
            gain += pilots @ (self._floors[:, None, None] * floor_precision)
            precision = floor_precision - adjoint(self._analysis) @ self._analysis
            self._gains = Gains(gain, precision, self._log_determinant)

    def log_evidence(self, observed: np.ndarray) -> np.ndarray:
        """Return ln p(y | j) + T ln π (N, J) for observations (N, T)."""
        if self._gains:
            return self._gains.log_evidence(observed)
        parts = self._coordinates(observed).view(float)
        total = np.abs(observed @ self._rotation) ** 2 @ self._precisions.T
        return np.einsum("njr,njr->nj", parts, parts) - total - self._log_determinant

    def mean(self, observed: np.ndarray, posterior: np.ndarray) -> np.ndarray:
        """Return the estimates (N, M), given the components' probabilities (N, J)."""
        if self._gains:
            return self._gains.mean(observed, posterior)
        weighted = (self._coordinates(observed) * posterior[..., None]).reshape(len(observed), -1)
        floor = posterior @ self._floor_gains * (observed @ self._rotation)
        return weighted @ self._synthesis.reshape(-1, len(self._pilots)) + floor @ self._pilots.T

    def covariance(
        self, observed: np.ndarray, posterior: np.ndarray, mean: np.ndarray
    ) -> np.ndarray:
        """Return the error covariances (N, M, M) about the estimates `mean` (N, M)."""
        antennas, turned = len(self._pilots), observed @ self._rotation
        learned = posterior @ (self._floors[:, None] * self._floor_gains)
        result = (self._pilots * -learned[:, None]) @ adjoint(self._pilots)
        result += (posterior @ self._floors)[:, None, None] * np.eye(antennas)
        for sample, coordinates in enumerate(self._coordinates(observed)):
            kept = np.flatnonzero(posterior[sample] > NEGLIGIBLE)
            synthesis = self._synthesis[kept]
            spread = coordinates[kept, None] @ synthesis - mean[sample]
            spread[:, 0] += (self._floor_gains[kept] * turned[sample]) @ self._pilots.T
            rows = np.hstack([synthesis, spread]) * np.sqrt(posterior[sample, kept, None, None])
            result[sample] += scatter(rows.reshape(-1, antennas))
        return hermitian_part(result)

    def _coordinates(self, observed: np.ndarray) -> np.ndarray:
        """Return u (N, J, r), which is kept for the next call with the same observations."""
        if observed is not self._last:
            flat = observed @ self._analysis.reshape(-1, observed.shape[1]).T
            self._last, self._kept = observed, flat.reshape(-1, *self._analysis.shape[:2])
        return self._kept


def _block_size(entries_each: int) -> int:
    return int(np.clip(BLOCK_ENTRIES // entries_each, 8, 256))


def _mixed(posterior: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """Return Σ_j p_j X_j (N, ...) for complex X (J, ...)."""
    flat = posterior @ matrices.reshape(len(matrices), -1).view(float)
    return flat.view(complex).reshape(-1, *matrices.shape[1:])
