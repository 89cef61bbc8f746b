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
    bank_sha256, evaluated_with = bank.checksum(), []

    @lru_cache(KEPT_CHUNKS)  # a series' first one is needed twice
    def read(path: Path) -> Chunk:
        chunk = read_chunk(path)
        if chunk.provenance["versions"] not in evaluated_with:
            evaluated_with.append(chunk.provenance["versions"])
        return chunk

    with ExitStack() as stack:
        writers = {}
        for name, path in tables.items():
            partial = stack.enter_context(atomic_path(path))
            file = stack.enter_context(partial.open("w", encoding="utf-8", newline=""))
            writers[name] = csv.writer(file, lineterminator="\n")
            writers[name].writerow([*COLUMNS[name], *origin])
        for keys, paths in _curves(settings, chunks, read):
            constant = keys | sizes | {"realizations": settings["realizations"]}
            weights = settings["weights"] or [1.0] * keys["users"]
            checked = _in_order(paths, read, bank_sha256, settings["setups"])
            for name, row in summarise(checked, settings["power_db"], weights, tables):
                if name in writers:
                    row |= constant
                    cells = (cell(row[column]) for column in COLUMNS[name])
                    writers[name].writerow([*cells, *origin.values()])

    record = origin | {
        "settings": bank.attributes["settings"] | {"evaluation": settings},
        "bank": {key: value for key, value in bank.attributes.items() if key != "settings"},
        "bank_sha256": bank_sha256,
        "versions": versions(),
        "evaluated_with": evaluated_with,
        "tables": {path.name: file_checksum([path]) for path in tables.values()},
    }
    write_text(provenance, json.dumps(record, indent=2) + "\n")


def _curves(
    settings: dict[str, Any], chunks: Sequence[Path], read: Callable[[Path], Chunk]
) -> Iterator[tuple[dict[str, Any], list[Path]]]:
    """Yield the keys of each curve, with the chunks of the series that serves it."""
    computed = {}
    for _, group in groupby(chunks, key=lambda path: path.parent):
        paths = list(group)
        series = read(paths[0]).provenance["settings"]["series"]
        if series_name(series) != paths[0].parent.name:
            raise _refused(paths[0], "belongs to another series")
        computed[tuple(series[key] for key in KEY_COLUMNS)] = paths
    for point in list_curves(settings):
        own, shared = (tuple(point.settings(work).values()) for work in ("", "reference"))
        yield point.curve(), computed.get(own) or computed[shared]


def _in_order(
    paths: list[Path], read: Callable[[Path], Chunk], bank_sha256: str, setups: int
) -> Iterator[Chunk]:
    """Yield a series' chunks, and make sure that each of its setups is counted exactly once."""
    done = 0
    for path in paths:
        chunk = read(path)
        settings = chunk.provenance["settings"]
        if chunk.provenance["bank_sha256"] != bank_sha256:
            raise _refused(path, "comes from another bank")
        if series_name(settings["series"]) != path.parent.name or settings["setups"][0] != done:
            raise _refused(path, f"does not continue this series at setup {done}")
        done += len(chunk.means)
        yield chunk
    if done != setups:
        raise _refused(paths[0].parent, f"holds {done} of {setups} setups")


def _refused(path: Path, fault: str) -> InputError:
    return InputError(f"{path}: {fault}. Delete it and run again.")
