"""The jobs that note which settings a stage of a scenario is to be made with."""

import json
from pathlib import Path
from typing import Any

from pipeline.reproduction import PAPER_TABLES


def stamp_settings(stamp: Path, settings: dict[str, Any]) -> None:
    """Replace the stage's stamp, whose name holds a digest of the settings.

    A new stamp is newer than the stage's output. So a change of settings takes effect even when
    Snakemake's own records in .snakemake have been deleted.
    """
    stage = stamp.stem.partition("-")[0]
    for earlier in stamp.parent.glob(f"{stage}-*.json"):
        earlier.unlink()
    stamp.write_text(json.dumps(settings, indent=2) + "\n", encoding="utf-8")


def stamp_figures(stamp: Path, settings: dict[str, Any]) -> None:
    """Replace the figures' stamp, and remove a comparison with the paper that is no longer made."""
    for table in () if settings["published"] is True else PAPER_TABLES:
        (stamp.parents[1] / f"{table}.csv").unlink(missing_ok=True)
    stamp_settings(stamp, settings)
