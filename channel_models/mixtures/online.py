"""Many low-rank components, fitted by online EM in single precision.

Each step assigns every sample of a batch to its likeliest component. A component's new directions
are the principal ones of its new samples together with its old covariance, which is weighted by the
number of samples behind it. A step's cost is linear in the samples, the components and the rank.
"""

from collections.abc import Callable, Iterator

import numpy as np

from channel_models.arrays import AntennaArray, dft_beams
from channel_models.covariance import LowRank
from channel_models.errors import InputError
from channel_models.mixtures import MAX_COMPONENTS, MAX_FACTOR_ENTRIES
from channel_models.mixtures.em import check_start
from channel_models.mixtures.kmeans import kmeans, nearest
from channel_models.mixtures.shifts import Shifts, plausible_shifts
from channel_models.mixtures.stored import FittedMixture
from channel_models.observations import Observations
from channel_models.probability import probabilities

STEPS = 16
AVERAGED_SHARE = 1 / 3  # of the steps, at the end, in which nothing is forgotten
MEMORY = 0.4  # what is left of a component's old samples after any other step
BATCH = 2**15
SAMPLES_PER_DIRECTION = 50  # with fewer, the samples are shifted
STARVED = 0.1  # of the mean count; such a component takes half of a heavy one's samples
FLOOR = 1e-4  # of the mean power per antenna: single precision resolves no less
# Samples are assigned as if in noise of this share of their power. Without it, sharp components
# cannot win a sample that they just miss, and stay where they started.
BLUR = 0.03
BLOCK = 256


