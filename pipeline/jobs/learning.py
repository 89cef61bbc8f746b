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
    lesson = Series(**settings["series"])
    link = LinkFiles(**files).open(lesson, own)
    pilots = link.csi.pilots(link.population.rehearsal(), *lesson.powers)
    refuse_edited_code(lesson)
    write_pilots(matrix, pilots)


def learn_feedback(
    codec: Path,
    calibration: Path,
    settings: dict[str, Any],
    own: OwnFunctions | None = None,
    **files: Any,
) -> None:
    from channel_models.feedback import write_codec

    lesson = Series(**settings["series"])
    csi, (power,) = LinkFiles(**files).open(lesson, own).csi, lesson.powers
    learned, measured = csi.codec(power), csi.feedback_calibration(power)
    refuse_edited_code(lesson)
    write_codec(codec, learned)
    write_calibration(calibration, measured)
