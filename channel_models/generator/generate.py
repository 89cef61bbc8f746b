"""Draw a channel set, a block of users at a time."""

import tomllib
from collections.abc import Sequence
from importlib.resources import files
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from channel_models.arrays import antenna_array
from channel_models.errors import InputError, suggest
from channel_models.generator.arrivals import draw_arrivals
from channel_models.generator.clusters import draw_clusters, draw_large_scale, draw_rays
from channel_models.generator.grid_response import Motion, Site, draw_coupling, grid_responses
from channel_models.generator.response import port_responses
from channel_models.generator.sparse import MAX_PATHS, SECTOR_DEG, sparse_channels
from channel_models.generator.users import (
    CONDITIONS,
    SPEED_OF_LIGHT,
    Table,
    Users,
    building_loss_db,
    outdoor_loss_db,
    place_users,
    positions,
)
from channel_models.grid import Grid, on_grid, squeezed
from channel_models.paths import subcarrier_offsets

# A name is a cell's table, and after the underscore the variant of the steps.
MODELS = ("uma", "umi", "sparse", "uma_38901", "umi_38901", "uma_quadriga")
MAX_SPEED_KMH = 1000
DISTANCE_RANGE_M = (10, 5000)
CARRIER_RANGE_HZ = (0.5e9, 100e9)  # where the standard holds
MAX_COEFFICIENTS = 2**28  # samples times the grid's entries: 2 GiB
BLOCK = 256  # users per random stream; changing it changes every seed's channels


class GeneratedChannels(NamedTuple):
    """The channels of N users at M antennas, as `generate_channels` returns them.

    Attributes
    ----------
    channels : (N, M) or (N, S, F, A, M) complex64
        They include the path gain and the elements' pattern.
    path_gain_db : (N,)
        The gains, with shadowing and building loss and without the pattern.
    positions : (N, 3)
        The users' places in metres. The array stands above the origin and faces +x.

    Examples
    --------
    >>> channels, path_gain_db, positions = generate_channels("uma", 100)
    >>> (channels / 10 ** (path_gain_db[:, None] / 20)).shape  # without the path gain
    (100, 32)
    """

    channels: np.ndarray
    path_gain_db: np.ndarray
    positions: np.ndarray


