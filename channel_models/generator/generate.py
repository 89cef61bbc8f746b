"""Draw a channel set, a block of users at a time."""

import tomllib
from collections.abc import Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from channel_models.arrays import AntennaArray, antenna_array
from channel_models.errors import InputError, suggest
from channel_models.generator.clusters import draw_large_scale, draw_rays
from channel_models.generator.response import port_responses
from channel_models.generator.sparse import MAX_PATHS, SECTOR_DEG, sparse_channels
from channel_models.generator.users import (
    CONDITIONS,
    Table,
    Users,
    building_loss_db,
    outdoor_loss_db,
    place_users,
    positions,
)

MODELS = ("uma", "umi", "sparse")
CARRIER_RANGE_HZ = (0.5e9, 100e9)  # where the standard holds
MAX_COEFFICIENTS = 2**28  # samples times antennas: 2 GiB
BLOCK = 256  # users per random stream; changing it changes every seed's channels


class GeneratedChannels(NamedTuple):
    """What `generate_channels` returns for N users and M antennas."""

    channels: np.ndarray  # (N, M) complex64, path gain and element pattern included
    path_gain_db: np.ndarray  # (N,), with shadowing and building loss, without the pattern
    positions: np.ndarray  # (N, 3) in metres; the array stands above the origin and faces +x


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
) -> GeneratedChannels:
    """Draw the channels of independent users in one sector.

    Parameters
    ----------
    model : {"uma", "umi", "sparse"}
        Urban macro or micro after 3GPP TR 38.901, or a few paths with no path loss.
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
        A larger set begins with the smaller one of the same seed.

    Returns
    -------
    GeneratedChannels
        The channels (N, M), each user's path gain in dB (N,) and position in metres (N, 3).

    Examples
    --------
    >>> generate_channels("uma", 100, array=(2, 8, 2)).channels.shape
    (100, 32)
    """
    shape = antenna_array(array)
    _check_request(model, samples, shape, carrier_hz, indoor, line_of_sight, sector_deg, paths)
    table = {"sector_deg": SECTOR_DEG} if model == "sparse" else read_table(model)
    table["sector_deg"] = sector_deg or table["sector_deg"]
    padded = -(-samples // BLOCK) * BLOCK
    result = GeneratedChannels(
        np.empty((padded, shape.antennas), np.complex64),
        np.zeros(padded),
        np.full((padded, 3), np.nan),
    )
    for first in range(0, padded, BLOCK):
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[first // BLOCK]))
        block = GeneratedChannels(*(values[first : first + BLOCK] for values in result))
        if model == "sparse":
            block.channels[:] = sparse_channels(BLOCK, shape, paths, table["sector_deg"], rng)
        else:
            users = place_users(table, BLOCK, indoor, line_of_sight, rng)
            _fill_block(block, table, users, shape, carrier_hz / 1e9, rng)
    return GeneratedChannels(*(values[:samples] for values in result))


def _fill_block(
    block: GeneratedChannels,
    table: Table,
    everyone: Users,
    array: AntennaArray,
    carrier_ghz: float,
    rng: np.random.Generator,
) -> None:
    block.positions[:] = positions(table, everyone)
    for condition in CONDITIONS:
        chosen = np.flatnonzero(everyone.condition == condition)
        if not chosen.size:
            continue
        users = everyone.select(chosen)
        large = draw_large_scale(table, condition, users, carrier_ghz, rng)
        gain_db = large.shadowing_db - outdoor_loss_db(table, users, carrier_ghz)
        if condition == "indoor":
            gain_db -= building_loss_db(table, len(chosen), carrier_ghz, rng)
        rays = draw_rays(table, condition, users, large, rng)
        fading = port_responses(table, condition, rays, array, rng)
        block.channels[chosen] = fading * 10 ** (gain_db[:, None] / 20)
        block.path_gain_db[chosen] = gain_db


def read_table(model: str) -> Table:
    """The standard's parameters for one model."""
    folder = files(__package__) / "tables"
    common, own = ((folder / f"{name}.toml").read_text("utf-8") for name in ("common", model))
    return tomllib.loads(common) | tomllib.loads(own)


def _check_request(
    model: str,
    samples: int,
    array: AntennaArray,
    carrier_hz: float,
    indoor: float,
    line_of_sight: float | None,
    sector_deg: float | None,
    paths: int,
) -> None:
    if model not in MODELS:
        raise InputError(f"generator: '{model}' is unknown. {suggest(model, MODELS)}")
    if sector_deg is not None and not 0 < sector_deg <= 360:
        raise InputError(
            f"sector_deg: {sector_deg} is not possible. Give the sector's whole width in degrees, "
            "above 0 and at most 360."
        )
    if not 1 <= paths <= MAX_PATHS:
        raise InputError(f"paths: {paths} is out of range. Give 1 to {MAX_PATHS}.")
    most = MAX_COEFFICIENTS // array.antennas
    if not 1 <= samples <= most:
        raise InputError(f"samples: {samples} is out of range. This array allows 1 to {most:,}.")
    if not CARRIER_RANGE_HZ[0] <= carrier_hz <= CARRIER_RANGE_HZ[1]:
        raise InputError(
            f"carrier_hz: {carrier_hz:g} is outside the standard's 0.5 to 100 GHz. "
            "Give it in Hz, such as 2.73e9."
        )
    for key, share in ("indoor", indoor), ("line_of_sight", line_of_sight):
        if share is not None and not 0 <= share <= 1:
            raise InputError(f"{key}: {share} is not a share. Give a number from 0 to 1.")
