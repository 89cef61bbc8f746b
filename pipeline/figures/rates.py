"""Sum rates over the power and over other numbers, and the differences between precoders."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pipeline.figures.chart import Axis, Chart
from pipeline.figures.curves import spread_out
from pipeline.figures.slices import Slices
from pipeline.figures.style import noun
from pipeline.results.intervals import Interval
from pipeline.results.lookup import TIMING
from pipeline.results.points import Point

MAX_PILOT_FIGURES = 4
CONTENDER_SHARE = 0.9  # of the baseline's rate; a weaker precoder would flatten the other curves


def power_charts(slices: Slices) -> Iterator[Chart]:
    """Yield the sum rate of every precoder over the power, for each number of pilots."""
    counts = [point.pilots for point in slices.results.vary(slices.best, "pilots")]
    drawn = counts if len(counts) <= MAX_PILOT_FIGURES else slices.pilots
    for pilots in sorted(drawn, key=lambda count: count != slices.best.pilots):
        caption = f"The sum rate of every precoder at T = {pilots}."
        yield slices.chart(f"sum_rate_T{pilots}", caption, pilots=pilots)


def difference_charts(slices: Slices) -> Iterator[Chart]:
    """Yield the lead of the strongest precoders over AWAMSE, or else over the second best."""
    results = slices.results
    for pilots in slices.pilots:
        point = slices.best.but(pilots=pilots)
        ranking = results.ranking(point)
        if len(ranking) < 2:
            return
        rates = {name: results.over_powers(point.but(precoder=name)).mean() for name in ranking}
        baseline = "awamse" if "awamse" in ranking else ranking[1]
        others = [name for name in ranking if name != baseline]
        near = [name for name in others if rates[name] >= CONTENDER_SHARE * rates[baseline]]

        def lead(at: Point, baseline: str = baseline) -> Interval:
            return results.lead(at, at.but(precoder=baseline))

        label = slices.looks[baseline].label
        yield slices.chart(
            f"difference_T{pilots}",
            f"The lead of the strongest precoders over {label} at T = {pilots}, paired by setup.",
            y=Axis("difference", f"Lead over {label} (bits)"),
            measure=lead,
            precoder=[name for name in results.limited if name in (near or others[:1])],
            pilots=pilots,
        )


def sweep_charts(slices: Slices) -> Iterator[Chart]:
    """Yield the sum rate over the delay, the history, the users and the pilots."""
    results = slices.results
    for key in results.swept_numbers:
        # Estimators differ in how they bridge time, and precoders in how they share out pilots.
        hue = results.compared if key in TIMING else "precoder"
        others = {"delay": ("history", "power_db", "pilots"), "history": ("power_db", "pilots")}
        dashed = next(filter(results.is_swept, others.get(key, ())), "power_db")
        values = results.values[dashed]
        extremes: dict[str, Any] = {dashed: list(dict.fromkeys([values[-1], values[0]]))}
        caption = f"The sum rate over {noun(key)}."
        yield spread_out(
            slices.chart(f"sweep_{key}", caption, along=key, hue=hue, dashed=dashed, **extremes)
        )


def estimated_rate_charts(slices: Slices) -> Iterator[Chart]:
    """Yield the rate that IWMMSE believes in, beside the one that it gets."""
    if "iwmmse" not in slices.results.precoders:
        return
    names = [name for name in ("iwmmse", "awamse") if name in slices.results.precoders]
    caption = "The true sum rate, and the rate if the estimates were the channels."
    true, estimated = (
        slices.chart("estimated_rate", caption, measure=slices.measure(column), precoder=names)
        for column in ("sum_rate", "estimated_sum_rate")
    )
    curves = [replace(curve, variant="true") for curve in true.curves]
    curves += [replace(c, key=f"{c.key}_estimated", variant="estimated") for c in estimated.curves]
    yield replace(true, curves=curves)
