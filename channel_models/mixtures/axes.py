"""Mixtures along each axis of the grid, fitted one axis at a time.

Along an axis, a user's entries on all other axes are further views of the same covariance.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from channel_models.bank import GridFactors
from channel_models.errors import InputError
from channel_models.grid import Grid
from channel_models.mixtures.em import run_em
from channel_models.mixtures.expectation import expect
from channel_models.mixtures.stored import FittedMixture
from channel_models.mixtures.structures import make_structure
from channel_models.observations import Observations

SNAPSHOTS, SUBCARRIERS, RECEIVE_ANTENNAS = 1, 2, 3  # axes of a set of channels
BAND_WINDOW = 16  # subcarriers that one covariance spans
MAX_AXIS_COMPONENTS = 256
# More views of one user cost time and add little.
SPATIAL_VIEWS, SEPARATE_VIEWS, AXIS_VIEWS = 16, 4, 32
# Users are grouped as if seen at 25 dB. Else eigenvalues that no pilot shows would decide.
GROUPING_FLOOR = 3e-3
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
    band_components: int,
    time_components: int,
    seed: int,
    say: Callable[[str], None],
) -> FittedMixture:
    """Add the other axes' mixtures to a mixture that was fitted to `over_antennas`."""
    if observations.values.ndim != 5:
        return spatial
    grid = Grid.of(observations.values)._replace(antennas=observations.antennas)
    covariances, (receive, antennas) = spatial.covariances, grid[2:]
    if covariances.shape[1] > antennas:
        space = np.asarray(covariances)
        blocks = space.reshape(-1, receive, antennas, receive, antennas)
        covariances = np.einsum("jaman->jmn", blocks) / receive
    else:
        space = fit_axis(_along(observations, RECEIVE_ANTENNAS), 1, seed)[0][0]
    fitted: list[np.ndarray] = []
    report = dict(spatial.report)
    for key, axis, count in (
        ("band_components", SUBCARRIERS, band_components),
        ("time_components", SNAPSHOTS, time_components),
    ):
        if not 1 <= count <= MAX_AXIS_COMPONENTS:
            raise InputError(f"{key}: {count} is not possible. Give 1 to {MAX_AXIS_COMPONENTS}.")
        fitted += fit_axis(_along(observations, axis), count, seed)
        report[key] = len(fitted[-1])
        if grid[axis - 1] > 1 and report[key] < count:
            say(f"warning: {key}: the training channels support {report[key]} of {count}.")
    return FittedMixture(covariances, spatial.weights, report, GridFactors(grid, space, *fitted))


def fit_axis(samples: Observations, components: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the covariances (I, W, W), with a mean diagonal of 1, and their weights (I,)."""
    if samples.width == 1:
        return np.ones((1, 1, 1)), np.ones(1)
    grouping, exact = (make_structure("full", samples, None) for _ in range(2))
    grouping.floor = GROUPING_FLOOR * samples.mean_power
    components = int(np.clip(len(samples) // (2 * grouping.samples_needed), 1, components))
    groups = run_em(grouping, components, STEPS, TOLERANCE, np.random.RandomState(seed), None, None)
    _, statistics = expect(samples, groups.covariances, groups.weights)
    covariances = exact.covariances(exact.update(groups.covariances, statistics))
    powers = np.trace(covariances, axis1=1, axis2=2).real / samples.width
    return covariances / powers[:, None, None], groups.weights


def _along(observations: Observations, axis: int) -> Observations:
    """Return views along one axis. The pilots are the same along it, so they only scale a view."""
    lines = np.moveaxis(observations.values, axis, -1)
    length = min(lines.shape[-1], BAND_WINDOW) if axis == SUBCARRIERS else lines.shape[-1]
    windows = np.lib.stride_tricks.sliding_window_view(lines, length, axis=-1)
    places = _spread(int(np.prod(windows.shape[1:-1])), AXIS_VIEWS)
    index: tuple = (slice(None), *np.unravel_index(places, windows.shape[1:-1]))
    views = windows[index]
    return Observations(np.ascontiguousarray(views), observations.noise_variance)


def _some(views: np.ndarray, most: int) -> np.ndarray:
    """Return at most so many of each sample's views (N, G, T)."""
    return views if views.shape[1] <= most else views.take(_spread(views.shape[1], most), axis=1)


def _spread(count: int, most: int) -> np.ndarray:
    """Return up to `most` indices below `count`, with no period that an axis could share."""
    return np.sort(np.random.default_rng(0).permutation(count)[:most])
