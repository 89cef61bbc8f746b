"""Calls of the figures' and the report's parts, as programs of the last release make them."""

import pytest

from pipeline.figures import rates, stages, style
from pipeline.figures.slices import Slices, column_name
from pipeline.report.on_sweeps import across_scenarios, on_sweeps
from pipeline.report.wording import compared
from pipeline.results.intervals import Interval


def test_slices_give_curves_and_sweeps(scenario):
    slices = Slices(scenario(), style.PRECODERS, 4)
    assert slices.reference.precoder == "mmse"
    assert slices.measure("served_users")(slices.reference).value == pytest.approx(4)
    assert slices.conditions(slices.reference, "users")[:2] == ["$M$ = 4", "$T$ = 4"]
    curve = slices.curve("mine", style.NEUTRAL, slices.reference, "pilots")
    assert curve.x == [4, 8] and curve.y[0] == pytest.approx(13.36)
    chart = slices.sweep("a", "A.", x="pilots", precoders=("mmse",), dashed=("power_db", (40, 5)))
    assert [c.key for c in chart.curves] == [f"mmse_{column_name('power_db', p)}" for p in (40, 5)]
    assert chart.curves[0].y == list(curve.y)
    assert len(slices.sweep("a", "A.", pilots=8).curves) == 5


def test_groups_of_charts_and_findings_are_where_they_were(scenario):
    keys = {"users": [2, 8], "utility": ["sum_rate", "proportional_fair"], "pilots": [4]}
    results = scenario(precoder=["mmse"], power_db=[5], feedback=["rvq"], feedback_bits=[3], **keys)
    slices = Slices(results, style.PRECODERS, 4)
    assert [chart.name for chart in rates.sweep_charts(slices=slices)] == ["sweep_users"]
    assert [chart.name for chart in stages.edge_charts(slices)] == ["edge_against_sum_rate"]
    assert [chart.name for chart in stages.feedback_charts(slices, False)] == [
        "feedback_T4",
        "sgcs_T4",
    ]
    assert next(on_sweeps(results)).startswith("With 3 bits of RVQ feedback")


def test_sentences_across_scenarios_and_on_a_lead_in_bits(write, tmp_path):
    studied = [
        write(tmp_path / str(seed), precoder=["mmse"], settings={"swept": {"seed": seed}})
        for seed in (1, 2)
    ]
    (text,) = across_scenarios(studied, dict.fromkeys("12", {"family": "uma", "title": ""}))
    assert text.startswith("In the scenario uma: MMSE reaches 13.4")
    assert compared(Interval(-2, 1), "with") == "2.00\xa0±\xa01.00 bits less than with"
    assert compared(lead=Interval(1, 2)).startswith("a rate that cannot be told apart")
