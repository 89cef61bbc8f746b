"""Mixtures along each axis of the grid, fitted one axis at a time.

Along an axis, a user's entries on all other axes are further views of the same covariance.
"""

from collections.abc import Callable
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from channel_models.arrays import ArrayLike, antenna_array, dft_beams
from channel_models.bank import GridFactors
from channel_models.estimation.beams import INDEPENDENT_VIEWS
from channel_models.grid import Grid
from channel_models.hermitian import scatter
from channel_models.mixtures.em import run_em
from channel_models.mixtures.expectation import component_probabilities
from channel_models.mixtures.stored import FittedMixture
from channel_models.mixtures.structures import FLOOR, make_structure, without_noise
from channel_models.observations import Observations

SNAPSHOTS, SUBCARRIERS, RECEIVE_ANTENNAS = 1, 2, 3  # axes of a set of channels
BAND_WINDOW = 16  # subcarriers that one covariance spans
MAX_AXIS_COMPONENTS = 256
# More views of one user cost time and add little.
SPATIAL_VIEWS, SEPARATE_VIEWS, AXIS_VIEWS = 16, 4, 32
# Users are grouped as if seen at 25 dB. Else eigenvalues that no pilot shows would decide.
GROUPING_FLOOR = 3e-3
BEAM_COMPONENTS_EACH, BEAM_SAMPLES = 8, 2**16  # components for each one of the time mixture
GROUPED_SNAPSHOTS = 6  # users are grouped by the last so many, which a prediction rests on
STEPS, TOLERANCE = 40, 2e-3


def over_antennas(observations: Observations, model: str, structure: str) -> Observations:
    """Return the samples from which a model learns the spatial covariances.

    Full circular covariances span the receive antennas too. The structures describe the base
    station's array alone, so each receive antenna is a view of its own.
    """
    if observations.values.ndim != 5:
        return observations
    count, _, _, receive, width = observations.values.shape
    if model == "circular" and structure == "full":
        values = _some(observations.values.reshape(count, -1, receive * width), SPATIAL_VIEWS)
        pilots = observations.pilots
        pilots = None if pilots is None else np.kron(np.eye(receive), pilots)
        return replace(observations, values=values, pilots=pilots, receive_antennas=receive)
    if model == "circular" and structure != "low_rank":
        return replace(observations, values=_some(observations.views, SPATIAL_VIEWS))
    # These fits know no views, so each is a sample.
    views = _some(observations.views, SEPARATE_VIEWS).astype(complex)
    copies = np.arange(count) if observations.copies is None else observations.copies
    values, copies = views.reshape(-1, width), copies.repeat(views.shape[1])
    return replace(observations, values=values, copies=copies)


def with_factors(
    spatial: FittedMixture,
    observations: Observations,
    sizes: dict[str, int],
    array: ArrayLike,
    seed: int,
    say: Callable[[str], None],
) -> FittedMixture:
    """Fit the mixtures along the grid's other axes, and add them to the `spatial` one.

    That one was fitted to `over_antennas(observations)`. `say` receives warnings.

    `sizes` holds `band_components` and `time_components`, in this order.
    """
    if observations.values.ndim != 5:
        return spatial
    grid = Grid.of(observations.values)._replace(antennas=observations.antennas)
    covariances, (receive, antennas) = spatial.covariances, grid[2:]
    if covariances.shape[1] > antennas:
        space = np.asarray(covariances)
        blocks = space.reshape(-1, receive, antennas, receive, antennas)
        covariances = np.einsum("jaman->jmn", blocks) / receive
    else:
        space = _fit_axis(observations, RECEIVE_ANTENNAS, 1, seed)[0][0]
    fitted: list[np.ndarray] = []
    report = dict(spatial.report)
    for (key, count), axis in zip(sizes.items(), (SUBCARRIERS, SNAPSHOTS), strict=True):
        fitted += _fit_axis(observations, axis, count, seed)
        report[key] = len(fitted[-1])
        if grid[axis - 1] > 1 and report[key] < count:
            say(f"warning: {key}: the training channels support {report[key]} of {count}.")
    over_time = sizes["time_components"]
    if grid.snapshots > 2 and over_time > 1 and observations.pilots is None:
        fitted += _fit_beams(observations, array, BEAM_COMPONENTS_EACH * over_time, seed)
    return FittedMixture(covariances, spatial.weights, report, GridFactors(grid, space, *fitted))


