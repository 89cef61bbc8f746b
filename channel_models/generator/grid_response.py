"""The sum of a user's rays over snapshots, subcarriers and both arrays (TR 38.901, step 11).

A ray leaves in the direction d and arrives from the direction r. It adds

    √(p G(d)) · P[a, port] · exp(j 2π (d·x_port + r·x_a + r·v t) / λ) · exp(-j 2π f τ)

to the channel, where x is an antenna's place, v the user's velocity, and P couples the two
polarisations. The rays of one tap share τ, so they are summed before the subcarriers are formed.
"""

from typing import NamedTuple

import numpy as np

from channel_models.arrays import AntennaArray
from channel_models.generator.arrivals import Arrivals
from channel_models.generator.clusters import Rays
from channel_models.generator.response import (
    draw_leakage,
    draw_phases,
    element_amplitude,
    geometric_series,
)
from channel_models.generator.users import Table
from channel_models.grid import Grid
from channel_models.paths import frequency_response, phasor

CACHED_VALUES = 2**17  # users are summed in groups whose working arrays stay in the cache


class Site(NamedTuple):
    """What all users of a set share: the model's table, the array, the grid and the frequencies."""

    table: Table
    array: AntennaArray
    grid: Grid
    carrier_ghz: float
    offsets_hz: np.ndarray  # (F,): the subcarriers' distances from the carrier


class Motion(NamedTuple):
    """How each user moves: horizontally, with its antennas side by side. Both are (users,)."""

    heading: np.ndarray  # the azimuth of the velocity, in radians
    step: np.ndarray  # the way from one snapshot to the next, in wavelengths


def draw_coupling(
    table: Table, condition: str, shape: tuple[int, ...], rngs: list[np.random.Generator]
) -> np.ndarray:
    """Draw each ray's matrix (2, 2, users, rays) from [vertical, horizontal] to the same.

    These are steps 9 and 10. The first axis is the user's side, and the direct ray has the matrix
    diag(1, -1), up to its phase. The three `rngs` draw the entry [0, 0], the entry [0, 1] with the
    leakage, and the second row. The first two draw in the order of `port_responses`.
    """
    vertical = draw_phases(shape, rngs[0])
    leakage = draw_leakage(table, condition, shape, rngs[1])
    phases = np.array([[vertical, draw_phases(shape, rngs[1])], draw_phases((2, *shape), rngs[2])])
    phases[1, 1, :, 0] = vertical[:, 0] + np.pi
    coupling = phasor(phases)
    coupling[0, 1] *= np.sqrt(leakage)
    coupling[1, 0] *= np.sqrt(leakage)
    return coupling


def grid_responses(
    site: Site, rays: Rays, coupling: np.ndarray, arrivals: Arrivals, motion: Motion, count: int
) -> np.ndarray:
    """Sum the rays, and return the channels (count, S, F, A, M) of the first `count` users.

    A user's antennas are pairs of a vertical and a horizontal one, half a wavelength apart.
    """
    table, array, grid, _, offsets_hz = site
    channels = np.empty((count, *grid), np.complex64)
    widest = max(grid.snapshots * grid.receive_antennas * 2, array.rows * array.columns)
    step = max(CACHED_VALUES // (widest * arrivals.tap_rays[0].size), 1)
    for first in range(0, count, step):
        some = slice(first, min(first + step, count))
        numbers = arrivals.tap_rays[some]
        numbers = numbers + rays.power.shape[1] * np.arange(some.start, some.stop)[:, None, None]
        leaving = Rays(*(values.take(numbers) for values in rays))
        amplitude = np.sqrt(leaving.power) * element_amplitude(table["element"], leaving)
        gains = coupling.reshape(2, 2, -1)[: grid.receive_antennas].take(numbers, axis=2)
        gains *= amplitude * arrivals.is_member[some]
        if array.polarisations == 2:
            gains = np.stack([gains[:, 0] + gains[:, 1], gains[:, 0] - gains[:, 1]], axis=1)
            gains *= np.float32(np.sqrt(0.5))
        azimuth, elevation = (np.radians(angles.take(numbers)) for angles in arrivals[:2])
        own = Motion(*(values[some, None, None].astype(np.float32) for values in motion))
        weights = _at_user(gains[:, : array.polarisations], azimuth, elevation, own, grid)
        taps = weights.transpose(1, 2, 0, 3) @ _steering(leaving, array).transpose(1, 2, 3, 0)
        if table["variant"] == "quadriga":
            taps = _at_mean_power(taps, weights, grid.snapshots)
        delays = arrivals.tap_delays_s[some, :, None, None]
        response = frequency_response(taps, delays, offsets_hz, axis=1)
        response = response.reshape(len(taps), grid.subcarriers, grid.snapshots, -1, grid.antennas)
        channels[some] = response.swapaxes(1, 2).take(np.argsort(array.ports, axis=None), axis=-1)
    return channels


def _at_mean_power(taps: np.ndarray, weights: np.ndarray, snapshots: int) -> np.ndarray:
    """Scale each tap, for each pair of antennas, to the summed power of its rays.

    QuaDRiGa does so over a track. It makes the antennas less alike than the standard's plain sum.
    """
    tracks = taps.reshape(*taps.shape[:2], snapshots, -1, taps.shape[-1])
    first = weights[: tracks.shape[3]]
    wanted = np.vecdot(first, first).real.transpose(1, 2, 0)[:, :, None, :, None]
    found = np.mean(abs(tracks) ** 2, axis=2, keepdims=True)
    return (tracks * np.sqrt(wanted / np.where(found > 0, found, 1))).reshape(taps.shape)


def _at_user(
    gains: np.ndarray, azimuth: np.ndarray, elevation: np.ndarray, motion: Motion, grid: Grid
) -> np.ndarray:
    """Spread gains (1 or 2, ports, users, taps, 20) to (S · A · ports, users, taps, 20)."""
    level, azimuth = np.abs(np.cos(elevation)), azimuth - motion.heading
    if grid.receive_antennas > 2:
        sideways = np.pi * level * np.sin(azimuth)
        pairs = geometric_series(gains, sideways, -(-grid.receive_antennas // 2))
        gains = pairs.reshape(-1, *gains.shape[1:])[: grid.receive_antennas]
    if grid.snapshots > 1:
        doppler = 2 * np.pi * motion.step * level * np.cos(azimuth)
        gains = geometric_series(gains, doppler, grid.snapshots)
    return gains.reshape(-1, *azimuth.shape)


def _steering(rays: Rays, array: AntennaArray) -> np.ndarray:
    """The rays' phases (columns · rows, users, taps, 20) at the base station's elements."""
    azimuth, elevation = np.radians(rays.azimuth), np.radians(rays.elevation)
    upwards = geometric_series(np.ones_like(azimuth), np.pi * np.sin(elevation), array.rows)
    sideways = np.pi * np.sin(azimuth) * np.cos(elevation)
    return geometric_series(upwards, sideways, array.columns).reshape(-1, *azimuth.shape)
