"""Feedback in stages: a component of the bank, the direction within it, and the strength."""

from dataclasses import dataclass, replace

import numpy as np

from channel_models.component_estimators import LowRankComponents
from channel_models.feedback import tree_code
from channel_models.feedback.beliefs import (
    PRIOR_SAMPLES,
    ErrorModel,
    calibrated_errors,
    in_phase,
    unit,
)
from channel_models.feedback.codec import Seen, Training
from channel_models.feedback.messages import from_bits, to_bits
from channel_models.hermitian import adjoint, map_eigenvalues
from channel_models.low_rank import LowRank, subset
from channel_models.probability import white

MAX_RANK = 24  # of a dense covariance's directions
CANDIDATES = 4  # components that the user tries
PILOT_BLOCKS = 8  # of varying pilots, these many stand for all
FITTING_SAMPLES, MEASURING_SAMPLES, ROUNDS = 4096, 8192, 12
BITS_PER_GAIN_BIT = 1600
BLOCK = 256


@dataclass(frozen=True, eq=False)
class Directions:
    """The component and the words that stand for an estimate's direction."""

    bases: np.ndarray  # (J, D, M): each component's principal directions of the estimates
    scales: np.ndarray  # (J, S, D)
    shares: np.ndarray  # (J, D), of each coordinate's power that the code should keep
    words: list[np.ndarray]  # for each stage (size, D)

    def candidates(self, estimates: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The most promising components (N, count), and the coordinates (N, count, D) in each."""
        weighted = (self.bases * np.sqrt(self.shares)[..., None]).swapaxes(0, 1)
        parts = np.ascontiguousarray([weighted, 1j * weighted], np.complex64).view(np.float32)
        found, count = [], min(count, len(self.bases))
        directions = np.ascontiguousarray(unit(estimates), np.complex64)
        for block in np.split(directions, range(BLOCK, len(directions), BLOCK)):
            promise = np.zeros((len(block), len(self.bases)), np.float32)
            for part in parts.reshape(-1, *parts.shape[2:]):
                promise += np.square(block.view(np.float32) @ part.T)
            best = promise.argpartition(-count, 1)[:, -count:]
            found.append((best, np.vecdot(self.bases[best], block[:, None, None])))
        components, coordinates = map(np.concatenate, zip(*found, strict=True))
        return components, coordinates

    def quantise(self, estimates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Components (N,) and words (N, S)."""
        components, coordinates = self.candidates(estimates, CANDIDATES)
        indices = np.empty((len(estimates), len(self.words)), int)
        winners = np.empty(len(estimates), int)
        for first in range(0, len(estimates), BLOCK):
            part = slice(first, first + BLOCK)
            tried = components[part]
            targets = coordinates[part].reshape(tried.size, -1)
            paths, fit = tree_code.search(targets, self.scales[tried.ravel()], self.words)
            best = fit.reshape(tried.shape).argmax(1) + tried.shape[1] * np.arange(len(tried))
            winners[part], indices[part] = tried.ravel()[best], paths[best]
        return winners, indices

    def restore(self, components: np.ndarray, indices: np.ndarray) -> np.ndarray:
        """Directions (N, M) of length 1."""
        coordinates = tree_code.codewords(indices, self.scales[components], self.words)
        return unit((coordinates[:, None].astype(complex) @ self.bases[components])[:, 0])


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
        first, *others = map(len, self.directions.words)
        sizes = first * len(self.strengths), *others, len(self.gains)
        return [(size - 1).bit_length() for size in sizes]

    @property
    def bits(self) -> int:
        return sum(self.widths)

    def encode(self, seen: Seen, user: int) -> np.ndarray:
        components, indices = self.directions.quantise(seen.estimates)
        lengths = np.abs(np.vecdot(self.directions.restore(components, indices), seen.estimates))
        levels = np.searchsorted(self.thresholds, lengths / self.strengths[components])
        indices[:, 0] += components * len(self.directions.words[0])
        return to_bits(np.column_stack([indices, levels]), self.widths)

    def decode(self, messages: np.ndarray, user: int) -> tuple[np.ndarray, np.ndarray]:
        fields = from_bits(messages, self.widths)
        components, fields[:, 0] = np.divmod(fields[:, 0], len(self.directions.words[0]))
        components %= len(self.strengths)
        lengths = self.strengths[components] * self.gains[fields[:, -1]]
        means = self.directions.restore(components, fields[:, :-1]) * lengths[:, None]
        return means, self.errors.covariance(means, components)


def staged(training: Training, bits: int) -> Staged:
    rng, gain_bits = np.random.default_rng(training.seed), bits // BITS_PER_GAIN_BIT
    heaviest = np.argsort(-training.bank.weights, kind="stable")[: 2 ** (bits - gain_bits - 2)]
    bank = LowRank.of(subset(training.bank.covariances, heaviest), MAX_RANK)
    sizes = _stage_sizes(bits - gain_bits, len(bank))
    directions, predicted = _from_bank(bank, training.seen[:PILOT_BLOCKS], sizes, rng)

    order = rng.permutation(len(training.channels))
    estimates, measuring = training.estimates, order[-MEASURING_SAMPLES:]
    components, targets = directions.candidates(estimates[order[:FITTING_SAMPLES]], 1)
    scales, words = directions.scales[components[:, 0]], directions.words
    for _ in range(ROUNDS):
        words = tree_code.improved_words(unit(targets[:, 0]), scales, words, TOLERABLE)
    directions = replace(directions, words=words)
    return _measured(
        directions, predicted, training.channels[measuring], estimates[measuring], 2**gain_bits
    )


TOLERABLE = 0.1


def _stage_sizes(bits: int, components: int) -> list[int]:
    """The number of words in each stage; the first shares its field with the component."""
    later = max((bits - (components - 1).bit_length()) // tree_code.STAGE_BITS - 1, 0)
    first = 2 ** (bits - later * tree_code.STAGE_BITS) // components
    return [first] + later * [2**tree_code.STAGE_BITS]


def _from_bank(
    bank: LowRank, seen: list[Seen], sizes: list[int], rng: np.random.Generator
) -> tuple[Directions, LowRank]:
    """A code of random words, and each component's error as the theory has it.

    A channel Fx has estimates F R w, for white x and w, where R² is what the pilots reveal of x.
    """
    revealed = [LowRankComponents(bank, block.pilots, block.power).revealed for block in seen]
    root = map_eigenvalues(np.mean(revealed, 0), np.sqrt)
    left, singular, right = np.linalg.svd(bank.factors @ root, full_matrices=False)
    depth = min(singular.shape[1], len(seen) * seen[0].pilots.shape[1])
    variances = (singular[:, :depth] / singular[:, :1].clip(1e-150)).clip(1e-6) ** 2
    scales = tree_code.stage_scales(variances, sizes)
    shares = (scales**2).sum(1) / variances
    directions = Directions(
        np.ascontiguousarray(left[..., :depth].swapaxes(1, 2), np.complex64),
        scales.astype(np.float32),
        shares,
        [white(rng, size, depth).astype(np.complex64) for size in sizes],
    )
    sent = root @ adjoint(right[:, :depth]) * np.sqrt(shares)[:, None]
    unsent = map_eigenvalues(np.eye(root.shape[1]) - sent @ adjoint(sent), np.sqrt)
    return directions, LowRank(bank.factors @ unsent, bank.floors)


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
