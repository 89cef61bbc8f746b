"""Held-out likelihood of the mixture models, and of banks fitted to noisy or pilot observations.

python -m benchmarks.mixture_models
"""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from benchmarks.model_studies import (
    COMPONENTS,
    SETS,
    bundled_set,
    ci95,
    print_header,
    print_row,
)
from channel_models.channel_set import ChannelSet
from channel_models.estimation.mixture import mixture_posterior
from channel_models.mixtures.expectation import log_densities
from channel_models.mixtures.fit import fit_mixture
from channel_models.mixtures.stored import FittedMixture
from channel_models.observations import observe
from channel_models.pilots import pilot_matrix
from channel_models.probability import white

SNR_DB, PILOTS, POWER = 10, 8, 100.0


def fit_ours(channels: ChannelSet, kind: str = "clean", **options: Any) -> FittedMixture:
    training, held_out = (
        observe(part, kind, snr_db=SNR_DB, pilots=PILOTS, seed=seed)
        for seed, part in enumerate([channels.training, channels.held_out])
    )
    return fit_mixture(training, held_out, **{"components": COMPONENTS, **options})


def fit_peer(channels: ChannelSet) -> FittedMixture:
    from cplx_gmm import GaussianMixtureCplx

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        peer = GaussianMixtureCplx(COMPONENTS, zero_mean=True, random_state=0).fit(
            channels.training
        )
    return FittedMixture(peer.covariances_, peer.weights_, {})


def estimation_error_db(mixture: FittedMixture, channels: np.ndarray) -> float:
    """The normalised squared error of the posterior mean, from random pilots at 20 dB."""
    rng, error = np.random.default_rng(0), 0.0
    for part in np.array_split(channels, 20):
        pilots = pilot_matrix("random", part.shape[1], PILOTS, rng=rng)
        seen = pilots.conj().T @ part.T + white(rng, PILOTS, len(part)) / np.sqrt(POWER)
        estimates, _ = mixture_posterior(mixture.covariances, mixture.weights, pilots, seen, POWER)
        error += np.linalg.norm(estimates - part.T) ** 2
    return float(10 * np.log10(error / np.linalg.norm(channels) ** 2))


MODELS: dict[str, Callable[[ChannelSet], FittedMixture]] = {
    "`circular`": fit_ours,
    "cplx-gmm": fit_peer,
    "`sklearn`": partial(fit_ours, model="sklearn"),
    "`circular`, `toeplitz`": partial(fit_ours, structure="toeplitz"),
    "one covariance": partial(fit_ours, components=1),
}


@threadpool_limits.wrap(1)
def main() -> None:
    sets = {name: bundled_set(name) for name in SETS}
    print_header("set", "model", "held-out log-likelihood", "against `circular`", "CPU seconds")
    for name, channels in sets.items():
        held_out, scores = observe(channels.held_out, "clean"), []
        for model, fit in MODELS.items():
            started = time.process_time()
            mixture = fit(channels)
            seconds = time.process_time() - started
            scores.append(log_densities(held_out, np.asarray(mixture.covariances), mixture.weights))
            lead = scores[-1] - scores[0]
            paired = f"{lead.mean():+.2f} ± {ci95(lead):.2f}" if len(scores) > 1 else ""
            print_row([name, model, f"{scores[-1].mean():.2f}", paired, f"{seconds:.1f}"])

    structures = "full", "toeplitz"
    print_header("observations", *(f"{name}, `{form}`" for name in sets for form in structures))
    for kind in "clean", "noisy", "pilots":
        errors = [
            estimation_error_db(fit_ours(channels, kind, structure=structure), channels.held_out)
            for channels in sets.values()
            for structure in structures
        ]
        print_row([f"`{kind}`", *(f"{error:.1f} dB" for error in errors)])


if __name__ == "__main__":
    main()
