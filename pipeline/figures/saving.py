"""A folder of figures: each as PDF, PNG and table, with an index that the report reads."""

import json
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pipeline.figures import style
from pipeline.figures.chart import Chart
from pipeline.figures.layout import lay_out
from pipeline.figures.lean_fonts import lean_fonts
from pipeline.figures.pgfplots import FORMAT_VERSION, files_of, pgfplots_table
from pipeline.figures.text_cache import cached_texts
from pipeline.results.provenance import file_checksum


def save_charts(
    charts: Iterable[Chart], folder: Path, origin: dict[str, Any], settings: dict[str, Any]
) -> None:
    """Draw the charts into a folder, with an index that names their `origin`.

    `settings` are those under the key `figures`. The folder is replaced whole, so it never holds a
    partial figure or one of an earlier run.
    """
    partial = folder.with_name(f".{folder.name}.partial")
    shutil.rmtree(partial, ignore_errors=True)
    partial.mkdir()
    try:
        with style.context(settings["font_size"]), lean_fonts(), cached_texts():
            listed = [_save(c, c.source or origin["source"], partial, settings) for c in charts]
        index = origin | {"format_version": FORMAT_VERSION, "figures": listed}
        (partial / "index.json").write_text(json.dumps(index, indent=2) + "\n", encoding="utf-8")
        shutil.rmtree(folder, ignore_errors=True)
        partial.rename(folder)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _save(chart: Chart, source: str, folder: Path, settings: dict[str, Any]) -> dict[str, Any]:
    figure = lay_out(chart, source * settings.get("show_source", True), settings["width_inches"])
    pdf, png, table = files_of(folder, chart.name)
    about = {"Title": chart.caption}
    figure.savefig(png, metadata=about | {"Source": source}, pil_kwargs={"compress_level": 3})
    figure.savefig(pdf, metadata=about | {"Subject": f"Source: {source}", "CreationDate": None})
    table.write_text(pgfplots_table(chart, source), encoding="utf-8")
    print(f"drew {chart.name}")
    return {
        "name": chart.name,
        "caption": chart.caption,
        "title": chart.title,
        "is_diagnostic": chart.is_diagnostic,
        "sha256": file_checksum([pdf, png, table]),
    }
