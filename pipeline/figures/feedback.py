"""What the bits of feedback are worth."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, product
from typing import Any

import numpy as np
import pandas as pd

from pipeline.figures.chart import Axis, Chart, Curve, Look, band
from pipeline.figures.curves import AXES, column_name, split_curves, spread_out
from pipeline.figures.slices import MAX_PANELS, Slices
from pipeline.figures.style import describe, value_label
from pipeline.reproduction import network
from pipeline.results.budgets import SHARE, bits_needed, savings
from pipeline.results.points import Point

NETWORK = Look("Published network", "#000000", "x")
SGCS = Axis("sgcs", "SGCS")
BY_BITS: dict[str, Any] = {"along": "feedback_bits", "hue": "feedback"}


def feedback_charts(slices: Slices, is_published: bool) -> Iterator[Chart]:
    """Yield the sum rate and SGCS over bits. Over a band, the field judges by SGCS first."""
    results = slices.results
    if not results.values["feedback_bits"] or not results.limited:
        return
    by_rate, by_sgcs = _rate_charts(slices, is_published), _sgcs_charts(slices)
    ordered = (by_sgcs, by_rate) if results.is_wideband else (by_rate, by_sgcs)
    yield from (chart for chart in chain(*ordered, [_bits_needed(slices)]) if chart.curves)


def _rate_charts(slices: Slices, is_published: bool) -> Iterator[Chart]:
    is_wideband = slices.results.is_wideband
    column, verb = ("bits_used", "sends") if is_wideband else ("feedback_bits", "may send")
    x, dashed = AXES[column], "estimator" * is_wideband
    for pilots in slices.pilots:
        name = f"feedback_T{pilots}"
        caption = f"Sum rate over the bits that each user {verb}, at T = {pilots}."
        chart = slices.in_panels(name, caption, x=x, dashed=dashed, pilots=pilots, **BY_BITS)
        if is_published and (rates := network.network_rates(slices.best.but(pilots=pilots))):
            theirs = Curve("network", NETWORK, list(rates), list(rates.values()))
            curves = [*chart.curves, *(replace(theirs, panel=panel) for panel in chart.panels)]
            chart = replace(chart, curves=curves, credit=f"network: {network.CREDIT}")
        yield spread_out(chart) if is_wideband else chart


def _sgcs_charts(slices: Slices) -> Iterator[Chart]:
    for pilots in slices.pilots:
        caption = (
            f"SGCS over the bits that each user sends, at T = {pilots}. SGCS is the squared cosine "
            "between a channel and its report, so 1 is perfect."
        )
        x, name = AXES["bits_used"], f"sgcs_T{pilots}"
        chart = slices.chart(
            name, caption, x=x, y=SGCS, dashed="estimator", pilots=pilots, **BY_BITS
        )
        yield spread_out(chart)
        yield _saving_chart(slices, slices.best.but(pilots=pilots))


def _saving_chart(slices: Slices, point: Point) -> Chart:
    points, looks = slices.results.vary(point, "estimator"), slices.looks_of("feedback")
    varied, baseline, curves = ["estimator"] * (len(points) > 1), "", []
    for at in points:
        baseline, saved = savings(slices.results, at)
        variant = describe("estimator", at.estimator) * len(varied)
        for scheme, by_bits in saved.items():
            percent, ci95 = 100 * np.array([*by_bits.values()]).T
            key = column_name("", scheme + f"_{at.estimator}" * len(varied))
            curves += [Curve(key, looks[scheme], [*by_bits], percent, band(percent, ci95), variant)]
    lowest = 0 if all(min(curve.y) >= 0 for curve in curves) else None
    return Chart(
        f"feedback_saving_T{point.pilots}",
        f"The bits that a scheme saves for the same SGCS, at T = {point.pilots}.",
        Axis("bits_used", f"Bits of {value_label('feedback', baseline)}"),
        Axis("saving_percent", "Bits saved at equal SGCS (%)", limits=(lowest, None)),
        curves,
        slices.conditions(point, "feedback", "feedback_bits", *varied),
    )


def _bits_needed(slices: Slices) -> Chart:
    results, dashed = slices.results, ["pilots"] * (len(slices.pilots) > 1)
    schemes = [name for name in results.values["feedback"] if name != "analog"]
    best, rows = results.ranking(slices.best)[:MAX_PANELS], []
    for pilots, name, (place, scheme) in product(slices.pilots, best, enumerate(schemes)):
        point = slices.best.but(pilots=pilots, precoder=name, feedback=scheme)
        rows.append(point._asdict() | {"place": place, "bits": bits_needed(results, point)})
    table = pd.DataFrame(rows, dtype=object)
    curves = split_curves(table, "place", "bits", slices.looks, dashed=["pilots"])
    return Chart(
        "feedback_bits_needed",
        f"The fewest bits, of those tried, that give {SHARE:.0%} of the same precoder's analog "
        "rate. A scheme without a mark does not get there.",
        Axis("feedback", "Feedback", categories=[value_label("feedback", s) for s in schemes]),
        Axis("bits", f"Bits for {SHARE:.0%} of the analog rate", limits=(0, None)),
        curves if dashed else [replace(curve, variant="") for curve in curves],
        slices.conditions(slices.best, "feedback", "feedback_bits", *dashed),
        "points",
    )
