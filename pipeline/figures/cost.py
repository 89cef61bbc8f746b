"""What the precoders cost: run time, updates and convergence."""

from collections.abc import Iterator
from dataclasses import replace

from pipeline.figures.chart import Axis, Chart
from pipeline.figures.curves import SUM_RATE
from pipeline.figures.slices import Slices
from pipeline.results.intervals import Interval
from pipeline.results.points import Point

TIME = Axis("milliseconds", "CPU time per realization (ms)", "log")
CLOCK_FLOOR_MS = 1e-6  # a coarse clock can give 0, which has no place on a logarithmic axis


def cost_charts(slices: Slices) -> Iterator[Chart]:
    """Yield the run time, alone and against the sum rate, and the number of updates."""
    results = slices.results

    def milliseconds(at: Point) -> Interval:
        seconds = results.interval(at, "seconds")
        return Interval(max(1e3 * seconds.value, CLOCK_FLOOR_MS), 1e3 * seconds.ci95)

    caption = "Run time on one thread, without compiling, estimation and scoring."
    yield slices.chart("run_time", caption, y=TIME, measure=milliseconds)

    if len(results.limited) > 1:
        table = results.rows_at("sum_rates", slices.best, results.limited)
        table["milliseconds"] = (1e3 * table.seconds).clip(lower=CLOCK_FLOOR_MS)
        caption = "Sum rate against run time. Up and to the left is better."
        chart = slices.from_table("rate_against_time", caption, table, TIME, SUM_RATE)
        yield replace(chart, kind="points")

    points = results.vary(slices.best, "precoder", "power_db")
    if iterative := [at.precoder for at in points if results.means[at]["iterations"]]:
        y = Axis("iterations", "Updates per realization", limits=(0, None))
        yield slices.chart("updates", "Updates until a precoder stops.", y=y, precoder=iterative)


def convergence_charts(slices: Slices) -> Iterator[Chart]:
    """Yield the expected rate of the iterative precoders after each number of updates."""
    table = slices.results.rows_at("convergence", slices.best, slices.results.limited)
    if len(table):
        # For users with several antennas, the expected rate has no closed form.
        column, name = "expected_sum_rate", "expected sum rate"
        if table[column].isna().all():
            column, name = "bound", "lower bound"
        caption = f"The {name} after each number of updates, with no tolerance."
        x = Axis("updates", "Updates", "symlog")
        y = Axis(column, f"{name.capitalize()} (bits per channel use)", limits=(0, None))
        yield slices.from_table("convergence", caption, table, x, y)
