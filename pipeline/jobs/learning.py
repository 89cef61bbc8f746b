"""Jobs that learn from training channels, once for a bank and a power.

`own` holds the functions that were passed from Python, if any were.
"""

from pathlib import Path
from typing import Any

from downlink.catalogue import OwnFunctions
from pipeline.results.learned import write_calibration, write_pilots
from pipeline.results.link_files import LinkFiles, refuse_edited_code
from pipeline.results.series import Series


def design_pilots(
    matrix: Path, settings: dict[str, Any], own: OwnFunctions | None = None, **files: Any
) -> None:
    """Learn the pilots of one link at one power, and write them to the file `matrix`."""
    series = Series(**settings["series"])
    link = LinkFiles(**files).open(series, own)
    pilots = link.sounding.pilots(link.population.training_setup(), *series.powers)
    refuse_edited_code(series)
    write_pilots(matrix, pilots)


def learn_feedback(
    codec: Path,
    calibration: Path,
    settings: dict[str, Any],
    own: OwnFunctions | None = None,
    **files: Any,
) -> None:
    """Learn the feedback codec of one link at one power, and write it and its measured error."""
    from channel_models.feedback import write_codec

    series = Series(**settings["series"])
    feedback, (power,) = LinkFiles(**files).open(series, own).feedback, series.powers
    learned, measured = feedback.codec(power), feedback.calibration(power)
    refuse_edited_code(series)
    write_codec(codec, learned)
    write_calibration(calibration, measured)
