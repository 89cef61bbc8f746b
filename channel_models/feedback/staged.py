"""Feedback in stages: a component of the bank, the direction within it, and the strength."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from channel_models.component_estimators import LowRankComponents
from channel_models.feedback.beliefs import (
    PRIOR_SAMPLES,
    ErrorModel,
    calibrated_errors,
    in_phase,
    unit,
)
from channel_models.feedback.codec import Seen, Training
from channel_models.feedback.messages import from_bits, to_bits
from channel_models.feedback.tree_code import TreeCode, distortions
from channel_models.hermitian import adjoint, map_eigenvalues
from channel_models.low_rank import LowRank, subset

MAX_RANK = 24  # of a dense covariance's directions
STAGE_BITS = 6  # at most
CANDIDATES = 12  # components that the user tries
FITTING_SAMPLES, MEASURING_SAMPLES, ROUNDS = 4096, 8192, 8
# The nth bit for the strength pays once the direction's squared error is below the nth of these.
GAIN_BIT_ERRORS = 0.025 / 4.0 ** np.arange(6)
BLOCK = 128


@dataclass(frozen=True, eq=False)
class Directions:
    """The component and the words that stand for an estimate's direction."""

    bases: np.ndarray  # (J, D, M): each component's principal directions of the estimates
    code: TreeCode

    def candidates(self, estimates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates (N, C, D) in the most promising components, and those (N, C)."""
        found, count = [], min(CANDIDATES, len(self.bases))
        directions, (analysis, shares) = unit(estimates).astype(np.complex64), self._analysis
        for block in np.split(directions, range(BLOCK, len(directions), BLOCK)):
            coordinates = (block @ analysis).reshape(len(block), *self.bases.shape[:2])
            promise = np.einsum("njd,jd->nj", np.square(coordinates.view(np.float32)), shares)
            best = np.sort(promise.argpartition(-count, 1)[:, -count:])
            found.append((coordinates[np.arange(len(block))[:, None], best], best))
        targets, components = map(np.concatenate, zip(*found, strict=True))
        return targets, components

    def quantise(self, estimates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Components (N,) and words (N, S)."""
        targets, components = self.candidates(estimates)
        winners, indices = self.code.search(targets, components)
        return components[np.arange(len(winners)), winners], indices

    def restore(self, components: np.ndarray, indices: np.ndarray) -> np.ndarray:
        """Directions (N, M) of length 1."""
        coordinates = self.code.codewords(components, indices).astype(complex)
        return unit((coordinates[:, None] @ self.bases[components])[:, 0])

    @cached_property
    def _analysis(self) -> tuple[np.ndarray, np.ndarray]:
        columns = adjoint(self.bases.reshape(-1, self.bases.shape[2]))
        return columns, self.code.shares.repeat(2, 1).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Staged:
    """The first field of a message holds the component and the first stage's word together."""

    directions: Directions
    strengths: np.ndarray  # (J,), the typical length of each component's channels
    thresholds: np.ndarray  # between the levels of an estimate's length over that strength
    gains: np.ndarray  # the mean channel's length over that strength, at each level
    errors: ErrorModel

    @property
    def widths(self) -> list[int]:
        first, *others = map(len, self.directions.code.words)
        sizes = first * len(self.strengths), *others, len(self.gains)
        return [(size - 1).bit_length() for size in sizes]

    @property
    def bits(self) -> int:
        return sum(self.widths)

    def encode(self, seen: Seen, user: int) -> np.ndarray:
        components, indices = self.directions.quantise(seen.estimates)
        lengths = np.abs(np.vecdot(self.directions.restore(components, indices), seen.estimates))
        levels = np.searchsorted(self.thresholds, lengths / self.strengths[components])
        indices[:, 0] += components * len(self.directions.code.words[0])
        return to_bits(np.column_stack([indices, levels]), self.widths)

    def decode(self, messages: np.ndarray, user: int) -> tuple[np.ndarray, np.ndarray]:
        fields = from_bits(messages, self.widths)
        components, fields[:, 0] = np.divmod(fields[:, 0], len(self.directions.code.words[0]))
        components %= len(self.strengths)
        lengths = self.strengths[components] * self.gains[fields[:, -1]]
        means = self.directions.restore(components, fields[:, :-1]) * lengths[:, None]
        return means, self.errors.covariance(means, components)


def staged(training: Training, bits: int) -> Staged:
    """The heaviest components that leave two bits for the direction are the first stage."""
    rng = np.random.default_rng(training.seed)
    heaviest = np.argsort(-training.bank.weights, kind="stable")[: 2 ** (bits - 2)]
    bank = LowRank.of(subset(training.bank.covariances, heaviest), MAX_RANK)
    bases, variances, sources = _principal_estimates(bank, training.seen)
    gain_bits = _gain_bits(variances, bits - (len(bank) - 1).bit_length())
    code = TreeCode.random(variances, _stage_sizes(bits - gain_bits, len(bank)), rng)

    order = rng.permutation(len(training.channels))
    estimates, measuring = training.estimates, order[-MEASURING_SAMPLES:]
    fitting = Directions(bases, code).candidates(estimates[order[:FITTING_SAMPLES]])
    for _ in range(ROUNDS):
        code = code.improved(*fitting)

    sent = sources * np.sqrt(code.shares)[:, None]
    unsent = map_eigenvalues(np.eye(sent.shape[1]) - sent @ adjoint(sent), np.sqrt)
    predicted = LowRank(bank.factors @ unsent, bank.floors)
    pairs = training.channels[measuring], estimates[measuring]
    return _measured(Directions(bases, code), predicted, *pairs, 2**gain_bits)


def _gain_bits(variances: np.ndarray, bits: int) -> int:
    """How many of the bits after the component's go to the strength."""
    remaining = bits - np.arange(1, len(GAIN_BIT_ERRORS) + 1)
    errors = distortions(variances, remaining)[..., 1:].sum(2) / variances.sum(1, keepdims=True)
    return int(((errors.mean(0) < GAIN_BIT_ERRORS) & (remaining >= STAGE_BITS)).sum())


def _stage_sizes(bits: int, components: int) -> list[int]:
    """The number of words in each stage; the first shares its field with the component."""
    index_bits = (components - 1).bit_length()
    stages = -(-(bits - index_bits) // STAGE_BITS)
    first, *later = map(len, np.array_split(np.arange(bits - index_bits), stages))
    return [2 ** (index_bits + first) // components, *(2**each for each in later)]


def _principal_estimates(bank: LowRank, seen: list[Seen]) -> tuple[np.ndarray, ...]:
    """The directions (J, D, M), variances (J, D) and sources of each component's estimates.

    A channel Fx has estimates F R w, for white x and w, where R² is what the pilots reveal of x.
    With FR = USVᴴ, the directions are U and their sources in x are RV (J, r, D).
    """
    distinct = {block.pilots.tobytes(): block for block in seen}.values()
    revealed = [LowRankComponents(bank, block.pilots, block.power).revealed for block in distinct]
    root = map_eigenvalues(np.mean(revealed, 0), np.sqrt)
    left, singular, right = np.linalg.svd(bank.factors @ root, full_matrices=False)
    depth = min(singular.shape[1], len(distinct) * seen[0].pilots.shape[1])
    variances = (singular[:, :depth] / singular[:, :1].clip(1e-150)).clip(1e-6) ** 2
    bases = np.ascontiguousarray(left[..., :depth].swapaxes(1, 2), np.complex64)
    return bases, variances, root @ adjoint(right[:, :depth])


def _measured(
    directions: Directions,
    predicted: LowRank,
    channels: np.ndarray,
    estimates: np.ndarray,
    levels: int,
) -> Staged:
    """The codec, with the lengths and errors that these channels show."""
    components, indices = directions.quantise(estimates)
    sent = directions.restore(components, indices)
    turned = in_phase(channels, sent)
    lengths = np.vecdot(sent, turned).real
    strengths = _means_by(lengths, components, len(predicted)).clip(1e-150)
    reported = np.abs(np.vecdot(sent, estimates)) / strengths[components]
    thresholds = np.quantile(reported, np.arange(1, levels) / levels)
    level = np.searchsorted(thresholds, reported)
    gains = _means_by(lengths / strengths[components], level, levels)
    means = sent * (strengths[components] * gains[level])[:, None]
    errors = calibrated_errors(turned - means, means, components, predicted)
    return Staged(directions, strengths, thresholds, gains, errors)


def _means_by(values: np.ndarray, cells: np.ndarray, count: int) -> np.ndarray:
    """Each cell's mean, drawn towards the mean of all where it has few values."""
    sums = np.bincount(cells, values, count) + PRIOR_SAMPLES * values.mean()
    return sums / (np.bincount(cells, minlength=count) + PRIOR_SAMPLES)
