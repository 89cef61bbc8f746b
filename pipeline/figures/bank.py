"""What a bank holds: eigenvalue spectra, angular power spectra and weights."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from channel_models.arrays import ArrayLike, antenna_array
from channel_models.bank import Bank
from channel_models.spectra import AZIMUTHS_DEG, angular_power_spectra, eigenvalue_spectra
from pipeline.figures.chart import Axis, Chart, Curve, Look, decibels
from pipeline.figures.style import NEUTRAL, describe
from pipeline.results.bank_facts import sample_components

EIGENVALUE_FLOOR_DB = -80
ANGULAR_FLOOR_DB = -30
COMPONENT = Look("components", "#AAAAAA", "")


def bank_charts(bank: Bank, array: ArrayLike) -> Iterator[Chart]:
    """Yield the eigenvalues, the angular spectra and the weights of a bank's components.

    `array` is the base station's array, or None if neither the config nor the file states it.
    """
    count, antennas = len(bank.weights), bank.antennas
    shown = sample_components(bank)
    covariances, keys = bank.pick(shown), [f"component_{index + 1}" for index in shown]
    sizes = [describe("antennas", antennas), f"{count} component{'s' * (count > 1)}"]
    conditions = [*sizes, *[f"{len(shown)} of them shown"] * (len(shown) < count)]

    shares, ranks = eigenvalue_spectra(covariances), range(1, antennas + 1)
    spectra = decibels(shares, EIGENVALUE_FLOOR_DB)
    curves = [Curve(key, COMPONENT, ranks, row) for key, row in zip(keys, spectra, strict=True)]
    mean = decibels(
        np.average(shares, axis=0, weights=bank.weights[shown] + 1e-300), EIGENVALUE_FLOOR_DB
    )
    yield Chart(
        "bank_eigenvalues",
        f"The eigenvalues of each covariance, cut off at {EIGENVALUE_FLOOR_DB} dB.",
        Axis("rank", "Eigenvalue, largest first"),
        Axis("share_db", "Share of the trace (dB)"),
        [*curves, Curve("mean", replace(NEUTRAL, label="weighted mean"), ranks, mean)],
        conditions,
    )

    azimuths = AZIMUTHS_DEG[::2]
    powers = angular_power_spectra(covariances, array, azimuths)
    peaks = powers.max(axis=1, keepdims=True)
    levels = decibels(powers / np.where(peaks > 0, peaks, 1), ANGULAR_FLOOR_DB)
    geometry = f"{array[0]} × {array[1]} array" if array else "taken as a linear array"
    geometry += ", two polarisations" * (antenna_array(array, antennas).polarisations == 2)
    yield Chart(
        "bank_angular_spectra",
        "The power that a beam collects from each covariance, in the order of their peaks.",
        Axis("azimuth_deg", "Azimuth (degrees)"),
        Axis("power_db", "Power relative to the peak (dB)", limits=(ANGULAR_FLOOR_DB, 0)),
        [Curve(keys[j], COMPONENT, azimuths, levels[j]) for j in np.argsort(powers.argmax(axis=1))],
        [*conditions, geometry],
        "map",
    )

    percent = 100 * bank.weights / bank.weights.sum()
    yield Chart(
        "bank_weights",
        "The weights of the bank's components, by which users are drawn.",
        Axis("component", "Component"),
        Axis("weight_percent", "Weight (%)"),
        [Curve("weight", replace(NEUTRAL, colour="#777777"), range(1, count + 1), percent)],
        sizes,
        "bars" if len(shown) == count else "lines",
    )
