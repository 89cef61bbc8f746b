"""The sum rate over each setting of the link that a study sweeps."""

from collections.abc import Iterator
from dataclasses import replace

from pipeline.figures.chart import Chart
from pipeline.figures.charting import ChartMaker
from pipeline.results.points import KEYS


def stage_charts(maker: ChartMaker) -> Iterator[Chart]:
    """Yield the sum rate over power for each value of a stage, with a panel for each precoder."""
    results = maker.results
    for key, swept in KEYS.items():
        is_over_bits = key == "feedback" and not results.is_swept("power_db")
        if swept.subject and results.is_swept(key) and not is_over_bits:
            held = results.vary(results.using(key), key)[-1]._asdict()
            del held[key], held["precoder"], held["power_db"]
            caption = f"The sum rate with each {swept.subject}."
            yield maker.by_precoder(f"sweep_{key}", caption, hue=key, **held)


def size_charts(maker: ChartMaker) -> Iterator[Chart]:
    """Yield the sum rate over the numbers of users and pilots, at the extreme powers."""
    values = maker.results.values
    powers = sorted({values["power_db"][0], values["power_db"][-1]}, reverse=True)
    for key, fewest in (("users", 2), ("pilots", 3)):
        if len(values[key]) >= fewest:
            caption = f"Sum rate over the number of {key}."
            chart = maker.chart(
                f"sweep_{key}", caption, along=key, dashed="power_db", power_db=powers
            )
            is_geometric = values[key][-1] >= 16 * values[key][0] and len(values[key]) < 10
            yield replace(chart, x=replace(chart.x, scale="log")) if is_geometric else chart
