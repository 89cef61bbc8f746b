"""Sum rates across the band and under motion, on channels from other simulators.

    python -m benchmarks.grid_rates [--wideband FILE] [--moving FILE] [--mixed FILE SPEEDS]

Each FILE is a .npy array (users, snapshots, subcarriers, receive antennas, antennas), and SPEEDS
one with each user's speed in km/h. Without any, the shipped wideband set is used.
docs/wideband.md and docs/mobility.md say how to make the others.
"""

from argparse import ArgumentParser
from typing import Any

import numpy as np
import pandas as pd

import fddp
from channel_models import Bank
from channel_models.mixtures.fit import fit_mixture
from channel_models.mixtures.stored import extract_bank
from channel_models.observations import observe
from downlink.link import Link
from downlink.settings import Cell, Settings

AXES = ["sample", "snapshot", "subcarrier", "receiver", "antenna"]
LINK: dict[str, Any] = {"precoders": "ergodic", "power_db": 20, "progress": False, "jobs": 1}
SPEED_EDGES = (3, 10, 25, 45, 80, 120)


def _show(table: pd.DataFrame, rows: list[str]) -> None:
    cells = table.sum_rate.map("{:.1f}".format) + " ± " + table.ci95.map("{:.1f}".format)
    print(table.assign(rate=cells).pivot(index=rows, columns="pilots", values="rate").to_string())


def across_the_band(path: str | None) -> None:
    source: dict[str, Any] = {"source": "uma_wideband"}
    if path:
        source = {"source": np.load(path)[:, :, :, :1], "axes": AXES, "subcarriers": "all"}
        source |= {"array": [2, 8], "polarisations": 2}
    link = LINK | source | {"pilots": [4, 8], "setups": 16, "realizations": 4}
    stages: dict[str, Any] = {"pilot_design": ["random", "bank"], "pilot_hopping": [False, True]}
    parts = [
        fddp.evaluate(
            **link, **stages, evaluation="held_out", estimator=["auto", "per_subcarrier"]
        ),
        fddp.evaluate(
            **link, **stages | {"pilot_hopping": True}, evaluation="held_out_one_covariance"
        ),
    ]
    _show(pd.concat(parts), ["evaluation", "estimator", "pilot_design", "pilot_hopping"])


def in_motion(path: str) -> None:
    link = LINK | {"source": np.load(path), "axes": AXES, "snapshots": "all", "pilots": [8, 32]}
    link |= {"evaluation": "held_out", "pilot_design": "random", "setups": 16, "realizations": 20}
    table = fddp.evaluate(**link, estimator=["auto", "wiener", "latest"], history=4, delay=[0, 1])
    _show(table, ["delay", "estimator"])


def at_mixed_speeds(path: str, speeds_path: str) -> None:
    """One bank for all speeds. `wiener` is also given a bank of each range of speeds alone."""
    channels, speeds = np.load(path), np.load(speeds_path).ravel()
    is_training = np.arange(len(channels)) % 5 > 0

    def bank_of(users: np.ndarray, **sizes: Any) -> Bank:
        seen = (observe(channels[users & part], "clean") for part in (is_training, ~is_training))
        return extract_bank(fit_mixture(*seen, **sizes))

    def rate(bank: Bank, estimator: str, users: np.ndarray) -> float:
        settings = Settings(
            "ergodic", "random", 32, 8, "held_out", 100, 0, estimator, history=4, delay=1
        )
        link = Link(
            settings, Cell(bank, lambda: channels[is_training], channels[users & ~is_training])
        )
        sent = (batch for n in range(2) for batch in link.transmit(link.population.setup(n), 100.0))
        return float(np.mean([batch.scores.sum_rate for batch in sent]))

    bank = bank_of(np.ones(len(channels), bool), components=32)
    print("km/h  auto  wiener  wiener, told the range of speeds")
    for slowest, fastest in zip(SPEED_EDGES, SPEED_EDGES[1:], strict=False):
        users = (slowest <= speeds) & (speeds < fastest)
        told = Bank(
            bank.covariances,
            bank.weights,
            factors=bank_of(users, components=1, time_components=1).factors,
        )
        rates = rate(bank, "auto", users), rate(bank, "wiener", users), rate(told, "wiener", users)
        print(f"{slowest} to {fastest}", *np.round(rates, 1))


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--wideband")
    parser.add_argument("--moving")
    parser.add_argument("--mixed", nargs=2)
    given = parser.parse_args()
    if given.wideband or not (given.moving or given.mixed):
        across_the_band(given.wideband)
    if given.moving:
        in_motion(given.moving)
    if given.mixed:
        at_mixed_speeds(*given.mixed)


if __name__ == "__main__":
    main()