def generate_channels(
    model: str,
    samples: int,
    *,
    array: Sequence[Any] = (1, 32),
    carrier_hz: float = 2.73e9,
    indoor: float = 0.8,
    line_of_sight: float | None = None,
    sector_deg: float | None = None,
    paths: int = 2,
    seed: int = 0,
    distance_m: Sequence[float] | None = None,
    subcarriers: int = 1,
    spacing_hz: float | None = None,
    receive_antennas: int = 1,
    snapshots: int = 1,
    speed_kmh: float | Sequence[float] = 3.0,
    interval_ms: float = 5.0,
) -> GeneratedChannels:
    """Draw the channels of independent users in one sector.

    Parameters
    ----------
    model : {"uma_38901", "umi_38901", "uma", "umi", "uma_quadriga", "sparse"}
        Urban macro or micro by the steps of 3GPP TR 38.901. `uma` and `umi` differ in the clusters'
        angles at the base station, which are closer to QuaDRiGa's own model. `uma_quadriga`
        imitates QuaDRiGa's 3GPP baseline. `sparse` has a few paths, with no path loss, delays or
        motion.
    samples : int
        The number of users N.
    array : sequence
        The base station's rows and columns, optionally with polarisations and port order.
    carrier_hz : float
        From 0.5 to 100 GHz.
    indoor : float
        The share of users indoors.
    line_of_sight : float, optional
        The share of users outdoors with a direct path; `indoor` then applies to the others. By
        default, the standard's probability.
    sector_deg : float, optional
        The sector's whole width: by default 120, and 60 for `sparse`.
    paths : int
        The number of paths of `sparse`. That model has gains of 0 dB and positions of NaN.
    seed : int
        A larger set begins with the smaller one of the same seed. A user's rays do not depend on
        the grid, so studies with different subcarriers, antennas or speeds are paired.
    distance_m : (nearest, farthest), optional
        The users' distances on the ground; by default 35 to 500 m, or 10 to 200 m for micro cells.
    subcarriers : int
        F, centred on the carrier.
    spacing_hz : float, optional
        The distance between the subcarriers; by default 720 kHz.
    receive_antennas : int
        A. They are vertical and horizontal in turn, in pairs half a wavelength apart.
    snapshots : int
        S, along a straight line in a random horizontal direction.
    speed_kmh : float or (slowest, fastest)
        The users' speed, or the range from which each user's is drawn evenly.
    interval_ms : float
        The time between the snapshots.

    Returns
    -------
    GeneratedChannels
        The channels, each user's path gain in dB (N,) and position in metres (N, 3). Channels have
        the shape (N, M), or (N, S, F, A, M) if any of S, F and A exceeds 1.

    Examples
    --------
    >>> generate_channels("uma", 100, array=(2, 8, 2)).channels.shape
    (100, 32)
    >>> generate_channels("uma_38901", 100, subcarriers=13, receive_antennas=2).channels.shape
    (100, 1, 13, 2, 32)
    """
    shape = antenna_array(array)
    grid = checked_grid(model, samples, [snapshots, subcarriers, receive_antennas, shape.antennas])
    _check_request(model, carrier_hz, sector_deg, paths)
    samples, paths = _whole("samples", samples), _whole("paths", paths)
    for key, share in ("indoor", indoor), ("line_of_sight", line_of_sight):
        if share is not None and not 0 <= share <= 1:
            raise InputError(f"{key}: {share} is not a share. Give a number from 0 to 1.")
    table: Table = {"sector_deg": SECTOR_DEG} if model == "sparse" else read_table(model)
    table["sector_deg"] = sector_deg or table["sector_deg"]
    if distance_m is not None:
        table["distance_m"] = _checked_range("distance_m", distance_m, *DISTANCE_RANGE_M)
    if not 0 < interval_ms < np.inf:
        raise InputError(f"interval_ms: {interval_ms} is not possible. Give a time above 0.")
    speeds = _checked_range("speed_kmh", speed_kmh, 0, MAX_SPEED_KMH) / 3.6
    # The slowest and the fastest user's way from one snapshot to the next, in wavelengths.
    steps = speeds * interval_ms / 1000 * carrier_hz / SPEED_OF_LIGHT
    offsets = subcarrier_offsets(grid.subcarriers, spacing_hz)
    site = Site(table, shape, grid, carrier_hz / 1e9, offsets)

    channels = squeezed(np.empty((samples, *grid), np.complex64))
    result = GeneratedChannels(channels, np.zeros(samples), np.full((samples, 3), np.nan))
    for first in range(0, samples, BLOCK):
        # What the plain grid needs has a stream of its own, so no other draw can change it.
        seeds = [np.random.SeedSequence(seed, spawn_key=[first // BLOCK, *x]) for x in ([], [1])]
        rng, grid_rng = map(np.random.default_rng, seeds)
        block = GeneratedChannels(*(values[first : first + BLOCK] for values in result))
        if model == "sparse":
            drawn = sparse_channels(BLOCK, shape, paths, table["sector_deg"], rng)
            block.channels[:] = drawn[: len(block.channels)]
        else:
            users = place_users(table, BLOCK, indoor, line_of_sight, rng)
            _fill_block(block, site, users, steps, rng, grid_rng)
    return result


def _fill_block(
    block: GeneratedChannels,
    site: Site,
    everyone: Users,
    steps: np.ndarray,
    rng: np.random.Generator,
    grid_rng: np.random.Generator,
) -> None:
    """Draw the channels of a whole block of users, and keep as many as `block` has room for.

    `steps` bounds a user's way per snapshot, in wavelengths. `grid_rng` draws what only a grid
    needs.
    """
    table, array, grid, carrier_ghz, _ = site
    block.positions[:] = positions(table, everyone)[: len(block.positions)]
    for condition in CONDITIONS:
        chosen = np.flatnonzero(everyone.condition == condition)
        if not chosen.size:
            continue
        users, kept = everyone.select(chosen), chosen[chosen < len(block.channels)]
        large = draw_large_scale(table, condition, users, carrier_ghz, rng)
        gain_db = large.shadowing_db - outdoor_loss_db(table, users, carrier_ghz)
        if condition == "indoor":
            gain_db -= building_loss_db(table, len(chosen), carrier_ghz, rng)
        clusters = draw_clusters(table, condition, large, rng)
        rays = draw_rays(table, condition, users, large, rng, clusters)
        block.path_gain_db[kept] = gain_db[: len(kept)]
        amplitudes = 10 ** (gain_db[: len(kept), None] / 20)
        if grid.is_plain and table["variant"] != "quadriga":
            fading = port_responses(table, condition, rays, array, rng)
            block.channels[kept] = fading[: len(kept)] * amplitudes
            continue
        arrivals = draw_arrivals(table, condition, users, large, clusters, carrier_ghz, grid_rng)
        headings = grid_rng.uniform(-np.pi, np.pi, len(chosen))
        motion = Motion(headings, grid_rng.uniform(steps[0], steps[1], len(chosen)))
        # What `port_responses` would draw comes from `rng`, so a grid contains the plain channel.
        rngs = [rng, rng if array.polarisations == 2 else grid_rng, grid_rng]
        coupling = draw_coupling(table, condition, rays.power.shape, rngs)
        fading = grid_responses(site, rays, coupling, arrivals, motion, len(kept))
        fading *= on_grid(amplitudes.astype(np.float32))
        block.channels[kept] = squeezed(fading)


def read_table(model: str) -> Table:
    """Return the parameters of one of `MODELS`, from the files in tables/."""
    folder, (cell, _, variant) = files(__package__) / "tables", model.partition("_")
    common, own = ((folder / f"{name}.toml").read_text("utf-8") for name in ("common", cell))
    return tomllib.loads(common) | tomllib.loads(own) | {"variant": variant}


def checked_grid(model: str, samples: int, sizes: Sequence[Any]) -> Grid:
    """Return the grid with these sizes S, F, A and M.

    An `InputError` says so if the model cannot draw so many samples on it.
    """
    grid = Grid._make(map(_whole, Grid._fields, sizes))
    grid.check()
    most = MAX_COEFFICIENTS // grid.size
    if not 1 <= samples <= most:
        raise InputError(f"samples: {samples} is out of range. Give 1 to {most:,} for {grid}.")
    if model == "sparse" and not grid.is_plain:
        raise InputError(
            "generator: sparse has no delays, receive array or motion. For subcarriers, "
            "receive_antennas or snapshots, use uma_38901 or umi_38901."
        )
    return grid


def _whole(key: str, value: Any) -> int:
    """A count as an integer, also if it was typed as 1e4."""
    if isinstance(value, bool) or not isinstance(value, Real) or value % 1 != 0:
        raise InputError(f"{key}: the generator needs a whole number, not {value}. Give one.")
    return int(float(value))


def _checked_range(key: str, value: Any, lowest: float, highest: float) -> np.ndarray:
    """A number or a pair of numbers, as (low, high)."""
    ends = np.atleast_1d(value)
    if (
        ends.dtype.kind not in "iuf"
        or ends.shape not in ((1,), (2,))
        or not lowest <= ends[0] <= ends[-1] <= highest
    ):
        raise InputError(
            f"{key}: {value} is not possible. Give a number or [low, high], from {lowest} to "
            f"{highest}."
        )
    return ends[[0, -1]].astype(float)


def _check_request(model: str, carrier_hz: float, sector_deg: float | None, paths: int) -> None:
    if model not in MODELS:
        raise InputError(f"generator: '{model}' is unknown. {suggest(model, MODELS)}")
    if sector_deg is not None and not 0 < sector_deg <= 360:
        raise InputError(
            f"sector_deg: {sector_deg} is not possible. Give the sector's whole width in degrees, "
            "above 0 and at most 360."
        )
    if not 1 <= paths <= MAX_PATHS:
        raise InputError(f"paths: {paths} is out of range. Give 1 to {MAX_PATHS}.")
    if not CARRIER_RANGE_HZ[0] <= carrier_hz <= CARRIER_RANGE_HZ[1]:
        raise InputError(
            f"carrier_hz: {carrier_hz:g} is outside the standard's 0.5 to 100 GHz. "
            "Give it in Hz, such as 2.73e9."
        )
