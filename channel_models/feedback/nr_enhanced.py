"""The enhanced Type II codebook of 5G NR: 3GPP TS 38.214, 5.2.2.2.5, Release 16, ranks 1 to 4.

On subband t, each polarisation of a layer is Σ_i Σ_f v_i exp(2πi t n_f / N3) x_if, over L
orthogonal beams v_i and Mv taps n_f. Only the strongest coefficients x_if are reported.
"""

from dataclasses import dataclass
from math import ceil, comb
from typing import NamedTuple

import numpy as np

from channel_models.arrays import AntennaArray
from channel_models.feedback.beliefs import squared_norms
from channel_models.feedback.messages import bits_for
from channel_models.feedback.nr_codebooks import (
    beam_choices,
    in_port_order,
    nearest_level,
    numbered_subsets,
    reported_beams,
    subset_numbers,
)
from channel_models.feedback.nr_subbands import MAX_SUBBANDS, beam_shares

# Table 5.2.2.2.5-1: L, p for ranks 1 and 2, p for ranks 3 and 4, and β.
COMBINATIONS = {
    1: (2, 1 / 4, 1 / 8, 1 / 4),
    2: (2, 1 / 4, 1 / 8, 1 / 2),
    3: (4, 1 / 4, 1 / 8, 1 / 4),
    4: (4, 1 / 4, 1 / 8, 1 / 2),
    5: (4, 1 / 4, 1 / 4, 3 / 4),
    6: (4, 1 / 2, 1 / 4, 1 / 2),
    7: (6, 1 / 4, 0, 1 / 2),
    8: (6, 1 / 4, 0, 3 / 4),
}
REFERENCE_AMPLITUDES = 2 ** ((np.arange(16) - 15) / 4)  # table 5.2.2.2.5-2, where 0 is reserved
AMPLITUDES = 2 ** ((np.arange(8) - 7) / 2)  # table 5.2.2.2.5-3
PHASES = np.exp(2j * np.pi * np.arange(16) / 16)

# The search starts from each of the best rotations with each of its strongest beams in phase over
# the band. It refines all of these, and then the best few, at last with quantised coefficients.
ROTATIONS, ALIGNMENTS, FINALISTS = 4, 3, 3
FIRST_ROUNDS, LATER_ROUNDS, QUANTISED_ROUNDS = 3, 5, 3


class Indices(NamedTuple):
    """What a report says of its D layers, with any leading axes."""

    window: np.ndarray  # (...): i15
    taps: np.ndarray  # (..., D, Mv), rising from 0
    bitmap: np.ndarray  # (..., D, Mv, 2L): i17
    strongest: np.ndarray  # (..., D): the beam of the strongest coefficient, which is on tap 0
    references: np.ndarray  # (..., D): i23, the amplitude of the other polarisation
    amplitudes: np.ndarray  # (..., D, Mv, 2L): i24
    phases: np.ndarray  # (..., D, Mv, 2L): i25


