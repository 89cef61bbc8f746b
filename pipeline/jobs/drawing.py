"""The jobs that draw figures."""

from pathlib import Path
from typing import Any

from channel_models.bank import read_bank
from pipeline.figures.saving import save_charts
from pipeline.figures.scenarios import scenario_charts
from pipeline.figures.selection import select_charts
from pipeline.jobs.stamps import stamp_settings
from pipeline.results.lookup import Results


def draw_figures(provenance: Path, bank: Path, figures: Path, settings: dict[str, Any]) -> None:
    """Draw all charts of a scenario into the folder `figures`."""
    results = Results(provenance.parent)
    charts = select_charts(results, read_bank(bank), settings)
    save_charts(charts, figures, results.origin, settings)


def compare_scenarios(
    provenances: list[Path], figures: Path, stamp: Path, settings: dict[str, Any]
) -> None:
    """Draw the charts that set the scenarios against each other into the folder `figures`."""
    scenarios = {path.parent.name: Results(path.parent) for path in provenances}
    save_charts(scenario_charts(scenarios, settings["scenarios"]), figures, {}, settings)
    stamp_settings(stamp, settings)
