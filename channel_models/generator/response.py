"""The sum of a user's rays at the array. Single precision, in which NumPy's sines are fastest."""

import numpy as np

from channel_models.arrays import AntennaArray
from channel_models.generator.clusters import Rays
from channel_models.generator.users import Table


def port_responses(
    table: Table, condition: str, rays: Rays, array: AntennaArray, rng: np.random.Generator
) -> np.ndarray:
    """Channels (users, M) to a vertical antenna, from vertical ports or pairs slanted by ±45°.

    A ray also leaves horizontally, with a phase of its own and less power by the
    cross-polarisation ratio κ; the direct one does not. A port of slant ζ gets
    h = cos ζ h_vertical + sin ζ h_horizontal (the standard's polarisation model 2).
    """

    def response(power: np.ndarray) -> np.ndarray:
        phases = 2 * np.pi * rng.random(power.shape, np.float32)
        return array_response(table["element"], rays._replace(power=power), phases, array[:2])

    vertical = response(rays.power)
    if array.polarisations == 1:
        return vertical[:, np.argsort(array.ports, axis=None)]
    law = table["cross_polarisation_db"][condition]
    ratio_db = law["mean"] + law["std"] * rng.standard_normal(rays.power.shape, np.float32)
    ratio_db[:, 0] = np.inf
    horizontal = response(rays.power * 10 ** (-ratio_db / 10))
    slanted = np.hstack([vertical + horizontal, vertical - horizontal]) / np.float32(np.sqrt(2))
    return slanted[:, np.argsort(array.ports, axis=None)]


def array_response(
    element: Table, rays: Rays, phases: np.ndarray, array: tuple[int, int]
) -> np.ndarray:
    """Channels (users, M) of rays with azimuth φ, elevation θ, power p and phase ψ:

        h[row, column] = Σ √(p G(φ, θ)) exp(iψ + iπ (row sin θ + column sin φ cos θ))

    Antennas are numbered upwards first, then sideways.
    """
    rows, columns = array
    azimuth, elevation = np.radians(rays.azimuth), np.radians(rays.elevation)
    sideways = np.pi * np.sin(azimuth) * np.cos(elevation)
    gains = np.sqrt(rays.power) * element_amplitude(element, rays) * _phasor(phases)

    # The response is a product of two short geometric series, so the sum over rays is a matrix
    # product. A line is folded into a square for that.
    if rows > 1:
        inner_step, inner, outer_step, outer = np.pi * np.sin(elevation), rows, sideways, columns
    else:
        inner = int(np.ceil(np.sqrt(columns)))
        inner_step, outer_step, outer = sideways, inner * sideways, -(-columns // inner)
    left = _geometric_series(gains, outer_step, outer)
    right = _geometric_series(np.ones_like(gains), inner_step, inner)
    channels = left.transpose(1, 0, 2) @ right.transpose(1, 2, 0)
    return channels.reshape(len(gains), -1)[:, : rows * columns]


def element_amplitude(element: Table, rays: Rays) -> np.ndarray:
    """√G of the sector's element: parabolic in dB, down to the front-to-back ratio."""
    azimuth = rays.azimuth - 360 * np.rint(rays.azimuth / 360)
    loss = 12 * (azimuth**2 + rays.elevation**2) / element["beamwidth_deg"] ** 2
    gain_db = element["gain_db"] - np.minimum(loss, element["front_to_back_db"])
    return np.exp(np.float32(np.log(10) / 20) * gain_db)


def _phasor(angles: np.ndarray) -> np.ndarray:
    phasor = np.empty(angles.shape, np.complex64)
    phasor.real, phasor.imag = np.cos(angles), np.sin(angles)
    return phasor


def _geometric_series(first: np.ndarray, step: np.ndarray, count: int) -> np.ndarray:
    series = np.empty((count, *first.shape), np.complex64)
    series[0], ratio = first, _phasor(step)
    for index in range(1, count):
        np.multiply(series[index - 1], ratio, out=series[index])
    return series
