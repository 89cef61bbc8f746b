"""Scenario folders whose tables hold values that a test chooses."""

import csv
import json
from itertools import product

import numpy as np
import pytest
from scipy import stats

from channel_models.bank import Bank, write_bank
from pipeline.reproduction.published import published_curves
from pipeline.results.csv_files import COLUMNS, cell
from pipeline.results.lookup import Results
from pipeline.results.points import KEYS, Point
from pipeline.results.provenance import file_checksum

PAPER = {
    "precoder": ["perfect_csi", "mmse", "iwmmse", "awamse", "siwmmse"],
    "pilot_design": ["dft"],
    "pilots": [4, 8],
    "users": [8],
    "evaluation": ["gaussian"],
    "power_db": [5, 10, 15, 20, 25, 30, 35, 40],
}
# Setups differ by far more than precoders do, so only a paired comparison tells them apart.
SETUP_FACTORS = np.array([0.8, 0.9, 1.0, 1.1, 1.2, 1.0])


def like_the_paper(point):
    """A point's means: the published rate where there is one, and what the paper's text says."""
    curves = published_curves()
    curve = curves.get((point.precoder, point.pilots)) or curves.get((point.precoder, None), {})
    rate = curve.get(point.power_db, 10 + point.power_db / 10)
    return {
        "sum_rate": rate,
        "estimated_sum_rate": 2 * abs(point.power_db) + 1,
        "served_users": min(point.pilots, point.users),
        "seconds": 1e-2 if point.precoder == "siwmmse" else 1e-3,
        "iterations": 0 if point.precoder == "mmse" else 20,
        **dict.fromkeys(("bound", "expected_sum_rate", "weighted_sum_rate"), rate),
        **dict.fromkeys(("fairness", "nmse", "user_rate_p5", "sgcs"), 0.5),
        "served_streams": 3,
        "converged": 0.8,
    }


def bits_used(point):
    """Enhanced Type II has reports of a few sizes only."""
    if point.feedback == "nr_etype2":
        return max(size for size in (62, 168, 279) if size <= point.feedback_bits)
    return point.feedback_bits


def table_rows(point, setups):
    means = {name: values.mean() for name, values in setups.items()}
    quantile = stats.t.ppf(0.975, len(SETUP_FACTORS) - 1)
    errors = {f"{name}_ci95": quantile * stats.sem(values) for name, values in setups.items()}
    row = means | errors | {"ci95": errors["sum_rate_ci95"], "realizations": 4}
    row |= {"setups": len(SETUP_FACTORS), "start_sum_rate": 1, "start_estimated_sum_rate": 2}
    yield "sum_rates", row
    for setup in range(len(SETUP_FACTORS)):
        yield "setup_rates", {name: setups[name][setup] for name in setups} | {"setup": setup}
    for user in range(1, point.users + 1):
        own = {"user": user, "weight": 1, "rate": user, "power_share": 1 / point.users}
        yield from ((table, row | own) for table in ("user_rates", "instance"))
    for share in (0.25, 0.5, 0.75):
        yield "rate_quantiles", {"quantile": share, "rate": share * means["sum_rate"]}
    for updates in (0, 1, 10) if means["iterations"] else ():
        yield "convergence", row | {"updates": updates, "bound": updates}


def without_idle_keys(point, settings):
    for column, key in KEYS.items():
        value = getattr(point, column)
        value = key.default if value is None else value
        point = point.but(**{column: value if key.acts(point._asdict(), settings) else None})
    return point


def write_scenario(
    folder,
    change=None,
    source="file set.mat",
    weights=None,
    antennas=4,
    settings=None,
    bank=None,
    **grid,
):
    """`change(point, setups)` may alter `setups`, which holds each measure's value by setup."""
    folder.mkdir(parents=True, exist_ok=True)
    origin = {"source": source, "seed": 0, "input_sha256": "0" * 64, "format_version": 2}
    rows = {name: [] for name in COLUMNS}
    grid = PAPER | grid
    points = [Point(**dict(zip(grid, values, strict=True))) for values in product(*grid.values())]
    for point in dict.fromkeys(without_idle_keys(point, settings or {}) for point in points):
        if point.feedback == "rvq" and point.feedback_bits > 12:  # left out
            continue
        setups = {name: mean * SETUP_FACTORS for name, mean in like_the_paper(point).items()}
        if change:
            change(point, setups)
        for name, row in table_rows(point, setups):
            facts = {"bits_used": bits_used(point), "antennas": antennas, "scaled_to_limit": 0}
            keys = {key: cell(value) for key, value in point._asdict().items()}
            rows[name].append(row | facts | keys | origin)
    for name, columns in COLUMNS.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, [*columns, *origin], extrasaction="ignore")
            writer.writeheader()
            writer.writerows(rows[name])
    provenance = origin | {
        "settings": {"evaluation": {"weights": weights, "array": None} | (settings or {})},
        "bank": bank or {},
        "versions": {},
        "tables": {f"{name}.csv": file_checksum([folder / f"{name}.csv"]) for name in COLUMNS},
    }
    (folder / "provenance.json").write_text(json.dumps(provenance))
    wave = np.exp(1j * np.pi * np.arange(antennas) * np.sin(np.radians(30)))
    covariances = np.array([np.outer(wave, wave.conj()), np.eye(antennas)])
    write_bank(folder / "bank.h5", Bank(covariances, np.array([0.75, 0.25])))
    return Results(folder)


@pytest.fixture(scope="session")
def write():
    return write_scenario


@pytest.fixture
def scenario(tmp_path):
    return lambda change=None, **options: write_scenario(tmp_path / "one", change, **options)


@pytest.fixture(scope="session")
def figure_settings():
    look = {"width_inches": 3.5, "font_size": 8, "show_source": True}
    return look | {"published": False, "array": None, "own_precoders": ["my_own"]}
