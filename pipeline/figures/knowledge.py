"""What the base station's knowledge is worth: pilot designs, channel models and their errors."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from pipeline.figures.chart import Axis, Chart, decibels
from pipeline.figures.curves import by_category
from pipeline.figures.slices import Slices
from pipeline.figures.style import describe
from pipeline.results.intervals import Interval, mean_of
from pipeline.results.lookup import Results
from pipeline.results.points import Point

ERROR_FLOOR_DB = -150


def design_charts(slices: Slices) -> Iterator[Chart]:
    """Yield the sum rate of each pilot design, and its gain over the first."""
    results = slices.results
    for pilots in slices.pilots:
        point = slices.best.but(pilots=pilots)
        if len(results.vary(point, "pilot_design")) < 2:
            continue
        chart = slices.chart(
            f"pilot_designs_T{pilots}",
            f"The sum rate of each pilot design at T = {pilots}, averaged over the powers.",
            along="pilot_design",
            x=Axis("pilot_design", "Pilots"),
            measure=lambda at: mean_of(results.over_powers(at)),
            precoder=results.limited,
            pilots=pilots,
        )
        held = [*slices.conditions(point, "pilot_design", "power_db"), "mean over the powers"]
        yield replace(by_category(chart, "pilot_design"), conditions=held)
        if results.limited:
            best, first = results.ranking(point)[0], point.pilot_design
            yield slices.chart(
                f"pilot_gain_T{pilots}",
                f"What each pilot design adds to the sum rate of {slices.looks[best].label}, "
                "paired by setup.",
                y=Axis("gain_percent", f"Gain over {describe('pilot_design', first)} (%)"),
                measure=partial(_gain_percent, results, pilot_design=first),
                hue="pilot_design",
                precoder=best,
                pilots=pilots,
            )


def evaluation_charts(slices: Slices) -> Iterator[Chart]:
    """Yield the sum rate under each `evaluation`, and the mixture's gain over one covariance."""
    results = slices.results
    for pilots in slices.pilots if results.is_swept("evaluation") else []:
        yield slices.chart(
            f"held_out_T{pilots}",
            f"Sum rates at T = {pilots} on channels that no fit has seen, by the model used.",
            dashed="evaluation",
            precoder=results.limited,
            pilots=pilots,
        )
    evaluations = set(results.values["evaluation"])
    if results.limited and {"held_out", "held_out_one_covariance"} <= evaluations:
        yield slices.chart(
            "held_out_gain",
            "What the mixture adds to the sum rate over one sample covariance, paired by setup.",
            y=Axis("gain_percent", "Gain over one covariance (%)"),
            measure=partial(_gain_percent, results, evaluation="held_out_one_covariance"),
            dashed="pilots",
            precoder=results.limited,
            pilots=slices.pilots,
            evaluation="held_out",
        )


def error_charts(slices: Slices) -> Iterator[Chart]:
    """Yield the estimation error, which is the same for all precoders but the references."""
    if not slices.results.limited:
        return
    keys = ("evaluation", "pilot_design", "estimator", "feedback")
    if not any(map(slices.results.is_swept, keys)):
        yield _error_chart(slices, "estimation_error", "pilots", slices.pilots)
    for key, pilots in product(filter(slices.results.is_swept, keys), slices.pilots):
        yield _error_chart(slices, f"estimation_error_{key}_T{pilots}", key, pilots)


def _gain_percent(results: Results, point: Point, **baseline: str) -> Interval:
    return results.gain(point, point.but(**baseline)).times(100)


def _error_chart(slices: Slices, name: str, key: str, pilots: int | list[int]) -> Chart:
    caption = "The mean squared error of the channel estimates, relative to the channels' power."
    chart = slices.chart(name, caption, y=Axis("nmse", ""), hue=key, pilots=pilots)
    curves = []
    for curve in chart.curves:
        # An interval that reaches 0 has no lower end in dB; it is cut 10 dB under the mean.
        limits = np.maximum(curve.limits(), np.divide(curve.y, 10))
        y, band = decibels(curve.y, ERROR_FLOOR_DB), decibels(limits, ERROR_FLOOR_DB)
        curves.append(replace(curve, y=y, band=band))
    return replace(chart, y=Axis("nmse_db", "Normalised estimation error (dB)"), curves=curves)
