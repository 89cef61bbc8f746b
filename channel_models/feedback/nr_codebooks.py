"""The Type I and Type II codebooks of 5G NR: 3GPP TS 38.214, 5.2.2.2, Release 15, rank 1.

A panel has N1 columns and N2 rows of two polarisations. Its beams are oversampled DFT vectors,

    v_lm[column, row] = exp(2πi (l column / (O1 N1) + m row / (O2 N2)))

A report is a row of whole numbers, the standard's indices. Codewords have unit norm, and their
entries follow the array's own port order.
"""

from dataclasses import dataclass
from math import comb, prod

import numpy as np

from channel_models.arrays import AntennaArray
from channel_models.feedback.beliefs import unit
from channel_models.feedback.messages import bits_for

# (N1, N2) of table 5.2.2.2.1-2.
PANELS = (
    *((2, 1), (2, 2), (4, 1), (3, 2), (6, 1), (4, 2), (8, 1)),
    *((4, 3), (6, 2), (12, 1), (4, 4), (8, 2), (16, 1)),
)
AMPLITUDES = np.array([0, *2 ** ((np.arange(1, 8) - 7) / 2)])  # table 5.2.2.2.3-2

# Type II quantises against the strongest coefficient. Only the direction counts, so the user also
# tries that reference a little turned and scaled, for the rotations that promise most.
REFERENCE_TURNS = (0, -0.4, -0.2, 0.2, 0.4)  # in steps of the phase alphabet
REFERENCE_SCALES = (1, 0.8, 0.9, 1.12)
REFINED_ROTATIONS = 3


def oversampling(array: AntennaArray) -> tuple[int, int]:
    """Return (O1, O2), the factors by which the beams are oversampled across and upwards."""
    return 4, 4 if array.rows > 1 else 1


def grid_of_beams(array: AntennaArray) -> np.ndarray:
    """Return all beams v_lm (O1 N1, O2 N2, N1 N2), with the rows counted fastest."""
    across, upward = (
        np.exp(2j * np.pi * np.outer(np.arange(factor * size), np.arange(size)) / (factor * size))
        for factor, size in zip(oversampling(array), (array.columns, array.rows), strict=True)
    )
    return np.einsum("lc,mr->lmcr", across, upward).reshape(len(across), len(upward), -1)


def orthogonal_beams(array: AntennaArray) -> np.ndarray:
    """Return the beams (O1 O2, N1 N2, N1 N2) by rotation O2 q1 + q2 and number N1 n2 + n1."""
    (across, upward), (rows, columns) = oversampling(array), array[:2]
    grid = grid_of_beams(array).reshape(columns, across, rows, upward, -1)
    return grid.transpose(1, 3, 2, 0, 4).reshape(across * upward, rows * columns, -1)


