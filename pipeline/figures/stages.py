"""Charts of the link's stages: pilot hopping, estimators, feedback, power limits and scheduling."""

from collections.abc import Iterator
from dataclasses import replace

from pipeline.figures.chart import Axis, Chart
from pipeline.figures.curves import SUM_RATE
from pipeline.figures.feedback import feedback_charts as feedback_charts  # its released place
from pipeline.figures.slices import Slices
from pipeline.results.lookup import TIMING
from pipeline.results.points import KEYS


def hopping_charts(slices: Slices) -> Iterator[Chart]:
    """Yield what hopping adds to each estimator, with a panel for each pilot design."""
    results, hue = slices.results, slices.results.compared
    along, usual = _most_telling(slices), slices.best.pilots
    counts = [usual] if along == "pilots" else sorted(slices.pilots, key=usual.__ne__)
    for pilots in counts if results.is_swept("pilot_hopping") else ():
        yield slices.in_panels(
            "sweep_pilot_hopping" + f"_T{pilots}" * (pilots != usual),
            f"The sum rate of each {hue}, with hopping pilots and with the same pilots throughout.",
            "pilot_design",
            along=along,
            hue=hue,
            dashed="pilot_hopping",
            pilot_hopping=[True, False],
            pilots=[] if along == "pilots" else pilots,
        )


def stage_charts(slices: Slices) -> Iterator[Chart]:
    """Yield the sum rate with each value of a stage, with a panel for each leading precoder."""
    results, along = slices.results, _most_telling(slices)
    drawn = {"pilot_hopping"}
    if not results.is_swept("power_db"):  # other figures already say all that these would
        drawn |= {"feedback"}
        if any(map(results.is_swept, (*TIMING, "pilot_hopping"))):
            drawn |= {"estimator"}
    for key, swept in KEYS.items():
        if swept.subject and results.is_swept(key) and key not in drawn:
            held = results.vary(results.using(key), key)[-1]._asdict()
            del held[key], held["precoder"], held[along]
            caption = f"The sum rate with each {swept.subject}."
            yield slices.in_panels(f"sweep_{key}", caption, along=along, hue=key, **held)


def edge_charts(slices: Slices) -> Iterator[Chart]:
    """Yield what the weakest users gain from fair scheduling, against what the sum loses."""
    if slices.results.values["utility"] != ["sum_rate"]:
        chart = slices.chart(
            "edge_against_sum_rate",
            "The 5th percentile of the users' mean rates against the sum rate, a point for each "
            "power.",
            x=replace(SUM_RATE, limits=(None, None)),
            y=Axis("user_rate_p5", "5th-percentile user rate (bits)", limits=(0, None)),
            dashed="utility",
            precoder=slices.results.limited,
        )
        yield replace(chart, curves=[replace(c, band=c.limits().clip(0)) for c in chart.curves])


def _most_telling(slices: Slices) -> str:
    return next(filter(slices.results.is_swept, ("power_db", "pilots", "users")), "power_db")
