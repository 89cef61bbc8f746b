"""The M-step for each covariance structure. Results are covariances of the channel alone.

Where the M-step has no closed form, h is missing data. With G = ΦᴴCΦ + σ²I and S the scatter of a
component's samples under pilots Φ, the likelihood's gradient in C is A − B:

    A = Σ Φ G⁻¹ S G⁻¹ Φᴴ        B = Σ n Φ G⁻¹ Φᴴ

Averaging the posterior second moments ĥĥᴴ + E gives C + C(A − B)C / n, which crawls when the
pilots show little of h. The minorise-maximise steps here have the same fixed points, also never
lower the likelihood, and keep their length however little the pilots show.
"""

import numpy as np

from channel_models.arrays import AntennaArray, ArrayLike, antenna_array
from channel_models.errors import InputError, suggest
from channel_models.hermitian import adjoint, hermitian_part, map_eigenvalues
from channel_models.mixtures import STRUCTURES
from channel_models.mixtures.expectation import Statistics, observed_covariances
from channel_models.observations import Observations

# Every covariance holds this share of the mean power per antenna on its diagonal, so that
# rank-deficient channels have a density. It is relative: the data's scale does not matter.
FLOOR = 1e-8
INDEPENDENT_VIEWS = 4  # a user's subcarriers are alike, and count as at most this many samples
OVERSAMPLING = 4  # directions per beamwidth of a Toeplitz covariance's spectrum
TOEPLITZ_STEPS = 3  # per M-step, where they are cheap beside the E-step


