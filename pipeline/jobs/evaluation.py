"""The job that runs a link on a range of setups."""

from pathlib import Path
from typing import Any

from downlink.catalogue import OwnFunctions
from pipeline.results.chunks import write_chunk
from pipeline.results.link_files import LinkFiles, refuse_edited_code
from pipeline.results.measure import measure
from pipeline.results.series import Series


def evaluate(
    chunk: Path,
    settings: dict[str, Any],
    own: OwnFunctions | None = None,
    is_traced: bool = True,
    **files: Any,
) -> None:
    """Simulate the series and the setups that `settings` names, and write their `chunk` file.

    `files` are those of `LinkFiles`. `own` holds any stages that were passed from Python, and
    `is_traced` says whether to record the precoder's convergence.
    """
    series = Series(**settings["series"])
    link = LinkFiles(**files).open(series, own)
    measured = measure(link, series, range(*settings["setups"]), is_traced)
    if own is None:  # a Python call keeps no chunk
        refuse_edited_code(series)
    write_chunk(chunk, measured)
