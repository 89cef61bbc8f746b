"""Sum rates over power, and the differences between precoders."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from pipeline.figures.chart import Axis, Chart
from pipeline.figures.charting import ChartMaker
from pipeline.results.intervals import Interval
from pipeline.results.points import Point

MAX_PILOT_FIGURES = 4
CONTENDER_SHARE = 0.9  # of the baseline's rate; a weaker precoder would flatten the other curves


def power_charts(maker: ChartMaker) -> Iterator[Chart]:
    """Yield the sum rate of every precoder over the power, for each number of pilots."""
    counts = [point.pilots for point in maker.results.vary(maker.reference, "pilots")]
    drawn = counts if len(counts) <= MAX_PILOT_FIGURES else maker.pilots
    for pilots in sorted(drawn, key=lambda count: count != maker.reference.pilots):
        caption = f"The sum rate of every precoder at T = {pilots}."
        yield maker.chart(f"sum_rate_T{pilots}", caption, pilots=pilots)


def difference_charts(maker: ChartMaker) -> Iterator[Chart]:
    """Yield the lead of the strongest precoders over AWAMSE, or else over the second best."""
    results = maker.results
    for pilots in maker.pilots:
        point = maker.reference.but(pilots=pilots)
        ranking = results.ranking(point)
        if len(ranking) < 2:
            return
        rates = {name: results.over_powers(point.but(precoder=name)).mean() for name in ranking}
        baseline = "awamse" if "awamse" in ranking else ranking[1]
        others = [name for name in ranking if name != baseline]
        near = [name for name in others if rates[name] >= CONTENDER_SHARE * rates[baseline]]

        def lead(at: Point, baseline: str = baseline) -> Interval:
            return results.lead(at, at.but(precoder=baseline))

        label = maker.looks[baseline].label
        yield maker.chart(
            f"difference_T{pilots}",
            f"The lead of the strongest precoders over {label} at T = {pilots}, paired by setup.",
            y=Axis("difference", f"Lead over {label} (bits)"),
            measure=lead,
            precoder=[name for name in results.limited if name in (near or others[:1])],
            pilots=pilots,
        )


def estimated_rate_charts(maker: ChartMaker) -> Iterator[Chart]:
    """Yield the rate that IWMMSE believes in, beside the one that it gets."""
    if "iwmmse" not in maker.results.precoders:
        return
    names = [name for name in ("iwmmse", "awamse") if name in maker.results.precoders]
    caption = "The true sum rate, and the rate if the estimates were the channels."
    true, estimated = (
        maker.chart(
            "estimated_rate",
            caption,
            measure=partial(maker.results.interval, column=column),
            precoder=names,
        )
        for column in ("sum_rate", "estimated_sum_rate")
    )
    curves = [replace(curve, variant="true") for curve in true.curves]
    curves += [replace(c, key=f"{c.key}_estimated", variant="estimated") for c in estimated.curves]
    yield replace(true, curves=curves)