def _fit_axis(
    observations: Observations, axis: int, components: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return covariances (I, W, W) along an axis, with a mean diagonal of 1, and their weights."""
    if observations.values.shape[axis] == 1:
        return np.ones((1, 1, 1)), np.ones(1)
    samples = _along(observations, axis)
    covariances, weights = _grouped(samples, components, seed, axis)
    powers = np.trace(covariances, axis1=1, axis2=2).real / samples.width
    return covariances / powers[:, None, None], weights


def _fit_beams(
    observations: Observations, array: ArrayLike, components: int, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return beams (M, 2 M), and the mixture of covariances (Q, S, S) of one beam over time."""
    layout, values = antenna_array(array, observations.antennas), observations.values
    halfway = np.exp(1j * np.pi * layout.places[1] / layout.columns)[:, None]
    beams = np.hstack([dft_beams(layout), halfway * dft_beams(layout)])
    users, chosen = _spread_over((len(values), beams.shape[1]), BEAM_SAMPLES)
    subcarriers, receivers = _spread_over(values.shape[2:4], INDEPENDENT_VIEWS)
    series = np.empty((len(users), len(subcarriers), values.shape[1]), complex)
    for index, beam in enumerate(beams.T):
        own = values[users[chosen == index, None], :, subcarriers, receivers]
        series[chosen == index] = own @ beam.conj()
    samples = Observations(series, observations.noise_variance)
    return beams, *_grouped(samples, components, seed, SNAPSHOTS)


def _grouped(
    samples: Observations, components: int, seed: int, axis: int
) -> tuple[np.ndarray, np.ndarray]:
    """Group samples (N, G, W) by EM, and return each group's covariance and weight."""
    seen = samples.values[..., -GROUPED_SNAPSHOTS:] if axis == SNAPSHOTS else samples.values
    grouping = make_structure("full", replace(samples, values=np.ascontiguousarray(seen)), None)
    grouping.floor = GROUPING_FLOOR * samples.mean_power
    components = int(np.clip(len(samples) // (2 * samples.width), 1, components))
    groups = run_em(grouping, components, STEPS, TOLERANCE, np.random.RandomState(seed), None, None)
    shares = component_probabilities(grouping.observations, groups.covariances, groups.weights)
    moments = []
    for share in shares.T:
        kept = np.flatnonzero(share > 1e-3 * share.max())
        rows = samples.values[kept] * np.sqrt(share[kept] / share[kept].sum())[:, None, None]
        moments.append(scatter(rows.reshape(-1, samples.width)) / rows.shape[1])
    floor = FLOOR * samples.mean_power * np.eye(samples.width)
    return without_noise(np.array(moments), samples.noise_variance) + floor, groups.weights


def _along(observations: Observations, axis: int) -> Observations:
    """Return views along one axis. The pilots are the same along it, so they only scale a view."""
    lines = np.moveaxis(observations.values, axis, -1)
    length = min(lines.shape[-1], BAND_WINDOW) if axis == SUBCARRIERS else lines.shape[-1]
    windows = np.lib.stride_tricks.sliding_window_view(lines, length, axis=-1)
    views = windows[:, *_spread_over(windows.shape[1:-1], AXIS_VIEWS)]
    return Observations(np.ascontiguousarray(views), observations.noise_variance)


def _some(views: np.ndarray, most: int) -> np.ndarray:
    """Return at most so many of each sample's views (N, G, T)."""
    if views.shape[1] <= most:
        return views
    (chosen,) = _spread_over(views.shape[1:2], most)
    return views.take(chosen, axis=1)


def _spread_over(shape: tuple[int, ...], most: int) -> tuple[Any, ...]:
    """Return up to `most` indices into a shape, with no period that an axis could share."""
    chosen = np.random.default_rng(0).permutation(prod(shape))[:most]
    return np.unravel_index(np.sort(chosen), shape)