def reported_beams(array: AntennaArray, count: int, reports: np.ndarray) -> np.ndarray:
    """Return the `count` beams (N, L, N1 N2) of reports that begin with i11 and i12."""
    chosen = numbered_subsets(reports[:, 1], array.antennas // 2, count)
    return orthogonal_beams(array)[reports[:, :1], chosen]


def beam_choices(array: AntennaArray, count: int) -> list[int]:
    """Return how many values i11 and i12 can take in a report of `count` orthogonal beams."""
    return [prod(oversampling(array)), comb(array.antennas // 2, count)]


def nearest_level(levels: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return for each value the index of the nearest of the rising levels."""
    return np.searchsorted((levels[1:] + levels[:-1]) / 2, values)


def subset_numbers(subsets: np.ndarray, size: int) -> np.ndarray:
    """Return Σ_i C(size − 1 − n_i, L − i), the standard's index of rising numbers n (..., L)."""
    count = subsets.shape[-1]
    return _binomials(size, count)[size - 1 - subsets, count - np.arange(count)].sum(-1)


def numbered_subsets(numbers: np.ndarray, size: int, count: int) -> np.ndarray:
    """Return the subsets (..., count) that `subset_numbers` gives these indices."""
    table, subsets = _binomials(size, count), np.empty((*numbers.shape, count), int)
    for place in range(count):
        largest = np.searchsorted(table[:, count - place], numbers, "right") - 1
        numbers, subsets[..., place] = numbers - table[largest, count - place], size - 1 - largest
    return subsets


def _binomials(size: int, count: int) -> np.ndarray:
    return np.array([[comb(x, y) for y in range(count + 1)] for x in range(size or 1)])


@dataclass(frozen=True)
class TypeOne:
    """The Type I codebook in mode 1, whose codewords are one beam on both polarisations.

    A codeword is w ∝ [v_lm; iⁿ v_lm], and its report is (i11, i12, i2) = (l, m, n).

    Parameters
    ----------
    array : AntennaArray
        A panel of the standard, with two polarisations.

    Examples
    --------
    >>> codebook = TypeOne(AntennaArray(2, 8, 2))
    >>> codebook.widths, codebook.search(codebook.codewords(np.array([[5, 1, 2]])))
    ([5, 3, 2], array([[5, 1, 2]]))
    """

    array: AntennaArray

    @property
    def widths(self) -> list[int]:
        """The bits of each index."""
        return [*map(bits_for, grid_of_beams(self.array).shape[:2]), 2]

    def search(self, estimates: np.ndarray) -> np.ndarray:
        """Return the reports (N, 3) whose codewords w have the largest |wᴴĥ| of all."""
        grid = grid_of_beams(self.array)
        first, second = by_polarisation(self.array, estimates) @ np.concatenate(grid).conj().T
        gains = np.abs(first[..., None] + second[..., None] * (-1j) ** np.arange(4))
        best = gains.reshape(len(estimates), -1).argmax(1)
        return np.stack(np.unravel_index(best, (*grid.shape[:2], 4)), 1)

    def codewords(self, reports: np.ndarray) -> np.ndarray:
        """Return the unit codewords (N, M) of these reports."""
        beams = self.main_beams(reports)
        return unit(in_port_order(self.array, np.hstack([beams, 1j ** reports[:, 2:] * beams])))

    def main_beams(self, reports: np.ndarray) -> np.ndarray:
        """Return the beam (N, N1 N2) of each report."""
        return grid_of_beams(self.array)[reports[:, 0], reports[:, 1]]


@dataclass(frozen=True)
class TypeTwo:
    """The Type II codebook, whose codewords combine L orthogonal beams on each polarisation.

    A polarisation is Σ_i p_i φ_i v_i, with no subband amplitudes. A report holds i11 (the grid's
    rotation), i12 (the beams), i13 (the strongest of the 2L coefficients, which is 1), and then the
    amplitudes i14 and the phases i21 of the others. It always has its full length, though the
    standard sends no phase for an amplitude of 0.

    Parameters
    ----------
    array : AntennaArray
        A panel of the standard, with two polarisations.
    beams : int
        L, from 2 to 4.
    phases : int
        The size of the phase alphabet, 4 or 8.

    Examples
    --------
    >>> sum(TypeTwo(AntennaArray(2, 8, 2), beams=2, phases=4).widths)
    28
    """

    array: AntennaArray
    beams: int  # L
    phases: int  # N_PSK

    @property
    def widths(self) -> list[int]:
        """The bits of each index."""
        others = 2 * self.beams - 1
        choices = [*beam_choices(self.array, self.beams), others + 1]
        return list(map(bits_for, choices + [len(AMPLITUDES)] * others + [self.phases] * others))

    def search(self, estimates: np.ndarray) -> np.ndarray:
        """Return the reports (N, 4L + 1) of estimates (N, M).

        Each rotation of the grid offers its L strongest beams, and the rotations are compared after
        their coefficients have been quantised.
        """
        rotations, count = orthogonal_beams(self.array), len(estimates)
        shares = by_polarisation(self.array, estimates) @ np.concatenate(rotations).conj().T
        shares = np.moveaxis(shares.reshape(2, count, *rotations.shape[:2]), 0, 2)
        chosen = np.sort(np.argsort(-np.sum(np.abs(shares) ** 2, 2))[..., : self.beams])
        coefficients = np.take_along_axis(shares, chosen[:, :, None], 3)
        coefficients = coefficients.reshape(count, len(rotations), -1)

        users = np.arange(count)
        promising = np.argsort(-self._quantise(coefficients, 1)[0])[:, :REFINED_ROTATIONS]
        turns = np.exp(2j * np.pi / self.phases * np.array(REFERENCE_TURNS))
        references = np.outer(REFERENCE_SCALES, turns).reshape(-1, 1)
        gains = self._quantise(coefficients[users[:, None], promising, None], references)[0]
        place, reference = np.divmod(gains.reshape(count, -1).argmax(1), len(references))
        rotation = promising[users, place]

        kept = coefficients[users, rotation]
        _, strongest, amplitudes, phases = self._quantise(kept, references[reference])
        others = np.arange(2 * self.beams) != strongest
        subset = subset_numbers(chosen[users, rotation], self.array.antennas // 2)
        rest = (values[others].reshape(count, -1) for values in (amplitudes, phases))
        return np.column_stack([rotation, subset, strongest, *rest])

    def codewords(self, reports: np.ndarray) -> np.ndarray:
        """Return the unit codewords (N, M) of these reports."""
        amplitudes, phases = np.split(reports[:, 3:], 2, axis=1)
        coefficients = np.ones((len(reports), 2 * self.beams), complex)
        others = np.arange(2 * self.beams) != reports[:, 2:3]
        coefficients[others] = self._coefficients(amplitudes, phases).ravel()
        beams = reported_beams(self.array, self.beams, reports)
        halves = coefficients.reshape(-1, 2, self.beams) @ beams
        return unit(in_port_order(self.array, halves.reshape(len(reports), -1)))

    def main_beams(self, reports: np.ndarray) -> np.ndarray:
        """Return the beam (N, N1 N2) of each report's strongest coefficient."""
        beams = reported_beams(self.array, self.beams, reports)
        return beams[np.arange(len(reports)), reports[:, 2] % self.beams]

    def _coefficients(self, amplitudes: np.ndarray, phases: np.ndarray) -> np.ndarray:
        alphabet = np.exp(2j * np.pi * np.arange(self.phases) / self.phases)
        return AMPLITUDES[amplitudes] * alphabet[phases]

    def _quantise(self, values: np.ndarray, reference: np.ndarray | int) -> tuple[np.ndarray, ...]:
        """Quantise coefficients (..., 2L) relative to `reference` times the strongest of them.

        Returns the gain |wᴴx| (...), the strongest's index (..., 1), the amplitudes and the phases.
        """
        strongest = np.abs(values).argmax(-1, keepdims=True)
        one = np.take_along_axis(values, strongest, -1) * reference
        relative = values / np.where(one == 0, 1, one)
        phases = np.rint(np.angle(relative) * self.phases / (2 * np.pi)).astype(int) % self.phases
        lengths = (relative * self._coefficients(np.array(-1), phases).conj()).real
        amplitudes = nearest_level(AMPLITUDES, lengths)
        is_strongest = np.arange(values.shape[-1]) == strongest
        amplitudes = np.where(is_strongest, len(AMPLITUDES) - 1, amplitudes)
        phases = np.where(is_strongest | (amplitudes == 0), 0, phases)
        quantised = self._coefficients(amplitudes, phases)
        gains = np.abs(np.vecdot(quantised, values)) / np.linalg.norm(quantised, axis=-1)
        return gains, strongest, amplitudes, phases


Codebook = TypeOne | TypeTwo


def by_polarisation(array: AntennaArray, vectors: np.ndarray) -> np.ndarray:
    """Split vectors (..., M) into their polarisations (2, ..., N1 N2), in the standard's order."""
    return np.moveaxis(vectors[..., array.ports.reshape(2, -1)], -2, 0)


def in_port_order(array: AntennaArray, stacked: np.ndarray) -> np.ndarray:
    """Return vectors (..., M) in the array's port order, given them in the standard's."""
    return stacked[..., np.argsort(array.ports, axis=None)]
