"""Figures and tables as data addresses, within limits that keep a large study's page usable."""

import base64
import io
import json
import zipfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from PIL import Image

from channel_models.errors import InputError
from pipeline.figures.pgfplots import FORMAT_VERSION, files_of
from pipeline.results.provenance import file_checksum

# For the whole page; the scenarios share them equally.
MAX_FIGURES = 150
MAX_TABLE_BYTES = 10_000_000
ZIP_ABOVE_BYTES = 150_000
BEST_COMPRESSION = 30


@dataclass(frozen=True)
class Download:
    """A file that the page offers. Its `address` is None if it was too large to embed."""

    name: str
    address: str | None


def data_address(content: bytes, kind: str) -> str:
    """Return an address that holds a file of this media type within the page."""
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def embed_figures(folder: Path, scenarios: int) -> list[dict[str, Any]]:
    """Return the entries of a folder's index, with the files of as many as there is room for.

    The room is shared among so many `scenarios`. A folder that was edited is refused.
    """
    try:
        index = json.loads((folder / "index.json").read_bytes())
        is_newer = index["format_version"] > FORMAT_VERSION
        figures = [] if is_newer else index["figures"]
        if any(file_checksum(files_of(folder, each["name"])) != each["sha256"] for each in figures):
            raise ValueError
    except (OSError, ValueError, KeyError):
        raise InputError(f"{folder}: is damaged or was edited. Delete it and run again.") from None
    if is_newer:
        raise InputError(f"{folder}: comes from a newer release. Upgrade fdd-precoding.")
    for figure in figures:
        figure["caption"] = figure["caption"].replace(" = ", "\xa0=\xa0")
        figure["folder"] = folder.parent.name if folder.name == "figures" else "scenarios"
    with ThreadPoolExecutor(2) as pool:  # Pillow works without the GIL
        list(pool.map(partial(_embed, folder), figures[: max(MAX_FIGURES // scenarios, 1)]))
    return figures


def _embed(folder: Path, figure: dict[str, Any]) -> None:
    pdf, png, dat = files_of(folder, figure["name"])
    with Image.open(png) as image:
        small = io.BytesIO()
        few_colours = image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
        few_colours.save(small, "PNG", compress_level=3)
        figure["size"] = image.size
    figure["png"] = data_address(small.getvalue(), "image/png")
    figure["pdf"] = data_address(pdf.read_bytes(), "application/pdf")
    figure["dat"] = data_address(dat.read_bytes(), "text/plain")


def embed_tables(tables: dict[str, str | Path], scenarios: int) -> Iterator[Download]:
    """Yield a download for each table, given as text or as a file, while there is room.

    The room is shared among so many `scenarios`, and large tables are zipped.
    """
    room = MAX_TABLE_BYTES // scenarios
    for name, table in tables.items():
        if isinstance(table, Path) and table.stat().st_size > BEST_COMPRESSION * room:
            yield Download(name, None)
            continue
        content = table.read_bytes() if isinstance(table, Path) else table.encode()
        packed, kind = name, "text/csv"
        if len(content) > min(ZIP_ABOVE_BYTES, room):
            content, packed, kind = _zipped(name, content), f"{name}.zip", "application/zip"
        if len(content) > room:
            yield Download(name, None)
        else:
            room -= len(content)
            yield Download(packed, data_address(content, kind))


def _zipped(name: str, content: bytes) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        entry = zipfile.ZipInfo(name)  # with a fixed date, so the page can be made again
        entry.external_attr = 0o644 << 16
        archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
