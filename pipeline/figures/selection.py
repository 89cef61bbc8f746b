"""The charts of a scenario, the most telling first. Each group yields what the study supports."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from channel_models.bank import Bank
from pipeline.figures import cost, knowledge, paper, rates, stages, users
from pipeline.figures.bank import bank_charts
from pipeline.figures.chart import Chart, faceted
from pipeline.figures.feedback import feedback_charts
from pipeline.figures.overlay import overlay_charts
from pipeline.figures.slices import Slices
from pipeline.figures.style import precoder_looks
from pipeline.results.lookup import TIMING, Results


def select_charts(results: Results, bank: Bank, settings: dict[str, Any]) -> Iterator[Chart]:
    """Yield all charts of a scenario. The first one leads its report."""
    slices = Slices(results, precoder_looks(settings["own_precoders"]))
    swept = chain(
        overlay_charts(slices) if settings["published"] is True else (),
        feedback_charts(slices, settings["published"] == "feedback"),
        stages.hopping_charts(slices),
        rates.sweep_charts(slices),
        knowledge.design_charts(slices),
        stages.edge_charts(slices),
        stages.stage_charts(slices),
        knowledge.evaluation_charts(slices),
        users.weight_charts(slices),
    )
    diagnostics = chain(
        rates.estimated_rate_charts(slices),
        knowledge.error_charts(slices),
        cost.cost_charts(slices),
        cost.convergence_charts(slices),
        users.user_charts(slices),
        bank_charts(bank, settings["array"]),
    )
    yield from (faceted(chart) for chart in swept if chart.curves)
    is_over_bits = results.limited and results.values["feedback_bits"]
    is_shown = is_over_bits or (any(map(results.is_swept, TIMING)) and len(results.precoders) == 1)
    if results.is_swept("power_db") or not is_shown:  # the report needs one figure
        yield from map(faceted, rates.power_charts(slices))
    yield from map(faceted, filter(_says_something, rates.difference_charts(slices)))
    if results.swept:  # a sweep has many scenarios, and its own figures
        return
    for chart in chain(paper.paper_charts(slices), filter(_says_something, diagnostics)):
        yield faceted(replace(chart, is_diagnostic=True))


def _says_something(chart: Chart) -> bool:
    """Return whether a chart's values differ. A single value is better read from a table."""
    values = [value for curve in chart.curves for value in curve.y]
    return bool(values and np.ptp(values) > 1e-3 * np.abs(values).max())
