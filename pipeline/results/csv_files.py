"""A scenario's CSV tables: their columns, and reading them back whole or not at all."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Any

from channel_models.bank import read_bank
from channel_models.errors import InputError
from channel_models.storage import atomic_path
from pipeline.results.chunks import INSTANCE_MEASURES, MEASURES
from pipeline.results.points import KEYS, Point
from pipeline.results.provenance import file_checksum

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 3
PROVENANCE = "provenance.json"

Row = dict[str, Any]


def _with_intervals(*names: str) -> list[str]:
    return [column for name in names for column in (name, f"{name}_ci95")]


_POINT = Point._fields
_RATES = ("bound", "expected_sum_rate", "estimated_sum_rate", "weighted_sum_rate", "fairness")
_OTHERS = tuple(name for name in MEASURES if name not in ("sum_rate", *_RATES))
ORIGIN_COLUMNS = ("source", "seed", "input_sha256", "format_version")
COLUMNS = {
    "sum_rates": (
        *_POINT,
        *("sum_rate", "ci95", *_with_intervals(*_RATES, "user_rate_p5"), "long_term_fairness"),
        *_OTHERS,
        *("bits_used", "scaled_to_limit", "antennas", "components", "setups", "realizations"),
    ),
    "setup_rates": (*_POINT, "setup", "sum_rate", *_RATES, *_OTHERS),
    "user_rates": (*_POINT, "user", "weight", "rate", "ci95", "power_share"),
    "rate_quantiles": (*_POINT, "quantile", "rate"),
    "instance": (*_POINT, "user", "rate", "power_share", *INSTANCE_MEASURES),
    "convergence": (*_POINT, "updates", *_with_intervals("expected_sum_rate", "bound"), "setups"),
}
_COUNTS = (
    *("user", "setup", "setups", "realizations", "updates", "seed", "bits_used"),
    *("scaled_to_limit", "antennas", "components", "format_version"),
)
# Other columns are floats.
TYPES: dict[str, Any] = dict.fromkeys(_COUNTS, int) | {"source": str, "input_sha256": str}
TYPES |= {column: key.parse for column, key in KEYS.items()}


def read_provenance(path: str | Path) -> dict[str, Any]:
    """Read the record of how a scenario's tables were made.

    Parameters
    ----------
    path
        A file such as results/uma/provenance.json.

    Returns
    -------
    dict
        The `settings`, the libraries' `versions`, and the checksums of the input and the `tables`.

    Examples
    --------
    >>> import numpy as np
    >>> import fddp
    >>> white = fddp.Bank(np.eye(4)[None], np.ones(1))
    >>> _ = fddp.evaluate(white, precoders="rzf", pilots=2, power_db=[0, 10], results="out")
    >>> read_provenance("out/bank/provenance.json")["settings"]["evaluation"]["pilots"]
    [2]
    """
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
    """Raise an InputError if a table no longer has the checksum in its provenance.json."""
    checksums = read_provenance(path.with_name(PROVENANCE))["tables"]
    if not path.is_file() or file_checksum([path]) != checksums.get(path.name):
        raise InputError(f"{path}: is damaged or was edited. Delete it and run again.")


def read_frame(path: str | Path) -> "pd.DataFrame":
    """Return a checked table in pandas, with the columns of the current format."""
    import pandas as pd

    check_table(path := Path(path))
    text = [column for column, parse in TYPES.items() if parse not in (int, float)]
    frame = pd.read_csv(
        path,
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,  # a stage may be called `nan` or `null`
        na_values=[""],
    )
    for column in frame:
        if (parse := TYPES.get(column, float)) is float and frame[column].dtype != float:
            frame[column] = frame[column].astype(float)
        elif parse not in (int, float, str):
            frame[column] = frame[column].map(parse, na_action="ignore")
    order = [*COLUMNS[path.stem], *ORIGIN_COLUMNS]
    missing = [column for column in order if column not in frame]
    return _with_implied(frame, missing, path.parent).reindex(columns=order)


def _with_implied(frame: "pd.DataFrame", missing: list[str], folder: Path) -> "pd.DataFrame":
    """Add what an earlier format meant by the columns that it lacks, as far as that is known."""
    for column in filter(KEYS.__contains__, missing):
        key = KEYS[column]
        frame[column] = key.implied or key.default
        if key.applies and len(frame):
            links = frame.filter(KEYS).to_dict("records")
            frame[column] = frame[column].where([key.acts(link, {}) for link in links])
    if "served_streams" in missing:  # a user had one antenna
        frame["served_streams"] = frame["served_users"]
    if "antennas" in missing:
        frame["scaled_to_limit"] = 0
        with suppress(InputError):
            bank = read_bank(folder / "bank.h5")
            frame["antennas"], frame["components"] = bank.antennas, len(bank.weights)
    return frame


def as_rows(frame: "pd.DataFrame") -> list[Row]:
    """Return a table's rows with Python's own numbers, and None for an empty cell."""
    counts = {column: "Int64" for column in frame if TYPES.get(column) is int}
    return frame.astype(counts).astype(object).where(frame.notna(), None).to_dict("records")


def iterate_table(path: str | Path) -> Iterator[Row]:
    """Yield the rows of `read_table` one at a time."""
    yield from read_table(path)


def read_table(path: str | Path) -> list[Row]:
    """Read one of a scenario's tables, of this or an earlier format.

    Parameters
    ----------
    path
        A CSV file such as results/uma/sum_rates.csv. One that was edited is refused.

    Returns
    -------
    list of dict
        The rows by column name, with numbers as numbers and None for an empty cell.

    Examples
    --------
    >>> import numpy as np
    >>> import fddp
    >>> white = fddp.Bank(np.eye(4)[None], np.ones(1))
    >>> _ = fddp.evaluate(white, precoders="rzf", pilots=2, power_db=[0, 10], results="out")
    >>> [(row["power_db"], row["feedback_bits"]) for row in read_table("out/bank/sum_rates.csv")]
    [(0.0, None), (10.0, None)]
    """
    return as_rows(read_frame(path))


def cell(value: Any) -> Any:
    """Return a value as it is written to a table: ten digits of a float, and NaN as nothing."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return None if isnan(value) else f"{value:.10g}"
    return value


def as_csv(columns: Sequence[str], rows: Iterable[Row]) -> str:
    """Return the text of a derived table, which ends with its origin like the others."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    header = [*columns, *ORIGIN_COLUMNS]
    writer.writerow(header)
    writer.writerows([cell(row[name]) for name in header] for row in rows)
    return text.getvalue()


def write_text(path: Path, text: str) -> None:
    """Write a text file in UTF-8, whole or not at all."""
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")
