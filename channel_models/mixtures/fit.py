"""Fit either mixture model, and choose its size on a validation part of the training set."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from channel_models.arrays import ArrayLike, antenna_array
from channel_models.bank import Bank
from channel_models.covariance import LowRank
from channel_models.errors import InputError, suggest
from channel_models.mixtures import (
    DEFAULT_BAND_COMPONENTS,
    DEFAULT_RANK,
    DEFAULT_TIME_COMPONENTS,
    MODELS,
    online,
)
from channel_models.mixtures.axes import MAX_AXIS_COMPONENTS, over_antennas, with_factors
from channel_models.mixtures.em import check_size, run_em
from channel_models.mixtures.expectation import log_densities, observed_covariances
from channel_models.mixtures.stored import FittedMixture
from channel_models.mixtures.structures import make_structure
from channel_models.observations import Observations

SECONDS_PER_REPORT = 2.0
TOLERATED_EXCESS = 0.1
VALIDATION_SHARE = 0.2  # of the training channels


def fit_mixture(
    training: Observations,
    held_out: Observations,
    *,
    model: str = "circular",
    components: int | Sequence[int],
    structure: str = "full",
    rank: int = DEFAULT_RANK,
    band_components: int = DEFAULT_BAND_COMPONENTS,
    time_components: int = DEFAULT_TIME_COMPONENTS,
    array: ArrayLike = None,
    max_iterations: int = 100,
    tolerance: float = 1e-3,
    seed: int = 0,
    progress: Callable[[str], None] | None = None,
) -> FittedMixture:
    """Fit the mixture p(h) = Σ_j π_j CN(h; 0, C_j) to observations of training channels.

    Two choices need channels that a fit has not seen: the best of several numbers of components,
    and the step at which a fit to pilot observations begins to overfit. Both are made on a fifth of
    the training channels, after fits to the rest. The final fit then uses all training channels.

    Parameters
    ----------
    training : Observations
        What the base station has seen of the training channels, as `observe` returns it.
    held_out : Observations
        Other channels. Their likelihood is reported, and has no influence on the result.
    model : {"circular", "sklearn"}
        EM for circular complex Gaussians, or scikit-learn's EM on real and imaginary parts.
    components : int or list of int
        The number J of components, or several to choose from.
    structure : {"full", "toeplitz", "block_toeplitz", "low_rank"}
        The form of the covariances.
    rank : int
        The number of directions in each "low_rank" covariance.
    band_components, time_components : int
        For channels on a grid, the sizes of the mixtures over subcarriers and over snapshots.
    array : (rows, columns) or AntennaArray, optional
        The layout of the antennas. The default is a horizontal line.
    max_iterations : int
        The most EM steps. "low_rank" takes at most 16.
    tolerance : float
        EM stops when a step changes the log-likelihood per sample by less than this, in nats.
        "low_rank" ignores it.
    seed : int
        Seeds the start of EM and the choice of the validation channels.
    progress : callable, optional
        Receives a line of text every few seconds, and one for each finished fit.

    Returns
    -------
    FittedMixture

    Examples
    --------
    These channels lie on one of two antennas, so two components describe them better than one:

    >>> from channel_models.observations import observe
    >>> rng = np.random.default_rng(0)
    >>> gains = np.tile([[1, 0.01], [0.01, 1]], (250, 1))
    >>> channels = gains * (rng.normal(size=(500, 2)) + 1j * rng.normal(size=(500, 2)))
    >>> training, held_out = observe(channels[:400], "clean"), observe(channels[400:], "clean")
    >>> fit_mixture(training, held_out, components=[1, 2]).covariances.shape
    (2, 2, 2)
    """
    if structure == "low_rank":
        max_iterations = min(max_iterations, online.STEPS)
    sizes = sorted({int(size) for size in np.atleast_1d(components)})
    _check_request(training, held_out, model, structure, sizes)
    axis_sizes = {"band_components": band_components, "time_components": time_components}
    for key, count in axis_sizes.items():
        if not 1 <= count <= MAX_AXIS_COMPONENTS:
            raise InputError(f"{key}: {count} is not possible. Give 1 to {MAX_AXIS_COMPONENTS}.")
    whole = training
    training, held_out = (over_antennas(part, model, structure) for part in (training, held_out))
    for size in sizes[0], sizes[-1]:
        if structure == "low_rank":
            online.check_low_rank(training, size, rank, max_iterations)
        else:
            check_size(make_structure(structure, training, array), size, max_iterations)
    say = progress or (lambda line: None)
    random_state = int(np.random.SeedSequence(seed).generate_state(1)[0])

    def fit(
        seen: Observations, size: int, steps: int, stop_on: Observations | None = None
    ) -> FittedMixture:
        on_step = _step_reporter(size, steps, say)
        if model == "sklearn":
            # Importing scikit-learn takes as long as a fit of the other model.
            from channel_models.mixtures.stacked import fit_stacked

            return fit_stacked(seen, size, steps, tolerance, random_state, on_step)
        if structure == "low_rank":
            shape = antenna_array(array, seen.antennas)
            return online.fit_low_rank(seen, size, rank, shape, random_state, steps, on_step)
        form, rng = make_structure(structure, seen, array), np.random.RandomState(random_state)
        end = run_em(form, size, steps, tolerance, rng, on_step, stop_on)
        outcome = {"converged": end.converged, "restarted": end.restarted}
        return FittedMixture(end.covariances, end.weights, {"iterations": end.best_step} | outcome)

    # Pilots show so little of each channel that a fit run to the end learns accidents.
    stops_early, chosen, trials, scores = training.kind == "pilots", sizes[0], {}, {}
    if (len(sizes) > 1 or stops_early) and training.distinct_channels > 1:
        fitting, validation = training.split(VALIDATION_SHARE, random_state)
        for size in sizes:
            trials[size] = fit(fitting, size, max_iterations, validation if stops_early else None)
            scores[size] = _log_likelihood(trials[size], validation)
            say(_summary(trials[size], size, "validation", scores[size]))
        chosen = max(sizes, key=scores.__getitem__)
    if stops_early and trials:
        best = fit(training, chosen, trials[chosen].report["iterations"])
        best.report["converged"] = trials[chosen].report["converged"]
    else:
        best = fit(training, chosen, max_iterations)
    held_out_score = _log_likelihood(best, held_out)
    say(_summary(best, chosen, "held-out", held_out_score))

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
        "held_out_log_likelihood": held_out_score,
        "candidate_components": sizes,
        "candidate_log_likelihoods": list(scores.values()) or [held_out_score],
    }
    fitted = FittedMixture(best.covariances, best.weights, report)
    return with_factors(fitted, whole, axis_sizes, array, random_state, say)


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
        return float(online.low_rank_log_densities(observations, covariances, weights).mean())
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


def _summary(fit: FittedMixture, size: int, samples: str, score: float) -> str:
    ending = "converged" if fit.report["converged"] else "stopped at max_iterations"
    line = (
        f"{size} components: {ending} after {fit.report['iterations']} steps, "
        f"{samples} log-likelihood {score:.3f}"
    )
    restarted, dropped = fit.report["restarted"], size - len(fit.weights)
    if restarted or dropped:
        line += f"; empty or collapsed components: {restarted} restarted, {dropped} dropped"
    return line
