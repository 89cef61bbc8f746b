"""Charts of the link's stages: estimators, feedback, power limits and utilities."""

from collections.abc import Iterator
from dataclasses import replace

from pipeline.figures.chart import Axis, Chart, Curve, Look, band
from pipeline.figures.slices import AXES, SUM_RATE, Slices, column_name
from pipeline.figures.style import describe, stage_looks, value_label
from pipeline.reproduction import network
from pipeline.results.budgets import SHARE, bits_needed
from pipeline.results.points import KEYS, Point

MAX_PANELS = 4
NETWORK = Look("Published network", "#000000", "x")
SUBJECTS = {column: key.subject for column, key in KEYS.items() if key.subject}


def stage_charts(slices: Slices) -> Iterator[Chart]:
    """Sum rate over power for each value of a stage, with a panel for each leading precoder."""
    results = slices.results
    for key, subject in SUBJECTS.items():
        if not results.is_swept(key) or (key == "feedback" and not results.is_swept("power_db")):
            continue
        looks, curves = stage_looks(key, results.values[key]), []
        for start, panel in _panels(slices, results.using(key)):
            for point in results.vary(start, key):
                value = getattr(point, key)
                name = f"{point.precoder}_{column_name(key, value)}"
                curves.append(replace(slices.curve(name, looks[value], point), panel=panel))
        held = results.vary(results.using(key), key)[-1]
        conditions = _conditions(slices, held, key, "power_db")
        caption = f"The sum rate with each {subject}."
        yield Chart(f"sweep_{key}", caption, AXES["power_db"], SUM_RATE, curves, conditions)


def feedback_charts(slices: Slices, is_published: bool) -> Iterator[Chart]:
    results = slices.results
    if not results.values["feedback_bits"] or not results.limited:
        return
    for pilots in slices.pilots:
        point = slices.reference.but(pilots=pilots)
        if results.vary(point):
            yield _over_bits(slices, point, network.network_rates(point) if is_published else {})
    yield from _bits_needed(slices)


def _over_bits(slices: Slices, point: Point, published: dict[int, float]) -> Chart:
    results, curves = slices.results, []
    looks, budgets = (
        stage_looks("feedback", results.values["feedback"]),
        results.values["feedback_bits"],
    )
    for start, panel in _panels(slices, point):
        drawn = []
        schemes = {at.feedback: at for at in results.vary(start, "feedback", "feedback_bits")}
        for at in schemes.values():
            curve = slices.curve(
                f"{at.precoder}_{at.feedback}", looks[at.feedback], at, "feedback_bits"
            )
            drawn.append(curve if at.feedback_bits else curve.level(budgets))
        if published:
            name = f"{start.precoder}_network" if panel else "network"
            drawn.append(Curve(name, NETWORK, list(published), list(published.values())))
        curves += [replace(curve, panel=panel) for curve in drawn]
    return Chart(
        f"feedback_T{point.pilots}",
        f"Sum rate over the bits that each user may send, at T = {point.pilots}.",
        AXES["feedback_bits"],
        SUM_RATE,
        curves,
        _conditions(slices, point, "feedback", "feedback_bits"),
        credit=f"network: {network.CREDIT}" if published else "",
    )


def _bits_needed(slices: Slices) -> Iterator[Chart]:
    results, curves = slices.results, []
    schemes = [name for name in results.values["feedback"] if name != "analog"]
    for pilots in slices.pilots:
        for name in results.ranking(slices.reference)[:MAX_PANELS]:
            point = slices.reference.but(pilots=pilots, precoder=name)
            needed = [bits_needed(results, point.but(feedback=scheme)) for scheme in schemes]
            if reached := {place: bits for place, bits in enumerate(needed) if bits}:
                x, y = list(reached), list(reached.values())
                variant = describe("pilots", pilots) if len(slices.pilots) > 1 else ""
                curves.append(Curve(f"{name}_T{pilots}", slices.looks[name], x, y, None, variant))
    if curves:
        varied = ["feedback", "feedback_bits", *["pilots"] * (len(slices.pilots) > 1)]
        yield Chart(
            "feedback_bits_needed",
            f"The fewest bits, of those tried, that give {SHARE:.0%} of the same precoder's analog "
            "rate. A scheme without a mark does not get there.",
            Axis("feedback", "Feedback", categories=[value_label("feedback", s) for s in schemes]),
            Axis("bits", f"Bits for {SHARE:.0%} of the analog rate", limits=(0, None)),
            curves,
            slices.conditions(slices.reference, *varied),
            "points",
        )


def edge_charts(slices: Slices) -> Iterator[Chart]:
    """What the weakest users gain, against what the sum loses."""
    results, curves = slices.results, []
    if results.values["utility"] == ["sum_rate"]:
        return
    for start in results.vary(slices.reference, "precoder", "utility"):
        if start.precoder in (results.limited or results.precoders):
            rows = [results.means[at] for at in results.vary(start, "power_db")]
            x, y, ci95 = (
                [r[k] for r in rows] for k in ("sum_rate", "user_rate_p5", "user_rate_p5_ci95")
            )
            name, look = f"{start.precoder}_{start.utility}", slices.looks[start.precoder]
            variant = value_label("utility", start.utility)
            curves.append(Curve(name, look, x, y, band(y, ci95).clip(0), variant))
    yield Chart(
        "edge_against_sum_rate",
        "The 5th percentile of the users' mean rates against the sum rate, a point for each power.",
        replace(SUM_RATE, limits=(None, None)),
        Axis("user_rate_p5", "5th-percentile user rate (bits)", limits=(0, None)),
        curves,
        slices.conditions(slices.reference, "utility", "power_db"),
    )


def _panels(slices: Slices, point: Point) -> list[tuple[Point, str]]:
    names = (slices.results.ranking(point) or slices.results.precoders)[:MAX_PANELS]
    return [(point.but(precoder=n), slices.looks[n].label * (len(names) > 1)) for n in names]


def _conditions(slices: Slices, point: Point, *varied: str) -> list[str]:
    (first, title), *_ = _panels(slices, point)
    named = [] if title else [slices.looks[first.precoder].label]
    return [*named, *slices.conditions(point, *varied)]
