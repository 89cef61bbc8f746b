"""A scenario's CSV tables: their columns, and reading them back whole or not at all."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from math import isnan
from pathlib import Path
from typing import Any

from channel_models.bank import read_bank
from channel_models.errors import InputError
from channel_models.storage import atomic_path
from pipeline.results.provenance import file_checksum
from pipeline.results.series import Point

FORMAT_VERSION = 2
PROVENANCE = "provenance.json"

Row = dict[str, Any]

_POINT = Point._fields
_RATES = ("bound", "expected_sum_rate", "estimated_sum_rate", "weighted_sum_rate", "fairness")
_OTHERS = ("served_users", "nmse", "iterations", "converged", "seconds")
ORIGIN_COLUMNS = ("source", "seed", "input_sha256", "format_version")
COLUMNS = {
    "sum_rates": (
        *_POINT,
        "sum_rate",
        "ci95",
        *(column for name in _RATES for column in (name, f"{name}_ci95")),
        *("user_rate_p5", "user_rate_p5_ci95", "long_term_fairness"),
        *_OTHERS,
        *("bits_used", "scaled_to_limit", "antennas", "components"),
        "setups",
        "realizations",
    ),
    "setup_rates": (*_POINT, "setup", "sum_rate", *_RATES, *_OTHERS),
    "user_rates": (*_POINT, "user", "weight", "rate", "ci95", "power_share"),
    "rate_quantiles": (*_POINT, "quantile", "rate"),
    "instance": (
        *_POINT,
        "user",
        "rate",
        "power_share",
        "sum_rate",
        "estimated_sum_rate",
        "start_sum_rate",
        "start_estimated_sum_rate",
    ),
    "convergence": (
        *_POINT,
        "updates",
        "expected_sum_rate",
        "expected_sum_rate_ci95",
        "bound",
        "bound_ci95",
        "setups",
    ),
}
_TEXT = (
    *("precoder", "pilot_design", "evaluation", "estimator", "feedback", "power_limit", "utility"),
    *("source", "input_sha256"),
)
_COUNTS = (
    *("pilots", "users", "user", "setup", "setups", "realizations", "updates", "seed"),
    *("feedback_bits", "bits_used", "scaled_to_limit", "antennas", "components", "format_version"),
)
TYPES = dict.fromkeys(_TEXT, str) | dict.fromkeys(_COUNTS, int)  # other columns are floats


def read_provenance(path: str | Path) -> dict[str, Any]:
    """The contents of a scenario's provenance.json."""
    try:
        record = json.loads(Path(path).read_bytes())
        is_newer = record["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is missing or damaged. Delete it and run again.") from None
    if is_newer:
        raise InputError(
            f"{path}: has format version {record['format_version']}, and this release reads up "
            f"to {FORMAT_VERSION}. Upgrade fdd-precoding."
        )
    return record


def check_table(path: Path) -> None:
    """Refuse a table that is no longer the file that was written."""
    checksums = read_provenance(path.with_name(PROVENANCE))["tables"]
    if not path.is_file() or file_checksum([path]) != checksums.get(path.name):
        raise InputError(f"{path}: is damaged or was edited. Delete it and run again.")


def iterate_table(path: str | Path) -> Iterator[Row]:
    """A checked table's rows, in the current format, with numbers as numbers and None if empty."""
    path = Path(path)
    check_table(path)
    implied = _implied_columns(path)
    with path.open(encoding="utf-8", newline="") as file:
        reader = csv.DictReader(file)
        header = list(reader.fieldnames or ())
        order = [*COLUMNS[path.stem], *ORIGIN_COLUMNS] if implied else header
        types = [TYPES.get(name, float) for name in header]
        for cells in reader.reader:
            typed = zip(header, types, cells, strict=True)
            row = {name: kind(text) if text else None for name, kind, text in typed}
            yield {name: row.get(name, implied.get(name)) for name in order} if implied else row


def _implied_columns(path: Path) -> Row:
    """What a table of format 1 meant by the columns that it lacks. The others are unknown."""
    if read_provenance(path.with_name(PROVENANCE))["format_version"] > 1:
        return {}
    implied = Point._field_defaults | {"scaled_to_limit": 0}
    with suppress(InputError):
        bank = read_bank(path.with_name("bank.h5"))
        implied |= {"antennas": bank.antennas, "components": len(bank.weights)}
    return implied


def read_table(path: str | Path) -> list[Row]:
    return list(iterate_table(path))


def cell(value: Any) -> Any:
    if isinstance(value, float):
        return None if isnan(value) else f"{value:.10g}"
    return value


def as_csv(columns: Sequence[str], rows: Iterable[Row]) -> str:
    """A derived table, which ends with the columns of its origin like the others."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    header = [*columns, *ORIGIN_COLUMNS]
    writer.writerow(header)
    writer.writerows([cell(row[name]) for name in header] for row in rows)
    return text.getvalue()


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")
