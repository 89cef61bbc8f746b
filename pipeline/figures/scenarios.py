"""Charts that set a study's scenarios against each other."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from pipeline.figures.chart import Chart
from pipeline.figures.curves import column_name, spread_out
from pipeline.figures.slices import conditions
from pipeline.figures.style import describe, noun
from pipeline.figures.tidy import tidy_chart
from pipeline.results.families import Family, families
from pipeline.results.lookup import Results

MAX_SCENARIOS = 60
MAX_CURVES_OVER_POWER = 5


def scenario_charts(
    scenarios: Mapping[str, Results], described: Mapping[str, Any]
) -> Iterator[Chart]:
    """Yield the charts of each sweep, and then the same link in all scenarios.

    `described` gives each scenario's title, and its name before a sweep.
    """
    for family in families(scenarios, described):
        key, hue, name = family.key, family.last.compared, column_name("", family.name)
        caption = f"The sum rate over {noun(key)}."
        charts = [spread_out(_chart(family, f"{name}_over", caption, key, hue))]
        powers = family.last.values["power_db"]
        if len(powers) > 1 and len(family.members) <= MAX_CURVES_OVER_POWER:
            caption = f"The sum rate over the power, by {noun(key)}."
            place = 0 if len(powers) >= len(family.members) else 1  # the more telling one first
            charts.insert(place, _chart(family, f"{name}_by", caption, "power_db", key))
        yield from charts
    yield from _side_by_side(scenarios)


def _chart(family: Family, name: str, caption: str, x: str, hue: str) -> Chart:
    """Return the sum rate over `x` for each value of `hue`. One of the two is the family's key."""
    best, varied = family.last.best, hue if x == family.key else x
    rows = [
        results.means[at] | {family.key: value}
        for point in family.last.vary(best, varied)
        for value, (results, at) in family.at(point).items()
    ]
    if x == "array" and len({row["antennas"] for row in rows}) == len({row[x] for row in rows}):
        x = "antennas"
    chart = tidy_chart(rows, x, "sum_rate", f"{name}_{column_name('', family.key)}", caption, hue)
    # What is held is stated as far as it is the same in all members.
    *others, last = (conditions(*at, varied) for at in family.at(best).values())
    held = [describe("precoder", best.precoder)] * (varied != "precoder")
    held += [text for text in last if all(text in each for each in others)]
    held += [describe(key, value) for key, value in family.held.items()]
    return replace(chart, conditions=list(dict.fromkeys(held)), title=family.title)


def _side_by_side(scenarios: Mapping[str, Results]) -> Iterator[Chart]:
    """Yield the first scenario's best link in every scenario that has it."""
    first = next(iter(scenarios.values()))
    point = first.vary(first.best.but(feedback_bits=None), "feedback")[-1]
    swept = filter(first.is_swept, ("feedback_bits", "delay"))
    x = next((key for key in swept if getattr(point, key)), "power_db")
    rows = [
        results.means[at] | {"scenario": name}
        for name, results in list(scenarios.items())[:MAX_SCENARIOS]
        for at in results.vary(point, x)
    ]
    if len({row["scenario"] for row in rows}) > 1:
        caption = "The same link in each scenario."
        x, hue = (x, "scenario") if len({row[x] for row in rows}) > 1 else ("scenario", "")
        yield tidy_chart(rows, x, name="scenarios", caption=caption, hue=hue)
