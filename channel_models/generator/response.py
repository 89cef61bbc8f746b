"""The sum of a user's rays at the array. Single precision, in which NumPy's sines are fastest."""

import numpy as np

from channel_models.arrays import AntennaArray
from channel_models.generator.clusters import Rays
from channel_models.generator.users import Table
from channel_models.paths import phasor


def draw_phases(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Draw phases evenly from 0 to 2π."""
    return 2 * np.pi * rng.random(shape, np.float32)


def draw_leakage(
    table: Table, condition: str, shape: tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    """Draw the relative power (users, rays) that each ray leaks into the other polarisation.

    That is the inverse 1 / κ of its cross-polarisation ratio, and 0 for the direct ray.
    """
    law = table["cross_polarisation_db"][condition]
    ratio_db = law["mean"] + law["std"] * rng.standard_normal(shape, np.float32)
    ratio_db[:, 0] = np.inf
    return 10 ** (-ratio_db / 10)


def port_responses(
    table: Table, condition: str, rays: Rays, array: AntennaArray, rng: np.random.Generator
) -> np.ndarray:
    """Draw the rays' phases, and return the channels (users, M) to one vertical antenna.

    The ports are vertical, or pairs slanted by ±45°. A port of slant ζ gets
    h = cos ζ h_vertical + sin ζ h_horizontal (the standard's polarisation model 2). This is the sum
    of grid_response.py on one subcarrier and snapshot, where it needs no delays or arrival angles.
    """
    shape, element = rays.power.shape, table["element"]
    ports = array_response(element, rays, draw_phases(shape, rng), array[:2])
    if array.polarisations == 2:
        leaked = rays._replace(power=rays.power * draw_leakage(table, condition, shape, rng))
        horizontal = array_response(element, leaked, draw_phases(shape, rng), array[:2])
        ports = np.hstack([ports + horizontal, ports - horizontal]) / np.float32(np.sqrt(2))
    return ports[:, np.argsort(array.ports, axis=None)]


def array_response(
    element: Table, rays: Rays, phases: np.ndarray, array: tuple[int, int]
) -> np.ndarray:
    """Return the channels (users, M) of rays with azimuth φ, elevation θ, power p and phase ψ:

        h[row, column] = Σ √(p G(φ, θ)) exp(iψ + iπ (row sin θ + column sin φ cos θ))

    Antennas are numbered upwards first, then sideways.
    """
    rows, columns = array
    azimuth, elevation = np.radians(rays.azimuth), np.radians(rays.elevation)
    sideways = np.pi * np.sin(azimuth) * np.cos(elevation)
    gains = np.sqrt(rays.power) * element_amplitude(element, rays) * phasor(phases)

    # The response is a product of two short geometric series, so the sum over rays is a matrix
    # product. A line is folded into a square for that.
    if rows > 1:
        inner_step, inner, outer_step, outer = np.pi * np.sin(elevation), rows, sideways, columns
    else:
        inner = int(np.ceil(np.sqrt(columns)))
        inner_step, outer_step, outer = sideways, inner * sideways, -(-columns // inner)
    left = geometric_series(gains, outer_step, outer)
    right = geometric_series(np.ones_like(gains), inner_step, inner)
    channels = left.transpose(1, 0, 2) @ right.transpose(1, 2, 0)
    return channels.reshape(len(gains), -1)[:, : rows * columns]


def element_amplitude(element: Table, rays: Rays) -> np.ndarray:
    """Return the amplitude √G (users, rays) that an antenna element gives each ray.

    The gain G is parabolic in dB, down to the front-to-back ratio.
    """
    azimuth = rays.azimuth - 360 * np.rint(rays.azimuth / 360)
    loss = 12 * (azimuth**2 + rays.elevation**2) / element["beamwidth_deg"] ** 2
    gain_db = element["gain_db"] - np.minimum(loss, element["front_to_back_db"])
    return np.exp(np.float32(np.log(10) / 20) * gain_db)


def geometric_series(first: np.ndarray, step: np.ndarray, count: int) -> np.ndarray:
    """Return first · exp(j n step) for n from 0 to count - 1, along a new first axis."""
    series = np.empty((count, *first.shape), np.complex64)
    series[0], ratio = first, phasor(step) if count > 1 else 1
    for index in range(1, count):
        np.multiply(series[index - 1], ratio, out=series[index])
    return series
