"""What the precoders cost: run time, updates and convergence."""

from collections.abc import Iterator

from pipeline.figures.chart import Axis, Chart, Curve, band
from pipeline.figures.slices import SUM_RATE, Slices
from pipeline.results.intervals import Interval
from pipeline.results.points import Point

TIME = Axis("milliseconds", "CPU time per realization (ms)", "log")
CLOCK_FLOOR_MS = 1e-6  # a coarse clock can give 0, which has no place on a logarithmic axis


def cost_charts(slices: Slices) -> Iterator[Chart]:
    results, point = slices.results, slices.reference

    def milliseconds(at: Point) -> Interval:
        seconds = slices.measure("seconds")(at)
        return Interval(max(1e3 * seconds.value, CLOCK_FLOOR_MS), 1e3 * seconds.ci95)

    caption = "Run time on one thread, without compiling, estimation and scoring."
    yield slices.sweep("run_time", caption, y=TIME, measure=milliseconds)

    curves = []
    for name in results.limited:
        at = point.but(precoder=name)
        rate, time = slices.measure("sum_rate")(at), milliseconds(at).value
        limits = band([rate.value], [rate.ci95])
        curves.append(Curve(name, slices.looks[name], [time], [rate.value], limits))
    if len(curves) > 1:
        caption = "Sum rate against run time. Up and to the left is better."
        conditions = slices.conditions(point)
        yield Chart("rate_against_time", caption, TIME, SUM_RATE, curves, conditions, "points")

    iterative = [
        name
        for name in results.precoders
        if any(results.means[at]["iterations"] for at in _over_power(slices, name))
    ]
    if iterative:
        y = Axis("iterations", "Updates per realization", limits=(0, None))
        yield slices.sweep("updates", "Updates until a precoder stops.", y=y, precoders=iterative)


def convergence_charts(slices: Slices) -> Iterator[Chart]:
    curves = []
    for name, rows in slices.results.by_precoder("convergence", slices.reference).items():
        if name in slices.results.limited:
            x, y, ci95 = rows.updates, rows.expected_sum_rate, rows.expected_sum_rate_ci95
            curves.append(Curve(name, slices.looks[name], x, y, band(y, ci95)))
    if curves:
        yield Chart(
            "convergence",
            "The exact expected sum rate after each number of updates, with no tolerance.",
            Axis("updates", "Updates", "symlog"),
            Axis("expected_sum_rate", "Expected sum rate (bits per channel use)", limits=(0, None)),
            curves,
            slices.conditions(slices.reference),
        )


def _over_power(slices: Slices, precoder: str) -> list[Point]:
    return slices.results.vary(slices.reference.but(precoder=precoder), "power_db")
