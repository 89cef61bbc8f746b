"""The generator beside QuaDRiGa's 3GPP baseline and Sionna, over band, antennas and time.

python -m benchmarks.generator_standard [--moving EXPORT.mat]

Sionna's column needs `pip install sionna-no-rt==2.2.0`. QuaDRiGa's rows over time need the export
of export_quadriga(EXPORT.mat, 'use_3GPP_baseline', true, 'carrier_hz', 2.14e9, 'distance_m',
[35 290], 'indoor', 0, 'snapshots', 10, 'speed_kmh', 30).
"""

import argparse
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

import fddp
from benchmarks import sionna_channels as cell
from benchmarks.model_studies import ci95, deciles, print_header, print_row
from channel_models import generate_channels, read_channels
from channel_models.spectra import angular_spread
from precoders import rzf, user_rates

USERS, MOVING_USERS, SNAPSHOTS = 10_500, 2000, 10
MODELS = ("uma_quadriga", "uma_38901", "uma")
CELL: dict[str, Any] = {"carrier_hz": cell.CARRIER_HZ, "distance_m": cell.DISTANCE_M}


def correlations(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Each user's |correlation coefficient| between two parts of its channel."""
    first, second = (part.reshape(len(part), -1) for part in (first, second))
    powers = np.vecdot(first, first).real * np.vecdot(second, second).real
    return abs(np.vecdot(first, second)) / np.sqrt(powers)


def unit_power(channels: np.ndarray) -> np.ndarray:
    channels = channels.astype(complex)
    return channels / np.sqrt(np.mean(abs(channels) ** 2, axis=(1, 2, 3, 4), keepdims=True))


def statistics(channels: np.ndarray) -> dict[str, str]:
    """Spreads are the circular standard deviations that neighbours' correlations imply."""
    h = channels[:, 0]
    neighbours = correlations(h[:, 1:], h[:, :-1])
    delay_spread = np.sqrt(-2 * np.log(neighbours)) / (2 * np.pi * cell.SPACING_HZ)
    vectors = h.reshape(len(h), -1, 32)
    panel = h.reshape(*h.shape[:3], 8, 2, 2)
    return {
        "delay spread, ns": deciles(1e9 * delay_spread, 0),
        "angular spread, degrees": deciles(
            angular_spread(vectors.mT @ vectors.conj(), (2, 8, 2)), 1
        ),
        "correlation over 2.9 MHz": deciles(correlations(h[:, 4:], h[:, :-4])),
        "correlation of the rows": deciles(correlations(panel[..., 0, :], panel[..., 1, :])),
        "correlation of the ±45° ports": deciles(correlations(*np.moveaxis(panel[:, :, 0], -1, 0))),
        "correlation of a user's antennas": deciles(correlations(h[:, :, 0], h[:, :, 1])),
    }


def sum_rates(channels: np.ndarray) -> dict[str, str]:
    """8 users at 20 dB on one subcarrier. Under `rzf` each receive antenna gets its own stream."""
    figures, middle = {}, channels[: len(channels) // 8 * 8, 0, cell.SUBCARRIERS // 2]
    for antennas in 1, 2:
        streams = middle[:, :antennas].reshape(-1, 8 * antennas, 32).mT
        rates = user_rates(streams, rzf(streams, None, 100.0).precoder).sum(1)
        figures[f"`rzf`, true channels, {8 * antennas} streams"] = (
            f"{rates.mean():.1f} ± {ci95(rates):.1f}"
        )
    link: dict[str, Any] = {
        "pilots": 8,
        "pilot_design": "random",
        "power_db": 20,
        "evaluation": "held_out",
    }
    sizes: dict[str, Any] = {"setups": 400, "realizations": 2, "jobs": 1, "progress": False}
    vertical = middle[:, 0]
    row = fddp.evaluate(
        vertical, array=[2, 8], polarisations=2, precoders="ergodic", **link | sizes
    )
    return figures | {"`ergodic`, 8 pilots": f"{row.sum_rate[0]:.1f} ± {row.ci95[0]:.1f}"}


def ageing(channels: np.ndarray) -> dict[str, str]:
    return {
        f"correlation over {lag * cell.INTERVAL_MS} ms": deciles(
            correlations(channels[:, lag:], channels[:, :-lag])
        )
        for lag in (1, 2, 4)
    }


def print_table(columns: dict[str, dict[str, str]]) -> None:
    print_header("", *columns)
    for figure in next(iter(columns.values())):
        print_row([figure, *(column[figure] for column in columns.values())])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moving", help="QuaDRiGa's moving users")
    path = parser.parse_args().moving
    bundled = Path(__file__).parents[1] / "data" / "uma_wideband.h5"
    still = {"QuaDRiGa": read_channels(bundled, subcarriers="all", receive_antennas="all").channels}
    moving = {"QuaDRiGa": read_channels(path, snapshots="all").channels} if path else {}
    if find_spec("sionna"):
        still["Sionna"] = cell.sionna_channels(USERS)
        tracks = cell.sionna_channels(MOVING_USERS, SNAPSHOTS, indoor=0, line=True)
        moving["Sionna"] = tracks[:, :, :1, :1]
    for model in MODELS:
        still[f"`{model}`"] = generate_channels(
            model, USERS, array=(2, 8, 2), subcarriers=13, receive_antennas=2, **CELL
        ).channels
        moving[f"`{model}`"] = generate_channels(
            model, MOVING_USERS, indoor=0, snapshots=SNAPSHOTS, speed_kmh=cell.SPEED_KMH, **CELL
        ).channels
    normalised = ((name, unit_power(channels)) for name, channels in still.items())
    print_table({name: statistics(h) | sum_rates(h) for name, h in normalised})
    print_table({name: ageing(unit_power(channels)) for name, channels in moving.items()})


if __name__ == "__main__":
    main()
