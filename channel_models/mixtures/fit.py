"""Fit either mixture model, and choose its size by held-out likelihood."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from channel_models.arrays import ArrayLike, antenna_array
from channel_models.bank import Bank
from channel_models.errors import InputError, suggest
from channel_models.low_rank import LowRank
from channel_models.mixtures import DEFAULT_RANK, MODELS
from channel_models.mixtures.em import check_size, run_em
from channel_models.mixtures.expectation import log_densities, observed_covariances
from channel_models.mixtures.online import (
    STEPS,
    check_low_rank,
    fit_low_rank,
    low_rank_log_densities,
)
from channel_models.mixtures.stored import FittedMixture
from channel_models.mixtures.structures import make_structure
from channel_models.observations import Observations

SECONDS_PER_REPORT = 2.0
TOLERATED_EXCESS = 0.1


def fit_mixture(
    training: Observations,
    held_out: Observations,
    *,
    model: str = "circular",
    components: int | Sequence[int],
    structure: str = "full",
    rank: int = DEFAULT_RANK,
    array: ArrayLike = None,
    max_iterations: int = 100,
    tolerance: float = 1e-3,
    seed: int = 0,
    progress: Callable[[str], None] | None = None,
) -> FittedMixture:
    """Fit p(h) = Σ_j π_j CN(0, C_j) to the training observations.

    Of several numbers of `components`, the one with the highest held-out likelihood wins. A fit
    stops when a step changes the log-likelihood per sample by less than `tolerance` nats; a fit
    to pilot observations also stops where the held-out likelihood peaks. The structure
    `low_rank` has `rank` directions in each component, and takes a fixed number of steps.
    `progress` receives a line every few seconds, and one for each finished fit.
    """
    if structure == "low_rank":
        max_iterations = min(max_iterations, STEPS)
    sizes = sorted({int(size) for size in np.atleast_1d(components)})
    _check_request(training, held_out, model, structure, sizes)
    for size in sizes[0], sizes[-1]:
        if structure == "low_rank":
            check_low_rank(training, size, rank, max_iterations)
        else:
            check_size(make_structure(structure, training, array), size, max_iterations)
    say = progress or (lambda line: None)
    random_state = int(np.random.SeedSequence(seed).generate_state(1)[0])

    fits, scores = {}, {}
    for size in sizes:
        on_step = _step_reporter(size, max_iterations, say)
        if model == "sklearn":
            # Importing scikit-learn takes as long as a fit of the other model.
            from channel_models.mixtures.stacked import fit_stacked

            fit = fit_stacked(training, size, max_iterations, tolerance, random_state, on_step)
        elif structure == "low_rank":
            shape = antenna_array(array, training.antennas)
            fit = fit_low_rank(training, size, rank, shape, random_state, max_iterations, on_step)
        else:
            # Pilots show so little of each channel that a fit run to the end learns accidents.
            validation = held_out if training.kind == "pilots" else None
            form, rng = (
                make_structure(structure, training, array),
                np.random.RandomState(random_state),
            )
            end = run_em(form, size, max_iterations, tolerance, rng, on_step, validation)
            steps = len(end.log_likelihoods)
            outcome = {"iterations": steps, "converged": end.converged, "restarted": end.restarted}
            fit = FittedMixture(end.covariances, end.weights, outcome)
        fits[size], scores[size] = fit, _log_likelihood(fit, held_out)
        say(_summary(fit, size, scores[size]))

    chosen = max(sizes, key=scores.__getitem__)
    best = fits[chosen]
    excess = _excess_power(best, training)
    if training.noise_variance and excess > TOLERATED_EXCESS:
        say(
            f"warning: about {excess:.0%} of the bank's power is noise that so few samples cannot "
            "tell from the channel. Raise snr_db, or use more samples or fewer components."
        )
    report = {
        "model": model,
        "structure": structure,
        "observations": training.kind,
        "components": len(best.weights),
        "dropped": chosen - len(best.weights),
        **best.report,
        "excess_power": excess,
        "training_samples": len(training),
        "held_out_samples": len(held_out),
        "training_log_likelihood": _log_likelihood(best, training),
        "held_out_log_likelihood": scores[chosen],
        "candidate_components": sizes,
        "candidate_log_likelihoods": list(scores.values()),
    }
    return FittedMixture(best.covariances, best.weights, report)


def _check_request(
    training: Observations, held_out: Observations, model: str, structure: str, sizes: list[int]
) -> None:
    if model not in MODELS:
        raise InputError(f"model: '{model}' is unknown. {suggest(model, MODELS)}")
    if model == "sklearn" and (structure != "full" or training.kind == "pilots"):
        raise InputError(
            "model: 'sklearn' fits only full covariances to clean or noisy observations. "
            "Use 'circular'."
        )
    if not sizes:
        raise InputError("components: the list is empty. Give at least one number.")
    if held_out.antennas != training.antennas:
        raise InputError(
            f"held_out: has {held_out.antennas} antennas and the training set has "
            f"{training.antennas}. Take both from one channel set."
        )


def _log_likelihood(mixture: FittedMixture, observations: Observations) -> float:
    covariances, weights = mixture.covariances, mixture.weights
    if isinstance(covariances, LowRank):
        return float(low_rank_log_densities(observations, covariances, weights).mean())
    return float(log_densities(observations, covariances, weights).mean())


def _excess_power(mixture: FittedMixture, observations: Observations) -> float:
    """The share of the mixture's power that the observations, less their noise, do not show."""
    mean = Bank(mixture.covariances, mixture.weights).mean_covariance()
    seen = observed_covariances(mean[None], observations)
    fitted = np.diagonal(seen, axis1=-2, axis2=-1).real.mean() - observations.noise_variance
    measured = observations.mean_power - observations.noise_variance
    return float(np.clip(1 - measured / fitted, 0, 1))


def _step_reporter(
    size: int, max_iterations: int, say: Callable[[str], None]
) -> Callable[[int, float], None]:
    due = 0.0

    def on_step(step: int, log_likelihood: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + SECONDS_PER_REPORT
            say(
                f"{size} components: step {step} of at most {max_iterations}, "
                f"log-likelihood {log_likelihood:.3f}"
            )

    return on_step


def _summary(fit: FittedMixture, size: int, score: float) -> str:
    ending = "converged" if fit.report["converged"] else "stopped at max_iterations"
    line = (
        f"{size} components: {ending} after {fit.report['iterations']} steps, "
        f"held-out log-likelihood {score:.3f}"
    )
    restarted, dropped = fit.report["restarted"], size - len(fit.weights)
    if restarted or dropped:
        line += f"; empty or collapsed components: {restarted} restarted, {dropped} dropped"
    return line
