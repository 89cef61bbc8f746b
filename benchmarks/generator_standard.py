"""The generator beside QuaDRiGa's 3GPP baseline and Sionna, over band, antennas and time.

python -m benchmarks.generator_standard [--moving EXPORT.mat] [--figure docs/generator.png]

Sionna's column needs `pip install sionna-no-rt==2.2.0`. QuaDRiGa's rows over time need the export
of export_quadriga(EXPORT.mat, 'use_3GPP_baseline', true, 'carrier_hz', 2.14e9, 'distance_m',
[35 290], 'indoor', 0, 'snapshots', 10, 'speed_kmh', 30).
"""

import argparse
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import fddp
from benchmarks import sionna_channels as cell
from benchmarks.model_studies import ci95, deciles, print_header, print_row
from channel_models import generate_channels, read_channels
from channel_models.spectra import angular_spread
from precoders import rzf, user_rates

USERS, MOVING_USERS, SNAPSHOTS = 10_500, 2000, 10
MODELS = ("uma_quadriga", "uma_38901", "uma")
LINK: dict[str, Any] = {"array": [2, 8], "polarisations": 2, "evaluation": "held_out"}
LINK |= {"pilots": 8, "pilot_design": "random", "power_db": 20, "precoders": "ergodic"}
LINK |= {"setups": 400, "realizations": 2, "jobs": 1, "progress": False}
WHOLE_GRID = {"subcarriers": "all", "receive_antennas": "all", "setups": 60, "realizations": 1}
LOOKS = {
    "QuaDRiGa": ("#56B4E9", "-"),
    "`uma_quadriga`": ("#003f6b", "--"),
    "Sionna": ("#E69F00", "-"),
    "`uma_38901`": ("#7a2e00", ":"),
}
PANELS = {
    "delay spread, µs": (0, 0.5),
    "angular spread, degrees": (0, 35),
    "correlation of the rows": (0.7, 1),
    "correlation over 5 ms": (0, 1),
}
CELL: dict[str, Any] = {"carrier_hz": cell.CARRIER_HZ, "distance_m": cell.DISTANCE_M}


def correlations(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Each user's |correlation coefficient| between two parts of its channel."""
    first, second = (part.reshape(len(part), -1) for part in (first, second))
    powers = np.vecdot(first, first).real * np.vecdot(second, second).real
    return abs(np.vecdot(first, second)) / np.sqrt(powers)


def unit_power(channels: np.ndarray) -> np.ndarray:
    channels = channels.astype(complex)
    return channels / np.sqrt(np.mean(abs(channels) ** 2, axis=(1, 2, 3, 4), keepdims=True))


def statistics(channels: np.ndarray) -> dict[str, np.ndarray]:
    """Each user's figures. A spread is the one that the correlation of neighbours implies."""
    h = channels[:, 0]
    neighbours = correlations(h[:, 1:], h[:, :-1])
    vectors, panel = h.reshape(len(h), -1, 32), h.reshape(*h.shape[:3], 8, 2, 2)
    return {
        "delay spread, µs": 1e6 * np.sqrt(-2 * np.log(neighbours)) / (2 * np.pi * cell.SPACING_HZ),
        "angular spread, degrees": angular_spread(vectors.mT @ vectors.conj(), (2, 8, 2)),
        "correlation over 2.9 MHz": correlations(h[:, 4:], h[:, :-4]),
        "correlation of the rows": correlations(panel[..., 0, :], panel[..., 1, :]),
        "correlation of the ±45° ports": correlations(*np.moveaxis(panel[:, :, 0], -1, 0)),
        "correlation of a user's antennas": correlations(h[:, :, 0], h[:, :, 1]),
    }


def sum_rates(channels: np.ndarray) -> dict[str, str]:
    """8 users at 20 dB. `rzf` serves one subcarrier, with a stream for each receive antenna."""
    figures, middle = {}, channels[: len(channels) // 8 * 8, 0, cell.SUBCARRIERS // 2]
    for antennas in 1, 2:
        streams = middle[:, :antennas].reshape(-1, 8 * antennas, 32).mT
        rates = user_rates(streams, rzf(streams, None, 100.0).precoder).sum(1)
        figures[f"`rzf`, true channels, {8 * antennas} streams"] = (
            f"{rates.mean():.1f} ± {ci95(rates):.1f}"
        )
    rows = {"one subcarrier": (middle[:, 0], {}), "whole grid": (channels, WHOLE_GRID)}
    for name, (source, keys) in rows.items():
        row = fddp.evaluate(source, **LINK | keys).iloc[0]
        figures[f"`ergodic`, 8 pilots, {name}"] = f"{row.sum_rate:.1f} ± {row.ci95:.1f}"
    return figures


def ageing(channels: np.ndarray) -> dict[str, np.ndarray]:
    times = {lag: f"correlation over {lag * cell.INTERVAL_MS} ms" for lag in (1, 2, 4)}
    return {name: correlations(channels[:, n:], channels[:, :-n]) for n, name in times.items()}


def print_table(columns: dict[str, dict[str, Any]]) -> None:
    print_header("", *columns)
    for figure in next(iter(columns.values())):
        cells = (column[figure] for column in columns.values())
        print_row([figure, *(x if isinstance(x, str) else deciles(x) for x in cells)])


def draw(users: dict[str, dict[str, np.ndarray]], path: str) -> None:
    figure = Figure(figsize=(8, 5.2), layout="constrained")
    for axes, (name, limits) in zip(figure.subplots(2, 2).flat, PANELS.items(), strict=True):
        for source, (colour, style) in LOOKS.items():
            if name in users.get(source, {}):
                axes.ecdf(users[source][name], color=colour, ls=style, label=source.strip("`"))
        axes.set(xlabel=name, xlim=limits, ylabel="share of users below")
        axes.grid(alpha=0.3)
    figure.axes[0].legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moving", help="QuaDRiGa's moving users")
    parser.add_argument("--figure", help="where to save the distributions")
    path, figure = vars(parser.parse_args()).values()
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
    users = {name: statistics(unit_power(channels)) for name, channels in still.items()}
    over_time = {name: ageing(unit_power(channels)) for name, channels in moving.items()}
    print_table(users)
    print_table(over_time)
    print_table({name: sum_rates(unit_power(channels)) for name, channels in still.items()})
    if figure:
        draw({name: users[name] | over_time.get(name, {}) for name in users}, figure)


if __name__ == "__main__":
    main()
