"""`learned` feedback for many bits, which describes an estimate in three stages.

The user names a component of the bank. It then describes the estimate's direction in that
component's principal directions, with a `TreeCode`. Once the direction is accurate, the last few
bits give the channel's strength.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from channel_models.covariance import LowRank, subset
from channel_models.estimation.components import LowRankComponents
from channel_models.feedback import beliefs
from channel_models.feedback.beliefs import ErrorModel, in_blocks, in_phase, scaled, unit
from channel_models.feedback.codec import Training, UserEstimates
from channel_models.feedback.messages import from_bits, to_bits
from channel_models.feedback.tree_code import TreeCode, distortions
from channel_models.hermitian import adjoint, map_eigenvalues, scatter

MAX_RANK = 24  # of a dense covariance's directions
STAGE_BITS = 6  # at most
CANDIDATES = 12  # components that the user tries
FITTING_SAMPLES, MEASURING_SAMPLES, ROUNDS = 4096, 8192, 8
# The nth bit for the strength pays once the direction's squared error is below the nth of these.
GAIN_BIT_ERRORS = 0.025 / 4.0 ** np.arange(6)
BLOCK = 128


@dataclass(frozen=True, eq=False)
class Directions:
    """The part of the code that turns an estimate's direction into a component and words."""

    bases: np.ndarray  # (J, D, M): each component's principal directions of the estimates
    code: TreeCode

    def candidates(self, estimates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the coordinates (N, C, D) in the most promising components (N, C)."""
        found, count = [], min(CANDIDATES, len(self.bases))
        directions, (analysis, shares) = unit(estimates).astype(np.complex64), self._analysis
        for block in in_blocks(directions, BLOCK):
            coordinates = (block @ analysis).reshape(len(block), *self.bases.shape[:2])
            promise = np.einsum("njd,jd->nj", np.square(coordinates.view(np.float32)), shares)
            best = np.sort(promise.argpartition(-count, 1)[:, -count:])
            found.append((coordinates[np.arange(len(block))[:, None], best], best))
        targets, components = map(np.concatenate, zip(*found, strict=True))
        return targets, components

    def choose(self, targets: np.ndarray, components: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the best of the candidates: its component (N,) and its words (N, S)."""
        winners, indices = self.code.search(targets, components)
        return components[np.arange(len(winners)), winners], indices

    def quantise(self, estimates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the components (N,) and the words (N, S) of estimates (N, M)."""
        return self.choose(*self.candidates(estimates))

    def restore(self, components: np.ndarray, indices: np.ndarray) -> np.ndarray:
        """Return the unit directions (N, M) of components (N,) and words (N, S)."""
        coordinates = self.code.codewords(components, indices).astype(complex)
        return unit((coordinates[:, None] @ self.bases[components])[:, 0])

    @cached_property
    def _analysis(self) -> tuple[np.ndarray, np.ndarray]:
        columns = adjoint(self.bases.reshape(-1, self.bases.shape[2]))
        return columns, self.code.shares.repeat(2, 1).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Staged:
    """The staged codec. A message's first field holds the component and the first word together."""

    directions: Directions
    strengths: np.ndarray  # (J,), the typical length of each component's channels
    thresholds: np.ndarray  # between the levels of an estimate's length over that strength
    gains: np.ndarray  # the mean channel's length over that strength, at each level
    errors: ErrorModel

    ignores_user = True

    @property
    def widths(self) -> list[int]:
        """The bits of the component with the first word, of each other word, and of the gain."""
        first, *others = map(len, self.directions.code.words)
        sizes = first * len(self.strengths), *others, len(self.gains)
        return [(size - 1).bit_length() for size in sizes]

    @property
    def bits(self) -> int:
        return sum(self.widths)

    def encode(self, seen: UserEstimates, user: int) -> np.ndarray:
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


@dataclass(frozen=True, eq=False)
class StagedForAnyPilots(Staged):
    """A staged code whose directions are computed from the bank for whichever pilots are sent.

    The words describe coordinates relative to their variances, so they serve all pilots. The
    inherited fields are those for one of the training setups.
    """

    bank: LowRank
    relative_strengths: np.ndarray  # (J,), over the length that the bank predicts of an estimate
    error_scale: float  # of the errors that the bank predicts
    sounded_share: float  # of the errors that it does not predict, within the pilots' span

    def for_pilots(self, pilots: np.ndarray, power: float) -> Staged:
        """Return the code for pilots (M, T) of a linear power."""
        model = _EstimateModel.of(self.bank, [(pilots, power)])
        directions = model.directions(self.directions.code.words)
        # What the bank does not predict lies almost wholly where the pilots do not look. Spread
        # over all directions instead, it would cost `ergodic` a tenth of its rate.
        sounded, shared = _projector(pilots), self.errors.shared
        unsounded = np.eye(len(pilots)) - sounded
        parts = (sounded, self.sounded_share), (unsounded, 1 - self.sounded_share)
        placed = sum(
            share * part @ shared @ part / max(np.vdot(part, shared).real, 1e-9)
            for part, share in parts
        )
        cells = scaled(model.errors(directions.code), self.error_scale)
        errors = ErrorModel(cells, shared.trace().real * placed, self.errors.spread)
        strengths = self.relative_strengths * model.lengths
        return Staged(directions, strengths, self.thresholds, self.gains, errors)


class _EstimateModel(NamedTuple):
    """How the estimates of each of J components are distributed under some pilots.

    A channel Fx has estimates F R w, for white x and w, where R² is what the pilots reveal of x.
    With FR = USVᴴ, the principal directions are U, and their sources in x are RV.
    """

    bank: LowRank
    bases: np.ndarray  # (J, D, M)
    variances: np.ndarray  # (J, D), falling from 1
    sources: np.ndarray  # (J, r, D)
    lengths: np.ndarray  # (J,), the root of an estimate's mean squared length

    @classmethod
    def of(cls, bank: LowRank, soundings: list[tuple[np.ndarray, float]]) -> "_EstimateModel":
        """Return the model, averaged over these pairs of pilots and power."""
        revealed = [LowRankComponents(bank, *sounding).revealed for sounding in soundings]
        root = map_eigenvalues(np.mean(revealed, 0), np.sqrt)
        left, singular, right = np.linalg.svd(bank.factors @ root, full_matrices=False)
        depth = min(singular.shape[1], sum(pilots.shape[1] for pilots, _ in soundings))
        variances = (singular[:, :depth] / singular[:, :1].clip(1e-150)).clip(1e-6) ** 2
        bases = np.ascontiguousarray(left[..., :depth].swapaxes(1, 2), np.complex64)
        lengths = np.linalg.norm(singular, axis=1).clip(1e-3 * singular.max() + 1e-75)
        return cls(bank, bases, variances, root @ adjoint(right[:, :depth]), lengths)

    def directions(self, words: list[np.ndarray]) -> Directions:
        return Directions(self.bases, TreeCode(self.variances, words))

    def errors(self, code: TreeCode) -> LowRank:
        """Return the covariances of what neither the pilots nor the code convey."""
        sent = self.sources * np.sqrt(code.shares)[:, None]
        unsent = map_eigenvalues(np.eye(sent.shape[1]) - sent @ adjoint(sent), np.sqrt)
        return LowRank(self.bank.factors @ unsent, self.bank.floors)


def staged(training: Training, bits: int) -> Staged:
    """Learn the staged code, on the heaviest components that leave two bits for the direction."""
    rng = np.random.default_rng(training.seed)
    heaviest = np.argsort(-training.bank.weights, kind="stable")[: 2 ** (bits - 2)]
    bank = LowRank.of(subset(training.bank.covariances, heaviest), MAX_RANK)
    distinct = {block.pilots.tobytes(): (block.pilots, block.power) for block in training.seen}
    soundings = list(distinct.values())
    groups = [[each] for each in soundings] if training.pilots_change else [soundings]
    models = [_EstimateModel.of(bank, group) for group in groups]
    # Under each of the pilots, the components count as components of their own.
    pooled = _EstimateModel(bank, *map(np.concatenate, list(zip(*models, strict=True))[1:]))
    gain_bits = _gain_bits(pooled.variances, bits - (len(bank) - 1).bit_length())
    code = TreeCode.random(pooled.variances, _stage_sizes(bits - gain_bits, len(bank)), rng)

    def candidates(rows: np.ndarray) -> list[np.ndarray]:
        """Return these channels, their estimates, and the coordinates in their candidates."""
        parts = []
        for channels, seen in training.blocks(rows):
            place = list(distinct).index(seen.pilots.tobytes()) if len(models) > 1 else 0
            targets, components = models[place].directions(code.words).candidates(seen.estimates)
            parts.append((channels, seen.estimates, targets, components + place * len(bank)))
        return [np.concatenate(part) for part in zip(*parts, strict=True)]

    order = rng.permutation(len(training.channels))
    fitting = candidates(order[:FITTING_SAMPLES])[2:]
    for _ in range(ROUNDS):
        code = code.improved(*fitting)

    directions = Directions(pooled.bases, code)
    channels, estimates, *tried = candidates(order[-MEASURING_SAMPLES:])
    cells, indices = directions.choose(*tried)
    sent, components = directions.restore(cells, indices), cells % len(bank)
    turned = in_phase(channels, sent)
    lengths = np.vecdot(sent, turned).real
    expected = pooled.lengths if training.pilots_change else np.ones(len(bank))
    relative = _means_by(lengths / expected[cells], components, len(bank)).clip(1e-150)
    strengths = relative[components] * expected[cells]
    reported = np.abs(np.vecdot(sent, estimates)) / strengths
    thresholds = np.quantile(reported, np.arange(1, 2**gain_bits) / 2**gain_bits)
    levels = np.searchsorted(thresholds, reported)
    gains = _means_by(lengths / strengths, levels, 2**gain_bits)
    means = sent * (strengths * gains[levels])[:, None]

    each = [model.errors(model.directions(code.words).code) for model in models]
    predicted = LowRank(np.vstack([part.factors for part in each]), np.tile(bank.floors, len(each)))
    scale, shared, spread = beliefs.calibration(turned - means, means, cells, predicted)
    errors = ErrorModel(scaled(each[0], scale), shared, spread)
    first = models[0].directions(code.words), relative * expected[: len(bank)]
    if not training.pilots_change:
        return Staged(*first, thresholds, gains, errors)
    across, excess = beliefs.split_errors(turned - means, means)[1], 0.0
    for place, ((pilots, _), part) in enumerate(zip(soundings, each, strict=True)):
        here, sounded = cells // len(bank) == place, _projector(pilots)
        counts = np.bincount(components[here], minlength=len(bank))
        excess += np.vdot(sounded, scatter(across[here]) - scale * part.weighted_sum(counts)).real
    share = float(np.clip(excess / max(len(cells) * shared.trace().real, 1e-300), 0, 1))
    return StagedForAnyPilots(*first, thresholds, gains, errors, bank, relative, scale, share)


def _projector(pilots: np.ndarray) -> np.ndarray:
    return pilots @ np.linalg.pinv(pilots)


def _gain_bits(variances: np.ndarray, bits: int) -> int:
    """Return how many of the bits after the component's go to the strength."""
    remaining = bits - np.arange(1, len(GAIN_BIT_ERRORS) + 1)
    errors = distortions(variances, remaining)[..., 1:].sum(2) / variances.sum(1, keepdims=True)
    return int(((errors.mean(0) < GAIN_BIT_ERRORS) & (remaining >= STAGE_BITS)).sum())


def _stage_sizes(bits: int, components: int) -> list[int]:
    """Return the number of words in each stage. The first shares its field with the component."""
    index_bits = (components - 1).bit_length()
    stages = -(-(bits - index_bits) // STAGE_BITS)
    first, *later = map(len, np.array_split(np.arange(bits - index_bits), stages))
    return [2 ** (index_bits + first) // components, *(2**each for each in later)]


def _means_by(values: np.ndarray, cells: np.ndarray, count: int) -> np.ndarray:
    """Return each cell's mean, drawn towards the mean of all where it has few values."""
    sums = np.bincount(cells, values, count) + beliefs.PRIOR_SAMPLES * values.mean()
    return sums / (np.bincount(cells, minlength=count) + beliefs.PRIOR_SAMPLES)