def check_low_rank(observations: Observations, components: int, rank: int, steps: int) -> None:
    """Refuse a fit that the samples cannot support or the memory cannot hold."""
    antennas = observations.antennas
    if observations.pilots is not None:
        raise InputError(
            "structure: 'low_rank' needs whole channels, clean or noisy. "
            "Fit pilot observations with 'toeplitz' or 'full'."
        )
    if not 1 <= rank < antennas:
        raise InputError(
            f"rank: {rank} is not possible with {antennas} antennas. Use at least 1 and fewer "
            "than the antennas, or structure: full."
        )
    check_start(components, steps, observations.mean_power)
    if components > (most := min(MAX_COMPONENTS, MAX_FACTOR_ENTRIES // (antennas * rank))):
        raise InputError(
            f"components: {components} of rank {rank} are too many with {antennas} antennas. "
            f"Use at most {most}."
        )
    if (distinct := observations.distinct_channels) < 2 * components:
        raise InputError(
            f"components: {components} need {2 * components} distinct training samples (2 each), "
            f"and there are {distinct}. Use more samples or fewer components."
        )


def fit_low_rank(
    observations: Observations,
    components: int,
    rank: int,
    array: AntennaArray,
    seed: int,
    steps: int = STEPS,
    on_step: Callable[[int, float], None] | None = None,
) -> FittedMixture:
    """Fit a mixture of `components` covariances FFᴴ + σ²I, each with a factor F (M, rank).

    Where the samples are few for so many parameters, every batch is augmented by `Shifts`.
    `on_step` is called with each step's number and a batch's mean log-likelihood.
    """
    rng, power, antennas = np.random.default_rng(seed), observations.mean_power, array.antennas
    samples = _single(observations.values, power)
    few = observations.distinct_channels < SAMPLES_PER_DIRECTION * rank * components
    shifts = plausible_shifts(samples, array, rng) if few else Shifts()
    size = min(BATCH, SAMPLES_PER_DIRECTION * rank * components)

    def draw() -> np.ndarray:
        order = rng.permutation(len(samples))
        if not any(shifts):
            return samples[order[:size]]
        return shifts.applied(samples[np.resize(order, size)], array, rng)

    batch = draw()
    labels = _first_labels(batch, array, components, seed)
    model = LowRank(np.zeros((components, antennas, rank), np.complex64), np.ones(components))
    counts, restarted = np.zeros(components), 0
    for step in range(1, steps + 1):
        counts = _absorb(model, counts, batch, labels)
        batch = draw()
        weights, blurred = counts / counts.sum(), LowRank(model.factors, model.floors + BLUR)
        labels = np.concatenate([p.argmax(1) for p in _joint_densities(batch, blurred, weights)])
        if on_step:
            densities = probabilities(next(_joint_densities(batch, model, weights)))[1]
            on_step(step, densities.mean() - antennas * np.log(power))
        if step < (1 - AVERAGED_SHARE) * steps:
            restarted += _restart_starved(model, counts, batch, labels)
            counts *= MEMORY
    counts = _absorb(model, counts, batch, labels)

    kept = counts > 0
    floors = (power * model.floors - observations.noise_variance).clip(FLOOR * power)
    covariances = LowRank(np.sqrt(power) * model.factors[kept].astype(complex), floors[kept])
    report = {"iterations": steps, "converged": steps == STEPS, "restarted": restarted}
    details = {"rank": rank, "shift_beamwidths": shifts.width, "reversed": shifts.reverses}
    return FittedMixture(covariances, counts[kept] / counts.sum(), report | details)


def low_rank_log_densities(
    observations: Observations, covariances: LowRank, weights: np.ndarray
) -> np.ndarray:
    """Return ln Σ_j π_j CN(y_n; 0, C_j + σ²I) for each sample, of shape (N,).

    Each factor must have orthogonal columns, as those of `fit_low_rank` have.
    """
    power, floors = observations.mean_power, covariances.floors + observations.noise_variance
    model = LowRank(covariances.factors / np.sqrt(power), floors / power)
    blocks = _joint_densities(_single(observations.values, power), model, weights)
    densities = np.concatenate([probabilities(joint)[1] for joint in blocks], dtype=float)
    return densities - observations.antennas * np.log(power)


def _single(values: np.ndarray, power: float) -> np.ndarray:
    return np.divide(values, np.sqrt(power), out=np.empty(values.shape, np.complex64))


def _first_labels(batch: np.ndarray, array: AntennaArray, components: int, seed: int) -> np.ndarray:
    """Groups of samples that are strong in the same beams."""
    features = np.abs(batch @ dft_beams(array).conj().astype(batch.dtype))
    features /= np.linalg.norm(features, axis=1, keepdims=True).clip(1e-30)
    random_state = np.random.RandomState(np.random.MT19937(seed))
    return nearest(features, kmeans(features[: BATCH // 2], components, random_state, 5))


def _joint_densities(
    samples: np.ndarray, model: LowRank, weights: np.ndarray
) -> Iterator[np.ndarray]:
    """ln π_j CN(y; 0, C_j) (n, J) for one block of samples after another."""
    (components, antennas, rank), floors = model.factors.shape, model.floors[:, None]
    variances = (np.abs(model.factors) ** 2).sum(1) + floors
    analysis = (model.factors / np.sqrt(variances * floors)[:, None]).transpose(2, 0, 1)
    # Real and imaginary parts of fᴴy, as one real product.
    parts = np.ascontiguousarray([analysis, 1j * analysis], np.complex64).view(np.float32)
    log_determinants = np.log(variances).sum(1) + (antennas - rank) * np.log(model.floors)
    offsets = np.log(weights.clip(1e-300)) - log_determinants - antennas * np.log(np.pi)
    offsets, precisions = offsets.astype(np.float32), (1 / model.floors).astype(np.float32)
    for first in range(0, len(samples), BLOCK):
        block = samples[first : first + BLOCK].view(np.float32)
        joint = offsets - np.outer((block**2).sum(1), precisions)
        for part in parts.reshape(2 * rank, components, -1):
            along = block @ part.T
            joint += np.square(along, out=along)
        yield joint


def _absorb(
    model: LowRank, counts: np.ndarray, batch: np.ndarray, labels: np.ndarray
) -> np.ndarray:
    """Update the model in place with its components' new samples; returns the new counts."""
    _, antennas, rank = model.factors.shape
    arrivals = np.bincount(labels, minlength=len(counts))
    groups = np.split(batch[np.argsort(labels, kind="stable")], np.cumsum(arrivals)[:-1])
    for component in np.flatnonzero(arrivals):
        old, total = float(counts[component]), float(counts[component] + arrivals[component])
        rows = np.vstack([old**0.5 * model.factors[component].T, groups[component]]) / total**0.5
        if len(rows) < antennas:
            values, vectors = np.linalg.eigh(rows.conj() @ rows.T)
            directions = rows.T @ vectors[:, -rank:] / np.sqrt(values[-rank:].clip(1e-20))
        else:
            values, vectors = np.linalg.eigh(rows.T @ rows.conj())
            directions = vectors[:, -rank:]
        rest = values[:-rank].sum() / (antennas - rank)
        model.factors[component] = directions * np.sqrt((values[-rank:] - rest).clip(0))
        model.floors[component] = max(old / total * model.floors[component] + rest, FLOOR)
    return counts + arrivals


def _restart_starved(
    model: LowRank, counts: np.ndarray, batch: np.ndarray, labels: np.ndarray
) -> int:
    """Give starved components half of a heavy one's samples, in place; returns their number."""
    shares = counts + np.bincount(labels, minlength=len(counts))
    order, restarted = np.argsort(shares, kind="stable"), 0
    for starved, heavy in zip(order, order[::-1], strict=True):
        members = np.flatnonzero(labels == heavy)
        if shares[starved] >= STARVED * shares.mean() or len(members) < 4:
            break
        likeness = np.abs(batch[members] @ batch[members[0]].conj())
        likeness /= np.linalg.norm(batch[members], axis=1).clip(1e-30)
        labels[labels == starved] = heavy
        labels[members[likeness > np.median(likeness)]] = starved
        model.factors[starved], model.floors[starved] = model.factors[heavy], model.floors[heavy]
        counts[[starved, heavy]] = counts[heavy] / 4
        restarted += 1
    return restarted
