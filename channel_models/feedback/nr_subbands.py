"""Type I and Type II of 5G NR (TS 38.214, 5.2.2.2, Release 15) with subbands, at ranks 1 and 2.

The beams hold for the whole band, and phases are reported for each subband. A subband is a group of
adjacent subcarriers, and a single one gives the wideband report.
"""

from dataclasses import dataclass

import numpy as np

from channel_models.arrays import AntennaArray
from channel_models.feedback.beliefs import squared_norms, unit
from channel_models.feedback.messages import bits_for
from channel_models.feedback.nr_codebooks import (
    AMPLITUDES,
    REFERENCE_SCALES,
    REFERENCE_TURNS,
    REFINED_ROTATIONS,
    beam_choices,
    by_polarisation,
    grid_of_beams,
    in_port_order,
    nearest_level,
    orthogonal_beams,
    oversampling,
    reported_beams,
    subset_numbers,
)
from channel_models.layers import receivers

MAX_SUBBANDS = 19
FINE_COEFFICIENTS = {2: 4, 3: 4, 4: 6}  # K2 for each L: table 5.2.2.2.3-4


@dataclass(frozen=True)
class _Subbands:
    array: AntennaArray
    subcarriers: int
    size: int  # the subcarriers of a subband
    rank: int

    @property
    def subbands(self) -> int:
        """The number of subbands, of which the last may be narrower."""
        return -(-self.subcarriers // self.size)

    def _grouped(self, layers: np.ndarray) -> np.ndarray:
        """Return the unit layers as (N, subbands, size, rank, M), padded with zeros."""
        padding = (0, 0), (0, -self.subcarriers % self.size), (0, 0), (0, 0)
        padded = np.pad(unit(layers[:, :, : self.rank]).astype(np.complex64), padding)
        return padded.reshape(len(layers), self.subbands, self.size, self.rank, -1)

    def _spread(self, halves: np.ndarray) -> np.ndarray:
        """Return the codewords (N, F, rank, M) of polarisations (N, subbands, rank, 2, N1 N2)."""
        codewords = unit(in_port_order(self.array, halves.reshape(*halves.shape[:3], -1)))
        return codewords[:, np.arange(self.subcarriers) // self.size]


@dataclass(frozen=True)
class SubbandTypeOne(_Subbands):
    """Type I in codebook mode 1, reported as i11, i12, i13 and each subband's i2 = n.

    The first layer is [v; iⁿ v]. The second is [v'; −iⁿ v'], where i13 picks the beam v'.

    Examples
    --------
    >>> SubbandTypeOne(AntennaArray(2, 8, 2), subcarriers=4, size=2, rank=1).widths
    [5, 3, 0, 2, 2]
    """

    @property
    def widths(self) -> list[int]:
        """The bits of each index."""
        choices = *grid_of_beams(self.array).shape[:2], len(self._offsets)
        return [*map(bits_for, choices), *[2 // self.rank] * self.subbands]

    def search(self, layers: np.ndarray) -> np.ndarray:
        """Return the reports with the highest SGCS of all, for layers (N, F, D, M)."""
        grid, count = grid_of_beams(self.array).astype(np.complex64), len(layers)
        halves = by_polarisation(self.array, self._grouped(layers))
        first, second = np.tensordot(halves, grid.conj(), (-1, -1))
        powers = (abs(first) ** 2 + abs(second) ** 2).sum(2)[..., None]
        turns = (-1j) ** np.arange(4 // self.rank, dtype=np.float32)
        crossed = 2 * ((first.conj() * second).sum(2)[..., None] * turns).real
        gains = (powers[:, :, 0] + crossed[:, :, 0])[..., None, :]
        if self.rank == 2:
            other = powers[:, :, 1] - crossed[:, :, 1]
            gains = gains + np.stack([np.roll(other, -step, (2, 3)) for step in self._offsets], 4)
        best = gains.max(-1).sum(1).reshape(count, -1).argmax(1)
        indices = np.unravel_index(best, gains.shape[2:5])
        return np.column_stack([*indices, gains[np.arange(count), :, *indices].argmax(-1)])

    def codewords(self, reports: np.ndarray) -> np.ndarray:
        """Return the unit codewords (N, F, rank, M) of these reports."""
        grid = grid_of_beams(self.array)
        places = np.stack([reports[:, :2], reports[:, :2] + self._offsets[reports[:, 2]]], 1)
        across, upward = (places[:, : self.rank] % grid.shape[:2]).transpose(2, 0, 1)
        phases = 1j ** reports[:, 3:, None] * (-1) ** np.arange(self.rank)
        factors = np.stack([np.ones_like(phases), phases], -1)
        return self._spread(factors[..., None] * grid[across, upward][:, None, :, None])

    @property
    def _offsets(self) -> np.ndarray:
        """(k1, k2) for each i13: table 5.2.2.2.1-3."""
        rows, columns = self.array[:2]
        if rows == 1:
            steps = [(step, 0) for step in range(min(columns, 4))]
        else:
            steps = [(0, 0), (1, 0), (0, 1), (1, 1) if rows == columns else (2, 0)]
        return np.array(steps if self.rank == 2 else steps[:1]) * oversampling(self.array)


@dataclass(frozen=True)
class SubbandTypeTwo(_Subbands):
    """Type II, whose report has i11 and i12 and then the indices of each layer.

    Those are i13, the amplitudes i14 of the other 2L − 1 coefficients, and for each subband their
    phases i21 and one-bit amplitudes i22, from the strongest down. With `has_amplitudes`, only the
    strongest have an i22 and the full alphabet, and the rest have 4 phases.
    """

    beams: int  # L
    phases: int  # N_PSK
    has_amplitudes: bool  # subbandAmplitude

    @property
    def widths(self) -> list[int]:
        """The bits of each index."""
        others = 2 * self.beams - 1
        subband = [*self._alphabets[1:].tolist(), *self._levels[1:].tolist()]
        layer = [others + 1, *[len(AMPLITUDES)] * others, *subband * self.subbands]
        return list(map(bits_for, beam_choices(self.array, self.beams) + layer * self.rank))

    def search(self, layers: np.ndarray) -> np.ndarray:
        """Return the reports of layers (N, F, D, M).

        Each promising rotation is quantised against a few scales and turns of its strongest
        coefficient, since neither a codeword's length nor its phase counts.
        """
        groups = self._grouped(layers).swapaxes(2, 3)
        directions = (receivers(groups, 1) @ groups)[..., 0, :]
        heads, shares = beam_shares(self.array, directions, self.beams, REFINED_ROTATIONS)
        lengths = np.abs(shares)
        wideband = (lengths * np.linalg.norm(shares, axis=-1, keepdims=True)).sum(-2)
        wideband /= wideband.max(-1, keepdims=True).clip(1e-30)
        scales = np.array(REFERENCE_SCALES)[:, None, None, None, None]
        amplitudes = nearest_level(AMPLITUDES, wideband / scales)
        strongest = np.broadcast_to(wideband.argmax(-1, keepdims=True), (*amplitudes.shape[:-1], 1))
        np.put_along_axis(amplitudes, strongest, len(AMPLITUDES) - 1, -1)
        order = _by_strength(amplitudes, strongest)
        sizes = AMPLITUDES[np.take_along_axis(amplitudes, order, -1)][..., None, :]
        shares = np.take_along_axis(shares[None], order[..., None, :], -1)
        level = np.vecdot(sizes, np.abs(shares)) / squared_norms(sizes)
        is_high = (self._levels == 1) | (np.abs(shares) > 0.92 * level[..., None] * sizes)
        sizes = sizes * np.where(is_high, 1, 0.5**0.5)

        turns = np.array(REFERENCE_TURNS)[:, *[None] * shares.ndim] / self.phases
        cycles = (np.angle(shares) - np.angle(shares[..., :1])) / (2 * np.pi) + turns
        phases = np.rint(cycles * self._alphabets).astype(int) % self._alphabets
        misses = (2 * np.pi * (cycles - phases / self._alphabets)).astype(np.float32)
        weights = sizes * np.abs(shares)
        gains = np.vecdot(weights, np.cos(misses)) ** 2 + np.vecdot(weights, np.sin(misses)) ** 2
        phases = np.take_along_axis(phases, gains.argmax(0)[None, ..., None], 0)[0]
        fits = (gains.max(0) / squared_norms(sizes)).sum(-1)

        others = amplitudes[np.arange(2 * self.beams) != strongest].reshape(*fits.shape, -1)
        subbands = np.concatenate([phases[..., 1:], is_high[..., 1:] & (self._levels[1:] > 1)], -1)
        fields = np.concatenate([strongest, others, subbands.reshape(*fits.shape, -1)], -1)
        fields = np.take_along_axis(fields, fits.argmax(0)[None, ..., None], 0)[0]
        best = np.arange(len(layers)), fits.max(0).sum(-1).argmax(1)
        return np.hstack([heads[best], fields[best].reshape(len(layers), -1)])

    def codewords(self, reports: np.ndarray) -> np.ndarray:
        """Return the unit codewords (N, F, rank, M) of these reports."""
        count, size = len(reports), 2 * self.beams
        layers = reports[:, 2:].reshape(count, self.rank, -1)
        strongest, others, rest = np.split(layers, [1, size], 2)
        amplitudes = np.full((count, self.rank, size), len(AMPLITUDES) - 1)
        amplitudes[np.arange(size) != strongest] = others.ravel()
        rest = rest.reshape(count, self.rank, self.subbands, 2, size - 1)
        phases, levels = np.moveaxis(np.pad(rest, [(0, 0)] * 4 + [(1, 0)]), 3, 0)
        lengths = 2 ** ((levels + 1 - self._levels) / 2)
        factors = np.exp(2j * np.pi * phases / self._alphabets) * lengths
        places = np.argsort(_by_strength(amplitudes, strongest))[:, :, None]
        values = AMPLITUDES[amplitudes][:, :, None] * np.take_along_axis(factors, places, -1)
        values = values.swapaxes(1, 2).reshape(count, self.subbands, self.rank, 2, self.beams)
        return self._spread(values @ reported_beams(self.array, self.beams, reports)[:, None, None])

    @property
    def _alphabets(self) -> np.ndarray:
        """The number of phases of each coefficient, from the strongest down."""
        fine = FINE_COEFFICIENTS[self.beams] if self.has_amplitudes else 2 * self.beams
        return np.array([1] + [self.phases] * (fine - 1) + [4] * (2 * self.beams - fine))

    @property
    def _levels(self) -> np.ndarray:
        """The number of subband amplitudes of each coefficient, from the strongest down."""
        fine = FINE_COEFFICIENTS[self.beams] if self.has_amplitudes else 1
        return np.array([1] + [2] * (fine - 1) + [1] * (2 * self.beams - fine))


def beam_shares(
    array: AntennaArray, layers: np.ndarray, beams: int, rotations: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the C rotations whose L strongest beams hold most of layers (N, F, D, M).

    The first result holds their i11 and i12 (N, C, 2). The second holds the coefficients of the
    unit layers on the beams of both polarisations (N, C, D, F, 2L).
    """
    grid, (count, subbands, rank, _) = unit(orthogonal_beams(array)).astype("F"), layers.shape
    halves = np.moveaxis(by_polarisation(array, unit(layers).astype("F")), (0, 2), (3, 2))
    halves = halves.reshape(count, 1, -1, grid.shape[-1])
    flat = grid.reshape(-1, grid.shape[-1])
    powers = np.vecdot(flat, flat @ (halves.mT.conj() @ halves)[:, 0]).real
    powers = powers.reshape(count, *grid.shape[:2])
    chosen = np.sort(np.argsort(-powers)[..., :beams])
    best = np.argsort(-np.take_along_axis(powers, chosen, -1).sum(-1))[:, :rotations]
    chosen = chosen[np.arange(count)[:, None], best]
    shares = halves @ grid[best[..., None], chosen].conj().mT
    heads = np.stack([best, subset_numbers(chosen, grid.shape[1])], -1)
    return heads, shares.reshape(count, -1, rank, subbands, 2 * beams)


def _by_strength(amplitudes: np.ndarray, strongest: np.ndarray) -> np.ndarray:
    """Return the coefficients' order: the strongest, then by amplitude, and then by number."""
    is_strongest = np.arange(amplitudes.shape[-1]) == strongest
    return np.argsort(-amplitudes - is_strongest, kind="stable")
