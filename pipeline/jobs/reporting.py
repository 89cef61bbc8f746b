"""The job that writes report.html."""

from pathlib import Path
from typing import Any

from pipeline.jobs.stamps import stamp_settings
from pipeline.report.page import render_report
from pipeline.reproduction import SUMMARY
from pipeline.results.csv_files import write_text
from pipeline.results.lookup import Results


def write_report(
    provenances: list[Path],
    figures: list[Path],
    comparison: list[Path],
    page: Path,
    headline: Path,
    stamp: Path,
    settings: dict[str, Any],
) -> None:
    """Write the report to `page`, and its first sentence to `headline` for the terminal."""
    scenarios = [Results(path.parent) for path in provenances]
    text, answer = render_report(scenarios, figures, comparison, settings["scenarios"])
    write_text(page, text)
    write_text(headline, answer.replace("\xa0", " ") + "\n")
    if not any(each["published"] is True for each in settings["scenarios"].values()):
        page.with_name(SUMMARY).unlink(missing_ok=True)  # it would describe an earlier study
    stamp_settings(stamp, settings)
