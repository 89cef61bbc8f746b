"""scikit-learn's GaussianMixture on stacked real and imaginary parts, made circular."""

import warnings
from collections.abc import Callable

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from channel_models.mixtures.stored import FittedMixture
from channel_models.mixtures.structures import FLOOR, without_noise
from channel_models.observations import Observations

STEPS_PER_REPORT = 10


def fit_stacked(
    observations: Observations,
    components: int,
    max_iterations: int,
    tolerance: float,
    seed: int,
    on_step: Callable[[int, float], None],
) -> FittedMixture:
    """Fit real Gaussians to [Re y, Im y], and keep each one's E[hhᴴ] as a covariance.

    Components that end with fewer samples than antennas have collapsed, and are dropped.
    """
    # reg_covar is absolute, so the samples go in at unit power.
    power = observations.mean_power
    stacked = np.hstack([observations.values.real, observations.values.imag]) / np.sqrt(power)
    model = GaussianMixture(
        components, tol=tolerance, reg_covar=FLOOR / 2, random_state=seed, warm_start=True
    )
    steps = 0
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        while steps == 0 or (steps < max_iterations and not model.converged_):
            model.set_params(max_iter=min(STEPS_PER_REPORT, max_iterations - steps)).fit(stacked)
            steps += model.n_iter_
            on_step(steps, model.lower_bound_ - observations.antennas * np.log(power))

    counts = model.weights_ * len(observations)
    kept = counts >= min(observations.antennas, counts.max())
    moments = power * complex_moments(model.means_[kept], model.covariances_[kept])
    floor = FLOOR * power
    covariances = without_noise(moments, observations.noise_variance + floor)
    report = {"iterations": int(steps), "converged": bool(model.converged_), "restarted": 0}
    return FittedMixture(
        covariances + floor * np.eye(observations.antennas),
        counts[kept] / counts[kept].sum(),
        report,
    )


def complex_moments(means: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Return E[yyᴴ] (J, M, M), given means (J, 2M) and covariances (J, 2M, 2M) of [Re y, Im y].

    The means count: a channel's phase is arbitrary, so they are part of its power.
    """
    identity = np.eye(means.shape[1] // 2)
    to_complex = np.hstack([identity, 1j * identity])
    return to_complex @ (covariances + means[:, :, None] * means[:, None, :]) @ to_complex.conj().T
