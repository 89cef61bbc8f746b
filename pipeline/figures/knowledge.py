"""What the base station's knowledge is worth: pilot designs, channel models and their errors."""

from collections.abc import Iterator

import numpy as np

from pipeline.figures.chart import Axis, Chart, Curve, band
from pipeline.figures.slices import AXES, SUM_RATE, Slices, column_name
from pipeline.figures.style import describe, stage_looks, value_label
from pipeline.results.intervals import Interval, mean_of, ratio_of
from pipeline.results.lookup import Results
from pipeline.results.points import Point

ERROR_FLOOR = 1e-15


def design_charts(slices: Slices) -> Iterator[Chart]:
    results = slices.results
    for pilots in slices.pilots:
        point = slices.reference.but(pilots=pilots)
        designs = [at.pilot_design for at in results.vary(point, "pilot_design")]
        if len(designs) < 2:
            continue
        curves = []
        for name in results.limited or results.precoders:
            points = results.vary(point.but(precoder=name), "pilot_design")
            rates, ci95 = zip(*(mean_of(results.over_powers(at)) for at in points), strict=True)
            curves.append(
                Curve(name, slices.looks[name], range(len(designs)), rates, band(rates, ci95))
            )
        yield Chart(
            f"pilot_designs_T{pilots}",
            f"The sum rate of each pilot design at T = {pilots}, averaged over the powers.",
            Axis(
                "pilot_design",
                "Pilots",
                categories=[value_label("pilot_design", d) for d in designs],
            ),
            SUM_RATE,
            curves,
            [*slices.conditions(point, "pilot_design", "power_db"), "mean over the powers"],
            "points",
        )
        if results.limited:
            yield _design_gains(slices, point.but(precoder=results.ranking(point)[0]))


def _design_gains(slices: Slices, point: Point) -> Chart:
    results, curves = slices.results, []
    looks = stage_looks("pilot_design", results.values["pilot_design"])
    for start in results.vary(point, "pilot_design"):
        gains, ci95 = zip(
            *(
                _gain(results, at, pilot_design=point.pilot_design)
                for at in results.vary(start, "power_db")
            ),
            strict=True,
        )
        design, powers = start.pilot_design, results.values["power_db"]
        curves.append(
            Curve(column_name("", design), looks[design], powers, gains, band(gains, ci95))
        )
    label = slices.looks[point.precoder].label
    return Chart(
        f"pilot_gain_T{point.pilots}",
        f"What each pilot design adds to the sum rate of {label}, paired by setup.",
        AXES["power_db"],
        Axis("gain_percent", f"Gain over {describe('pilot_design', point.pilot_design)} (%)"),
        curves,
        [label, *slices.conditions(point, "pilot_design", "power_db")],
    )


def _gain(results: Results, point: Point, **baseline: str) -> Interval:
    """In percent of the rate with the baseline's settings."""
    other = results.by_setup(point.but(**baseline))
    gain = ratio_of(results.by_setup(point) - other, other)
    return Interval(100 * gain.value, 100 * gain.ci95)


def evaluation_charts(slices: Slices) -> Iterator[Chart]:
    evaluations = slices.results.values["evaluation"]
    for pilots in slices.pilots if len(evaluations) > 1 else []:
        yield slices.sweep(
            f"held_out_T{pilots}",
            f"Sum rates at T = {pilots} on channels that no fit has seen, by the model used.",
            precoders=slices.results.limited,
            dashed=("evaluation", evaluations),
            pilots=pilots,
        )
    if slices.results.limited and {"held_out", "held_out_one_covariance"} <= set(evaluations):
        yield slices.sweep(
            "held_out_gain",
            "What the mixture adds to the sum rate over one sample covariance, paired by setup.",
            y=Axis("gain_percent", "Gain over one covariance (%)"),
            measure=lambda at: _gain(slices.results, at, evaluation="held_out_one_covariance"),
            precoders=slices.results.limited,
            dashed=("pilots", slices.pilots),
            evaluation="held_out",
        )


def error_charts(slices: Slices) -> Iterator[Chart]:
    """All precoders but the references share the estimates, so one of them stands for all."""
    results = slices.results
    if not results.limited:
        return
    varied = [
        key
        for key in ("evaluation", "pilot_design", "estimator", "feedback")
        if results.is_swept(key)
    ]
    if not varied:
        points = [slices.reference.but(pilots=pilots) for pilots in slices.pilots]
        yield _error_chart(slices, "estimation_error", "pilots", points)
    for key in varied:
        for pilots in slices.pilots:
            points = results.vary(slices.reference.but(pilots=pilots), key)
            yield _error_chart(slices, f"estimation_error_{key}_T{pilots}", key, points)


def _error_chart(slices: Slices, name: str, key: str, points: list[Point]) -> Chart:
    curves, powers = [], slices.results.values["power_db"]
    looks = stage_looks(key, slices.results.values[key])
    for point in points:
        intervals = map(slices.measure("nmse"), slices.results.vary(point, "power_db"))
        errors, ci95 = zip(*intervals, strict=True)
        # An interval that reaches 0 has no lower end in dB; it is cut 10 dB under the mean.
        limits = np.maximum(band(errors, ci95), np.divide(errors, 10))
        value = getattr(point, key)
        curves.append(
            Curve(column_name(key, value), looks[value], powers, _db(errors), _db(limits))
        )
    y = Axis("nmse_db", "Normalised estimation error (dB)")
    conditions = slices.conditions(points[0], key, "power_db")
    caption = "The mean squared error of the channel estimates, relative to the channels' power."
    return Chart(name, caption, AXES["power_db"], y, curves, conditions)


def _db(values: np.ndarray | tuple[float, ...]) -> np.ndarray:
    return 10 * np.log10(np.maximum(values, ERROR_FLOOR))
