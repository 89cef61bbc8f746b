"""Gathering a scenario's chunks into its tables."""

import csv
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any

from channel_models.bank import Bank
from channel_models.errors import InputError
from channel_models.storage import atomic_path
from pipeline.results.chunks import Chunk, read_chunk
from pipeline.results.csv_files import COLUMNS, FORMAT_VERSION, ORIGIN_COLUMNS, cell, write_text
from pipeline.results.points import KEY_COLUMNS, list_curves
from pipeline.results.provenance import file_checksum, versions
from pipeline.results.series import series_name
from pipeline.results.summary import summarise

KEPT_CHUNKS = 32


def write_tables(
    bank: Bank,
    chunks: Sequence[Path],
    settings: dict[str, Any],
    tables: Mapping[str, Path],
    provenance: Path,
) -> None:
    """Write a scenario's `tables` by name, and the `provenance` that holds their checksums.

    The `chunks` are ordered by series and then by setup. Only a few are in memory at a time.
    """
    origin = bank.attributes | {"seed": settings["seed"], "format_version": FORMAT_VERSION}
    origin = {name: origin[name] for name in ORIGIN_COLUMNS}
    sizes = {"antennas": bank.antennas, "components": len(bank.weights)}
    checker = _Checker(bank.checksum(), settings["setups"])
    with ExitStack() as stack:
        writers = {}
        for name, path in tables.items():
            partial = stack.enter_context(atomic_path(path))
            file = stack.enter_context(partial.open("w", encoding="utf-8", newline=""))
            writers[name] = csv.writer(file, lineterminator="\n")
            writers[name].writerow([*COLUMNS[name], *origin])
        for keys, paths in _curves(settings, chunks, checker.chunk):
            constant = keys | sizes | {"realizations": settings["realizations"]}
            weights = settings["weights"] or [1.0] * keys["users"]
            for name, row in summarise(
                checker.read(paths), settings["power_db"], weights, writers.keys()
            ):
                if name in writers:
                    row |= constant
                    cells = (cell(row[column]) for column in COLUMNS[name])
                    writers[name].writerow([*cells, *origin.values()])

    record = origin | {
        "settings": bank.attributes["settings"] | {"evaluation": settings},
        "bank": {key: value for key, value in bank.attributes.items() if key != "settings"},
        "bank_sha256": checker.bank_sha256,
        "versions": versions(),
        "evaluated_with": checker.versions,
        "tables": {path.name: file_checksum([path]) for path in tables.values()},
    }
    write_text(provenance, json.dumps(record, indent=2) + "\n")


def _curves(
    settings: dict[str, Any], chunks: Sequence[Path], read: Callable[[Path], Chunk]
) -> Iterator[tuple[dict[str, Any], list[Path]]]:
    """The keys of each curve, with the chunks of the series that serves it."""
    computed = {}
    for _, group in groupby(chunks, key=lambda path: path.parent):
        paths = list(group)
        series = read(paths[0]).provenance["settings"]["series"]
        if series_name(series) != paths[0].parent.name:
            raise InputError(f"{paths[0]}: belongs to another series. Delete it and run again.")
        computed[tuple(series[key] for key in KEY_COLUMNS)] = paths
    for point in list_curves(settings):
        own, shared = (tuple(point.settings(work).values()) for work in ("", "reference"))
        yield point.curve(), computed.get(own) or computed[shared]


class _Checker:
    """Reads chunks, and makes sure that each setup of a series is counted exactly once."""

    def __init__(self, bank_sha256: str, setups: int) -> None:
        self.bank_sha256, self.setups = bank_sha256, setups
        self.chunk = lru_cache(KEPT_CHUNKS)(read_chunk)  # a series' first one is needed twice
        self.versions: list[dict[str, str]] = []

    def read(self, paths: list[Path]) -> Iterator[Chunk]:
        done = 0
        for path in paths:
            chunk = self.chunk(path)
            settings = chunk.provenance["settings"]
            if chunk.provenance["bank_sha256"] != self.bank_sha256:
                raise InputError(f"{path}: comes from another bank. Delete it and run again.")
            if series_name(settings["series"]) != path.parent.name or settings["setups"][0] != done:
                raise InputError(
                    f"{path}: does not continue this series at setup {done}. "
                    "Delete it and run again."
                )
            if chunk.provenance["versions"] not in self.versions:
                self.versions.append(chunk.provenance["versions"])
            done += len(chunk.means)
            yield chunk
        if done != self.setups:
            raise InputError(
                f"{paths[0].parent}: holds {done} of {self.setups} setups. Delete it and run again."
            )
