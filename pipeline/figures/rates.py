"""Sum rates over power, users and pilots, and the differences between precoders."""

from collections.abc import Iterator
from dataclasses import replace

from pipeline.figures.chart import Axis, Chart
from pipeline.figures.slices import Slices
from pipeline.results.intervals import Interval, mean_of
from pipeline.results.points import Point

MAX_PILOT_FIGURES = 4
CONTENDER_SHARE = 0.9  # of the baseline's rate; a weaker precoder would flatten the other curves


def power_charts(slices: Slices) -> Iterator[Chart]:
    counts = [point.pilots for point in slices.results.vary(slices.reference, "pilots")]
    drawn = counts if len(counts) <= MAX_PILOT_FIGURES else slices.pilots
    for pilots in sorted(drawn, key=lambda count: count != slices.reference.pilots):
        caption = f"The sum rate of every precoder at T = {pilots}."
        yield slices.sweep(f"sum_rate_T{pilots}", caption, pilots=pilots)


def difference_charts(slices: Slices) -> Iterator[Chart]:
    results = slices.results
    for pilots in slices.pilots:
        point = slices.reference.but(pilots=pilots)
        ranking = results.ranking(point)
        if len(ranking) < 2:
            return
        rates = {name: results.over_powers(point.but(precoder=name)).mean() for name in ranking}
        baseline = "awamse" if "awamse" in ranking else ranking[1]
        others = [name for name in ranking if name != baseline]
        near = [name for name in others if rates[name] >= CONTENDER_SHARE * rates[baseline]]

        def lead(at: Point, baseline: str = baseline) -> Interval:
            return mean_of(results.by_setup(at) - results.by_setup(at.but(precoder=baseline)))

        label = slices.looks[baseline].label
        yield slices.sweep(
            f"difference_T{pilots}",
            f"The lead of the strongest precoders over {label} at T = {pilots}, paired by setup.",
            y=Axis("difference", f"Lead over {label} (bits)"),
            measure=lead,
            precoders=[name for name in results.limited if name in (near or others[:1])],
            pilots=pilots,
        )


def sweep_charts(slices: Slices) -> Iterator[Chart]:
    values = slices.results.values
    powers = sorted({values["power_db"][0], values["power_db"][-1]}, reverse=True)
    for key, fewest in (("users", 2), ("pilots", 3)):
        if len(values[key]) >= fewest:
            caption = f"Sum rate over the number of {key}."
            chart = slices.sweep(f"sweep_{key}", caption, x=key, dashed=("power_db", powers))
            is_geometric = values[key][-1] >= 16 * values[key][0] and len(values[key]) < 10
            yield replace(chart, x=replace(chart.x, scale="log")) if is_geometric else chart


def estimated_rate_charts(slices: Slices) -> Iterator[Chart]:
    if "iwmmse" not in slices.results.precoders:
        return
    names = [name for name in ("iwmmse", "awamse") if name in slices.results.precoders]
    caption = "The true sum rate, and the rate if the estimates were the channels."
    true, estimated = (
        slices.sweep("estimated_rate", caption, measure=slices.measure(column), precoders=names)
        for column in ("sum_rate", "estimated_sum_rate")
    )
    curves = [replace(curve, variant="true") for curve in true.curves]
    curves += [replace(c, key=f"{c.key}_estimated", variant="estimated") for c in estimated.curves]
    yield replace(true, curves=curves)
