"""The EM loop: its start, its stopping rules, and the repair of weak components."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from channel_models.arrays import dft_beams
from channel_models.errors import InputError
from channel_models.mixtures.expectation import (
    component_probabilities,
    expect,
    labelled_statistics,
    log_densities,
)
from channel_models.mixtures.kmeans import kmeans, nearest
from channel_models.mixtures.structures import Structure
from channel_models.observations import Observations

MAX_ENTRIES = 2**24  # of all components' covariances together: 256 components of 256 antennas
KMEANS_SAMPLES = 20_000  # more would cost time and not improve the start
PATIENCE = 10  # steps without a better validation likelihood


class EMResult(NamedTuple):
    """The mixture that EM ended with, and how it got there."""

    covariances: np.ndarray  # (J, M, M)
    weights: np.ndarray  # (J,)
    log_likelihoods: np.ndarray  # per sample, after each step
    converged: bool
    restarted: int
    best_step: int = 0  # the step that the mixture is from


def check_start(components: int, steps: int, power: float) -> None:
    """Refuse a fit of any structure that has nothing to do, or whose numbers would overflow."""
    if components < 1 or steps < 1:
        raise InputError(
            f"components ({components}) and max_iterations ({steps}) must be at least 1."
        )
    if not 1e-200 < power < 1e200:
        raise InputError("channels: all are zero, or far out of scale. Check the export.")


def check_size(structure: Structure, components: int, max_iterations: int) -> None:
    """Refuse a fit that the samples cannot support or the memory cannot hold."""
    observations = structure.observations
    check_start(components, max_iterations, structure.floor)
    shown = len(observations.turns) * observations.width**2
    most = MAX_ENTRIES // max(shown, observations.antennas**2)
    if components > most:
        raise InputError(
            f"components: {components} need too much memory with {observations.antennas} "
            f"antennas. Use at most {most}."
        )
    distinct, each = observations.distinct_channels, structure.samples_needed
    if distinct < components * each:
        fewer = f", or at most {distinct // each} components" if distinct >= each else ""
        raise InputError(
            f"components: {components} need {components * each} distinct training samples "
            f"({each} each), and there are {distinct}. Use more samples{fewer}"
            f"{', or structure: toeplitz' if each > 2 else ''}."
        )


def run_em(
    structure: Structure,
    components: int,
    max_iterations: int,
    tolerance: float,
    random_state: np.random.RandomState,
    on_step: Callable[[int, float], None] | None,
    validation: Observations | None,
) -> EMResult:
    """Fit a mixture to the structure's observations by expectation-maximisation (EM).

    EM stops when a step changes the log-likelihood per sample by less than `tolerance`, in nats.
    `on_step` is called with each step's number and log-likelihood.

    The likelihood never falls, except in a step that repairs a component. With `validation`,
    the result is the step that suits those observations best.
    """
    observations = structure.observations
    features = _beam_magnitudes(structure)
    group = _cluster if observations.pilots is None else _sectors
    labels = group(features, components, random_state)
    statistics = labelled_statistics(observations, labels, labels.max() + 1)
    parameters, counts = structure.start(statistics), statistics.counts.sum(0)

    history: list[float] = []
    restarted, converged = 0, False
    best_score, best_step = -np.inf, 0
    while len(history) < max_iterations and not converged:
        healthy = _healthy(structure, counts)
        repairing = not healthy.all() or (not history and len(counts) < components)
        if repairing:
            parameters, counts = parameters[healthy], counts[healthy]
            # Restarts are rationed, or data with room for fewer components would never settle.
            while (
                len(counts) < components
                and restarted < components
                and (split := _split_heaviest(structure, features, parameters, counts))
            ):
                (parameters, counts), restarted = split, restarted + 1
            _, statistics = expect(
                observations, structure.covariances(parameters), counts / counts.sum()
            )

        weights = statistics.counts.sum(0) / len(observations)
        parameters = structure.update(parameters, statistics)
        covariances = structure.covariances(parameters)
        log_likelihood, statistics = expect(observations, covariances, weights)
        counts = statistics.counts.sum(0)

        settled = bool(history) and abs(log_likelihood - history[-1]) < tolerance
        converged = bool(settled and not repairing and _healthy(structure, counts).all())
        history.append(log_likelihood)
        if on_step:
            on_step(len(history), log_likelihood)

        kept = _healthy(structure, counts)
        mixture = covariances[kept], weights[kept] / weights[kept].sum()
        score = 0.0 if validation is None else log_densities(validation, *mixture).mean()
        if best_step == 0 or score >= best_score:
            best, best_score, best_step = mixture, score, len(history)
        converged |= len(history) - best_step >= PATIENCE
    return EMResult(*best, np.array(history), converged, restarted, best_step)


def _healthy(structure: Structure, counts: np.ndarray) -> np.ndarray:
    """Return whether each component (J,) has enough samples. The heaviest always has."""
    return counts.round() >= min(structure.samples_needed, counts.max().round())


def _beam_magnitudes(structure: Structure) -> np.ndarray:
    """Each sample's magnitude in the array's DFT beams: its directions, free of its phase."""
    channels, beams = structure.observations.back_projected(), dft_beams(structure.array).conj()
    beams = np.abs(channels.reshape(-1, len(beams)) @ beams.astype(channels.dtype))
    beams = np.linalg.norm(beams.reshape(len(channels), -1, beams.shape[1]), axis=1)
    return beams / np.sqrt(np.mean(beams**2))


def _cluster(
    features: np.ndarray, components: int, random_state: np.random.RandomState
) -> np.ndarray:
    """k-means labels (N,), numbered without gaps."""
    chosen = random_state.permutation(len(features))[:KMEANS_SAMPLES]
    centres = kmeans(features[chosen], components, random_state)
    return np.unique(nearest(features, centres), return_inverse=True)[1]


def _sectors(
    features: np.ndarray, components: int, random_state: np.random.RandomState
) -> np.ndarray:
    """Equally large groups (N,) by strongest beam: on a few pilots k-means finds only noise."""
    order = np.argsort(features.argmax(1) + random_state.random_sample(len(features)))
    return np.argsort(order) * components // len(features)


def _split_heaviest(
    structure: Structure, features: np.ndarray, parameters: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """Halve the heaviest component's samples along their main axis; None if they are too few."""
    observations, heaviest = structure.observations, counts.argmax()
    probabilities = component_probabilities(
        observations, structure.covariances(parameters), counts / counts.sum()
    )
    members = np.flatnonzero(probabilities.argmax(1) == heaviest)
    if len(members) < 3 * structure.samples_needed:
        return None
    centred = features[members] - features[members].mean(0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    labels = np.full(len(observations), -1)
    labels[members[np.argsort(centred @ axis)]] = np.arange(len(members)) * 2 // len(members)
    halves = structure.start(labelled_statistics(observations, labels, 2))
    return (
        np.concatenate([np.delete(parameters, heaviest, 0), halves]),
        np.concatenate([np.delete(counts, heaviest), [counts[heaviest] / 2] * 2]),
    )
