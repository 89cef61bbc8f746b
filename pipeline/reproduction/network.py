"""The rates of the published neural network for limited feedback."""

from pathlib import Path

import pandas as pd

from pipeline.results.points import Point

CREDIT = "Sohrabi, Attiah and Yu"


def network_rates(point: Point) -> dict[int, float]:
    """Return `rates_by_bits` if the point has the paper's users and power, and else nothing."""
    return rates_by_bits(point.pilots) if (point.users, point.power_db) == (2, 10) else {}


def rates_by_bits(pilots: int | None) -> dict[int, float]:
    """Return the network's sum rate by feedback bits, for 2 users within a sector of 60°."""
    table = _read("published_feedback_rates")
    return table[table.pilots == pilots].set_index("feedback_bits").sum_rate.to_dict()


def rates_by_users() -> dict[int, float]:
    """Return the network's sum rate by users, for 8 pilots and 30 bits within a sector of 120°."""
    return _read("published_user_rates").set_index("users").sum_rate.to_dict()


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv"), comment="#")