class Structure:
    """Covariances of any form, and the base class of those with a structure.

    EM works on a structure's parameters, and `covariances` turns them into matrices. Here the
    parameters (J, M, M) are the matrices themselves.
    """

    def __init__(self, observations: Observations, array: AntennaArray) -> None:
        self.observations, self.array = observations, array
        self.floor = FLOOR * float(np.mean(np.abs(observations.values) ** 2))

    @property
    def samples_needed(self) -> int:
        """The fewest samples of a component. With fewer, its covariance fits only those."""
        views = min(self.observations.views.shape[1], INDEPENDENT_VIEWS)
        return -(-self.observations.antennas // views)

    def covariances(self, parameters: np.ndarray) -> np.ndarray:
        """Return the covariances (J, M, M) that the parameters stand for."""
        return parameters + self.floor * np.eye(self.observations.antennas)

    def start(self, statistics: Statistics) -> np.ndarray:
        """Return parameters to start from, near the second moments of the samples Φy."""
        scatter = self._summed_over_pilots(statistics.scatter)
        shown = self.observations.width / self.observations.antennas
        return scatter / (shown * statistics.counts.sum(0))[:, None, None]

    def update(self, parameters: np.ndarray, statistics: Statistics) -> np.ndarray:
        """Take one M-step: return parameters under which the samples are at least as likely."""
        if self.observations.pilots is None:
            moments = statistics.scatter[0] / statistics.counts[0, :, None, None]
            return without_noise(moments, self.observations.noise_variance + self.floor)
        # The new C solves C B C = C₀ A C₀. With B = LLᴴ that is a matrix square root.
        ascent, descent = self._gradient_parts(parameters, statistics)
        ridge = 1e-13 * np.trace(descent, axis1=1, axis2=2).real[:, None, None]
        factor = np.linalg.cholesky(descent + ridge * np.eye(descent.shape[-1]))
        scaled, inverse = parameters @ factor, np.linalg.inv(factor)
        root = map_eigenvalues(adjoint(scaled) @ ascent @ scaled, np.sqrt)
        return hermitian_part(adjoint(inverse) @ root @ inverse)

    def _gradient_parts(
        self, parameters: np.ndarray, statistics: Statistics
    ) -> tuple[np.ndarray, np.ndarray]:
        inverse = np.linalg.inv(
            observed_covariances(self.covariances(parameters), self.observations)
        )
        return (
            self._summed_over_pilots(inverse @ statistics.scatter @ adjoint(inverse)),
            self._summed_over_pilots(inverse * statistics.counts[..., None, None]),
        )

    def _summed_over_pilots(self, matrices: np.ndarray) -> np.ndarray:
        """Σ_p Φ_p X_pj Φ_pᴴ (J, M, M) of X (P, J, T, T)."""
        pilots = self.observations.pilots
        if pilots is None:
            return hermitian_part(matrices[0])
        side_by_side = np.hstack(list(pilots))
        sums = [
            side_by_side @ (component @ adjoint(pilots)).reshape(-1, len(side_by_side))
            for component in matrices.swapaxes(0, 1)
        ]
        return hermitian_part(np.array(sums))


class Toeplitz(Structure):
    """Covariances C = Σ_g c_g a_g a_gᴴ of plane waves a_g from a grid of G directions.

    The parameters are the waves' powers c (J, G), which are not negative.

    An entry then depends only on the offset between its two antennas. That is Toeplitz for a line,
    and block-Toeplitz with Toeplitz blocks, a block per pair of columns, for a rectangle.
    """

    def __init__(self, observations: Observations, array: AntennaArray) -> None:
        super().__init__(observations, array)
        self.grid = tuple(OVERSAMPLING * size if size > 1 else 1 for size in array[:2])
        column, row = np.divmod(np.arange(array.rows * array.columns), array.rows)
        if array.polarisations == 1:
            _, column, row = array.places
        offsets = [index[:, None] - index for index in (row, column)]
        self.lags = np.ravel_multi_index(offsets, self.grid, mode="wrap")

    @property
    def samples_needed(self) -> int:
        return 2

    def covariances(self, parameters: np.ndarray) -> np.ndarray:
        return super().covariances(hermitian_part(self._sum_of_waves(parameters)))

    def start(self, statistics: Statistics) -> np.ndarray:
        powers = self._beam_powers(super().start(statistics))
        return powers / (powers.shape[1] * self.observations.antennas) + self.floor

    def update(self, parameters: np.ndarray, statistics: Statistics) -> np.ndarray:
        for _ in range(TOEPLITZ_STEPS if self.observations.pilots is None else 1):
            ascent, descent = map(self._beam_powers, self._gradient_parts(parameters, statistics))
            parameters = self._balanced(parameters, ascent, descent)
        return parameters

    def _balanced(self, powers: np.ndarray, ascent: np.ndarray, descent: np.ndarray) -> np.ndarray:
        """The c that solves c b c = c₀ a c₀."""
        ratio = np.divide(ascent, descent, out=np.ones_like(ascent), where=descent > 0)
        return powers * np.sqrt(ratio)

    def _sum_of_waves(self, powers: np.ndarray) -> np.ndarray:
        """Σ_g c_g a_g a_gᴴ (..., elements, elements) of c (..., G)."""
        by_lag = np.fft.ifft2(powers.reshape(-1, *self.grid), norm="forward")
        return by_lag.reshape(powers.shape)[..., self.lags]

    def _beam_powers(self, matrices: np.ndarray) -> np.ndarray:
        return self._beam_products(matrices).real.clip(0)

    def _beam_products(self, matrices: np.ndarray) -> np.ndarray:
        """a_gᴴ X a_g (..., G): the DFT of the sums of X over equal offsets."""
        by_lag = np.zeros((*matrices.shape[:-2], np.prod(self.grid)), complex)
        for element, lags in enumerate(self.lags):
            by_lag[..., lags] += matrices[..., element, :]
        return np.fft.fft2(by_lag.reshape(-1, *self.grid)).reshape(by_lag.shape)


class DualToeplitz(Toeplitz):
    """Covariances C = Σ_g Q_g ⊗ a_g a_gᴴ of plane waves at an array with two polarisations.

    The parameters are each wave's covariance Q (J, G, 2, 2) between the polarisations.

    Each of the four blocks that pair two polarisations is then (block-)Toeplitz.
    """

    def __init__(self, observations: Observations, array: AntennaArray) -> None:
        super().__init__(observations, array)
        ports = array.ports.reshape(2, -1)
        self.blocks = (slice(None), ports[:, None, :, None], ports[None, :, None, :])

    def start(self, statistics: Statistics) -> np.ndarray:
        powers = self._beam_powers(Structure.start(self, statistics))
        # An update cannot raise the rank of Q, so start well inside the cone.
        mean = np.trace(powers, axis1=2, axis2=3).real[..., None, None] / 2
        powers = 0.9 * powers + 0.1 * mean * np.eye(2)
        return powers / (powers.shape[1] * len(self.lags)) + self.floor * np.eye(2)

    def _balanced(self, powers: np.ndarray, ascent: np.ndarray, descent: np.ndarray) -> np.ndarray:
        # Directions that no pilot shows have A = B = 0, and the ridge leaves them as they are.
        ridge = 1e-12 * np.abs(descent).max((1, 2, 3), keepdims=True) * np.eye(2)
        target, descent = powers @ (ascent + ridge) @ powers, descent + ridge
        # Q B Q = Y is the geometric mean of B⁻¹ and Y, which for 2 by 2 has a closed form.
        root_y, root_b = _root_determinant(target), _root_determinant(descent)
        adjugate = descent[..., ::-1, ::-1].swapaxes(2, 3) * [[1, -1], [-1, 1]]
        trace = (descent * target.conj()).real.sum((2, 3), keepdims=True).clip(0)
        scale = np.sqrt(trace + 2 * root_y * root_b).clip(np.finfo(float).tiny)
        return hermitian_part(target + root_y / root_b * adjugate) / scale

    def _sum_of_waves(self, powers: np.ndarray) -> np.ndarray:
        matrices = np.empty((len(powers), self.array.antennas, self.array.antennas), complex)
        matrices[self.blocks] = super()._sum_of_waves(np.moveaxis(powers, 1, 3))
        return matrices

    def _beam_powers(self, matrices: np.ndarray) -> np.ndarray:
        return np.moveaxis(self._beam_products(matrices[self.blocks]), 3, 1)


def _root_determinant(matrices: np.ndarray) -> np.ndarray:
    """√det (..., 1, 1) of semidefinite matrices (..., 2, 2)."""
    product = (matrices[..., :1, :1] * matrices[..., 1:, 1:]).real
    return np.sqrt((product - np.abs(matrices[..., :1, 1:]) ** 2).clip(0))


def without_noise(moments: np.ndarray, noise_variance: float) -> np.ndarray:
    """Return the most likely covariances (J, M, M) of h, given the second moments of h + z."""
    return map_eigenvalues(moments, lambda values: (values - noise_variance).clip(0))


def make_structure(name: str, observations: Observations, array: ArrayLike) -> Structure:
    """Return the covariance structure of that name, or refuse one that the array cannot have."""
    if name not in STRUCTURES:
        raise InputError(f"structure: '{name}' is unknown. {suggest(name, STRUCTURES)}")
    shape = antenna_array(array, observations.antennas // observations.receive_antennas)
    if name == "full":
        return Structure(observations, shape)
    if name == "toeplitz" and min(shape[:2]) > 1:
        raise InputError(
            f"structure: a {shape[0]} by {shape[1]} array has no Toeplitz covariances. "
            "Use 'block_toeplitz'."
        )
    if name == "block_toeplitz" and array is None:
        raise InputError("structure: 'block_toeplitz' needs the array. Set array: [rows, columns].")
    return (Toeplitz if shape.polarisations == 1 else DualToeplitz)(observations, shape)
