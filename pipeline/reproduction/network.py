"""The rates of the published neural network for limited feedback."""

import csv
from pathlib import Path

from pipeline.results.series import Point

CREDIT = "Sohrabi, Attiah and Yu"


def network_rates(point: Point) -> dict[int, float]:
    """The sum rate by feedback bits. Empty unless the point has the paper's users and power."""
    lines = Path(__file__).with_name("published_feedback_rates.csv").read_text("utf-8").splitlines()
    return {
        int(row["feedback_bits"]): float(row["sum_rate"])
        for row in csv.DictReader(line for line in lines if not line.startswith("#"))
        if (int(row["pilots"]), 2, 10) == (point.pilots, point.users, point.power_db)
    }
