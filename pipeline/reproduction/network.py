"""The rates of the published neural network for limited feedback."""

import csv
from pathlib import Path

from pipeline.results.series import Point

CREDIT = "Sohrabi, Attiah and Yu"


def network_rates(point: Point) -> dict[int, float]:
    """Return `rates_by_bits` if the point has the paper's users and power, and else nothing."""
    return rates_by_bits(point.pilots) if (point.users, point.power_db) == (2, 10) else {}


def rates_by_bits(pilots: int | None) -> dict[int, float]:
    """Return the network's sum rate by feedback bits, for 2 users within a sector of 60°."""
    rows = (row for row in _read("published_feedback_rates") if int(row["pilots"]) == pilots)
    return {int(row["feedback_bits"]): float(row["sum_rate"]) for row in rows}


def rates_by_users() -> dict[int, float]:
    """Return the network's sum rate by users, for 8 pilots and 30 bits within a sector of 120°."""
    return {int(row["users"]): float(row["sum_rate"]) for row in _read("published_user_rates")}


def _read(name: str) -> list[dict[str, str]]:
    lines = Path(__file__).with_name(f"{name}.csv").read_text("utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))
