"""The sum rate over each setting of the link that a study sweeps."""

from collections.abc import Iterator
from typing import Any

from pipeline.figures.chart import Chart
from pipeline.figures.charting import ChartMaker
from pipeline.figures.curves import spread_out
from pipeline.figures.style import noun
from pipeline.results.lookup import TIMING
from pipeline.results.points import KEYS


def number_charts(maker: ChartMaker) -> Iterator[Chart]:
    """Yield the sum rate over the delay, the history, the users and the pilots."""
    results = maker.results
    for key in results.swept_numbers:
        # Estimators differ in how they bridge time, and precoders in how they share out pilots.
        hue = results.compared if key in TIMING else "precoder"
        others = {"delay": ("history", "power_db", "pilots"), "history": ("power_db", "pilots")}
        dashed = next(filter(results.is_swept, others.get(key, ())), "power_db")
        values = results.values[dashed]
        extremes: dict[str, Any] = {dashed: list(dict.fromkeys([values[-1], values[0]]))}
        caption = f"The sum rate over {noun(key)}."
        yield spread_out(
            maker.chart(f"sweep_{key}", caption, along=key, hue=hue, dashed=dashed, **extremes)
        )


def hopping_charts(maker: ChartMaker) -> Iterator[Chart]:
    """Yield what hopping adds to each estimator, with a panel for each pilot design."""
    results, hue = maker.results, maker.results.compared
    along, usual = _most_telling(maker), maker.reference.pilots
    counts = [usual] if along == "pilots" else sorted(maker.pilots, key=usual.__ne__)
    for pilots in counts if results.is_swept("pilot_hopping") else ():
        yield maker.in_panels(
            "sweep_pilot_hopping" + f"_T{pilots}" * (pilots != usual),
            f"The sum rate of each {hue}, with hopping pilots and with the same pilots throughout.",
            "pilot_design",
            along=along,
            hue=hue,
            dashed="pilot_hopping",
            pilot_hopping=[True, False],
            pilots=[] if along == "pilots" else pilots,
        )


def stage_charts(maker: ChartMaker) -> Iterator[Chart]:
    """Yield the sum rate with each value of a stage, with a panel for each leading precoder."""
    results, along = maker.results, _most_telling(maker)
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
            yield maker.in_panels(f"sweep_{key}", caption, along=along, hue=key, **held)


def _most_telling(maker: ChartMaker) -> str:
    return next(filter(maker.results.is_swept, ("power_db", "pilots", "users")), "power_db")