@dataclass(frozen=True)
class EnhancedTypeTwo:
    """One configuration of the enhanced Type II codebook, at a fixed rank.

    A report has the fields of TS 38.212, table 6.3.2.1.2-1A, in the order i11, i12, i18, i23, i15,
    i16, i24, i25, i17. It always has the length of the longest second part of a CSI report, and
    is padded where it holds fewer coefficients.

    Parameters
    ----------
    array : AntennaArray
    combination : int
        `paramCombination-r16`, from 1 to 8.
    subcarriers : int
        N3. Each is one of the standard's subbands, or half of one (R = 2) if they exceed 19.
    rank : int
        The number of layers, from 1 to 4.

    Examples
    --------
    >>> codebook = EnhancedTypeTwo(AntennaArray(2, 8, 2), combination=4, subcarriers=13, rank=1)
    >>> sum(codebook.widths)
    168
    >>> codebook.codewords(codebook.search(np.ones((5, 13, 1, 32)))).shape
    (5, 13, 1, 32)
    """

    array: AntennaArray
    combination: int
    subcarriers: int
    rank: int

    @property
    def is_allowed(self) -> bool:
        """Whether the standard has this configuration, with a coefficient for each layer."""
        ports, is_plain = self.array.antennas, self.rank <= 2 and not self._has_window
        last = 2 if ports == 4 else 8 if ports == 32 and is_plain else 6
        return self.combination <= last and self.rank <= min(self.coefficients, 4)

    @property
    def beams(self) -> int:
        """L, the number of beams on each polarisation."""
        return COMBINATIONS[self.combination][0]

    @property
    def taps(self) -> int:
        """Mv, the number of delay taps that a layer reports."""
        return self._taps_at(self.rank)

    @property
    def layer_coefficients(self) -> int:
        """The most coefficients of one layer: K0 = ⌈2 β L M1⌉."""
        return ceil(2 * COMBINATIONS[self.combination][3] * self.beams * self._taps_at(1))

    @property
    def coefficients(self) -> int:
        """The most coefficients of all layers together."""
        most = min(self.rank, 2) * self.layer_coefficients
        return min(most, self.rank * 2 * self.beams * self.taps)

    @property
    def widths(self) -> list[int]:
        """The bits of each index."""
        rank, others = self.rank, self.coefficients - self.rank
        choices = [
            *beam_choices(self.array, self.beams),
            *[self.coefficients if rank == 1 else 2 * self.beams] * rank,
            *[len(REFERENCE_AMPLITUDES)] * rank,
            len(self._windows),
            *[comb(self._windows.shape[1], self.taps - 1)] * rank,
            *[len(AMPLITUDES)] * others + [len(PHASES)] * others,
            *[2] * (rank * self.taps * 2 * self.beams),
        ]
        return list(map(bits_for, choices))

    def search(self, layers: np.ndarray) -> np.ndarray:
        """Return the reports (N, fields) of layers (N, N3, D, M), of which `rank` are described.

        The score ignores each subband's phase and length. So the search alternates between
        choosing those to suit the codeword, and choosing the codeword to suit them.
        """
        heads, shares = beam_shares(self.array, layers[:, :, : self.rank], self.beams, ROTATIONS)
        order = np.argsort(-np.sum(np.abs(shares) ** 2, -2, keepdims=True))[..., :ALIGNMENTS]
        turns = np.exp(-1j * np.angle(np.take_along_axis(shares, order, -1)))
        targets = np.concatenate([shares * turns[..., [at]] for at in range(ALIGNMENTS)], 1)
        heads, shares = (np.concatenate([each] * ALIGNMENTS, 1) for each in (heads, shares))
        users, found = np.arange(len(layers))[:, None], []
        for number in range(FIRST_ROUNDS + LATER_ROUNDS + QUANTISED_ROUNDS):
            window, taps, values = self._strongest(targets)
            if is_quantised := number >= FIRST_ROUNDS + LATER_ROUNDS:
                indices = Indices(window, taps, *_quantised(values))
                values = _values(indices)
            fits, targets = _refit(shares, self._waves[taps].mT @ values)
            if is_quantised:
                found.append((fits, heads, *indices))
            if number == FIRST_ROUNDS - 1:
                best = users, np.argsort(-fits, kind="stable")[:, :FINALISTS]
                heads, shares, targets = heads[best], shares[best], targets[best]
        fits, *tried = (np.concatenate(each, 1) for each in zip(*found, strict=True))
        heads, *winner = (each[users[:, 0], fits.argmax(1)] for each in tried)
        return np.hstack([heads, self._packed(Indices(*winner))])

    def codewords(self, reports: np.ndarray) -> np.ndarray:
        """Return the codewords (N, N3, rank, M), before each is scaled to unit length."""
        indices, count = self.indices(reports), len(reports)
        shares = self._waves[indices.taps].mT @ _values(indices)
        beams = reported_beams(self.array, self.beams, reports)
        halves = shares.swapaxes(1, 2).reshape(count, -1, self.beams) @ beams
        return in_port_order(self.array, halves.reshape(count, self.subcarriers, self.rank, -1))

    def indices(self, reports: np.ndarray) -> Indices:
        """Return what reports (N, fields) say of each layer."""
        count, rank, others = len(reports), self.rank, self.coefficients - self.rank
        ends = np.cumsum([rank, rank, 1, rank, others, others])
        strongest, references, window, taps, *sent, bits = np.split(reports[:, 2:], ends, 1)
        bitmap = bits.reshape(count, rank, self.taps, -1).astype(bool)
        if rank == 1:  # i18 then counts the reported coefficients only
            strongest = np.argmax(bitmap[:, :, 0].cumsum(-1) > strongest[..., None], -1)
        places = numbered_subsets(taps, self._windows.shape[1], self.taps - 1)
        taps = np.pad(self._windows[window[..., None], places], [(0, 0), (0, 0), (1, 0)])
        is_sent = _is_sent(bitmap, strongest)
        amplitudes, phases = np.full(bitmap.shape, len(AMPLITUDES) - 1), np.zeros(bitmap.shape, int)
        is_used = np.arange(others) < is_sent.sum((1, 2, 3))[:, None]
        amplitudes[is_sent], phases[is_sent] = (each[is_used] for each in sent)
        return Indices(window[:, 0], taps, bitmap, strongest, references, amplitudes, phases)

    def _packed(self, indices: Indices) -> np.ndarray:
        """Return the fields from i18 on. This is the inverse of `indices`."""
        window, taps, bitmap, strongest, references, amplitudes, phases = indices
        is_sent = _is_sent(bitmap, strongest)
        is_used = np.arange(self.coefficients - self.rank) < is_sent.sum((1, 2, 3))[:, None]
        sent = np.zeros((2, *is_used.shape), int)
        sent[:, is_used] = amplitudes[is_sent], phases[is_sent]
        if self.rank == 1:
            is_earlier = np.arange(2 * self.beams) < strongest[..., None]
            strongest = np.sum(bitmap[:, :, 0] & is_earlier, -1)
        places = np.sum(self._windows[window, None, None] < taps[..., 1:, None], -1)
        subsets = subset_numbers(places, self._windows.shape[1])
        bits = bitmap.reshape(len(bitmap), -1)
        return np.hstack([strongest, references, window[:, None], subsets, *sent, bits])

    def _strongest(self, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the window, the taps and the coefficients that keep most of (..., D, N3, 2L).

        The strongest coefficient moves to tap 0, and those that cannot be reported become 0.
        """
        values, most = self._waves.conj() @ targets, self.layer_coefficients
        powers = values.real**2 + values.imag**2
        flat = powers.reshape(*powers.shape[:-2], -1)
        first = flat.argmax(-1, keepdims=True) // (2 * self.beams)
        # A tap is worth what its coefficients have above those that they would displace.
        floor = np.sort(flat)[..., -min(3 * most // 2, flat.shape[-1]), None, None]
        worth = (np.maximum(powers - floor, 0) + 0.01 * powers) @ np.ones(2 * self.beams, "f")
        places = (first[..., None] + self._windows) % self.subcarriers
        offered = np.take_along_axis(worth[..., None, :], places, -1)
        window = np.sort(offered)[..., ::-1][..., : self.taps - 1].sum((-3, -1)).argmax(-1)
        offered = np.take_along_axis(offered, window[..., None, None, None], -2)[..., 0, :]
        places = np.sort(np.argsort(-offered)[..., : self.taps - 1])
        taps = np.concatenate([0 * first, self._windows[window[..., None, None], places]], -1)

        values = np.take_along_axis(values, ((first + taps) % self.subcarriers)[..., None], -2)
        powers = (values.real**2 + values.imag**2).reshape(*taps.shape[:-1], -1)
        powers = powers * _is_among_largest(powers, most)
        if self.rank > 2:
            np.put_along_axis(powers, powers.argmax(-1, keepdims=True), np.inf, -1)
            powers = powers.reshape(*window.shape, -1)
            powers = np.where(_is_among_largest(powers, self.coefficients), powers, 0)
        return window, taps, values * (powers > 0).reshape(values.shape)

    def _taps_at(self, rank: int) -> int:
        share = COMBINATIONS[self.combination][1 if rank <= 2 else 2]
        return ceil(share * self.subcarriers / (1 + self._has_window))

    @property
    def _has_window(self) -> bool:
        return self.subcarriers > MAX_SUBBANDS

    @property
    def _windows(self) -> np.ndarray:
        """The taps besides 0 that each value of i15 offers, rising."""
        if not self._has_window:
            return np.arange(1, self.subcarriers)[None]
        size = 2 * self.taps
        starts = (np.arange(size) - 1) % size + 1 - size  # M_initial
        return np.sort((starts[:, None] + np.arange(size)) % self.subcarriers)[:, 1:]

    @property
    def _waves(self) -> np.ndarray:
        """The factors exp(2πi t n / N3) (N3, N3) of each tap n on each subband t."""
        steps = np.arange(self.subcarriers)
        return np.exp(2j * np.pi * np.outer(steps, steps) / self.subcarriers).astype(np.complex64)


def _refit(shares: np.ndarray, codewords: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the codewords' summed SGCS, and as new targets the codewords moved up its gradient."""
    along = np.vecdot(shares, codewords)[..., None]
    norms = squared_norms(codewords)[..., None].clip(1e-30)
    fits = np.abs(along) ** 2 / norms
    weights = fits / norms
    typical = (fits.sum(-2, keepdims=True) / norms.sum(-2, keepdims=True)).clip(1e-30)
    stiffness = np.maximum(weights, typical)
    targets = shares * (along / norms / stiffness) + codewords * (1 - weights / stiffness)
    return fits.sum((-3, -2, -1)), targets / np.sqrt(norms.sum(-2, keepdims=True))


def _quantised(values: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the fields of `Indices` from the bitmap on, for coefficients (..., Mv, 2L)."""
    strongest = np.abs(values[..., 0, :]).argmax(-1)
    one = np.take_along_axis(values[..., :1, :], strongest[..., None, None], -1)
    relative = values / np.where(one == 0, 1, one)
    phases = np.rint(np.angle(relative) * len(PHASES) / (2 * np.pi)).astype(int) % len(PHASES)
    lengths, is_other = np.abs(relative), _is_other_polarisation(strongest, values.shape[-1])
    references = nearest_level(REFERENCE_AMPLITUDES, (lengths * is_other).max((-2, -1))).clip(1)
    lengths = lengths / np.where(is_other, REFERENCE_AMPLITUDES[references][..., None, None], 1)
    bitmap = lengths > AMPLITUDES[0] / 2
    np.put_along_axis(bitmap[..., 0, :], strongest[..., None], True, -1)
    return bitmap, strongest, references, nearest_level(AMPLITUDES, lengths), phases


def _values(indices: Indices) -> np.ndarray:
    """Return the coefficients (..., D, Mv, 2L)."""
    is_other = _is_other_polarisation(indices.strongest, indices.bitmap.shape[-1])
    scales = np.where(is_other, REFERENCE_AMPLITUDES[indices.references][..., None, None], 1)
    values = indices.bitmap * scales * AMPLITUDES[indices.amplitudes] * PHASES[indices.phases]
    return values.astype(np.complex64)


def _is_sent(bitmap: np.ndarray, strongest: np.ndarray) -> np.ndarray:
    """Return which coefficients have an amplitude and a phase in the report."""
    is_sent = bitmap.copy()
    np.put_along_axis(is_sent[..., 0, :], strongest[..., None], False, -1)
    return is_sent


def _is_other_polarisation(strongest: np.ndarray, size: int) -> np.ndarray:
    return (np.arange(size) < size // 2) != (strongest < size // 2)[..., None, None]


def _is_among_largest(values: np.ndarray, count: int) -> np.ndarray:
    """Return which values are above all but `count`. Ties at that border are left out."""
    return values > (np.sort(values)[..., -count - 1, None] if count < values.shape[-1] else -1)
