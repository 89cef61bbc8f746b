"""Charts that set a study's scenarios against each other."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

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
        charts, powers = [_over_key(family)], family.last.values["power_db"]
        if len(powers) > 1 and len(family.members) <= MAX_CURVES_OVER_POWER:
            is_more_telling = len(powers) >= len(family.members)
            charts.insert(0 if is_more_telling else 1, _over_power(family))
        yield from charts
    yield from _side_by_side(scenarios)


def _over_key(family: Family) -> Chart:
    """Return the sum rate over the family's key, for each estimator or else each precoder."""
    key, hue = family.key, family.last.compared
    table = _rows(family, hue)
    x = "antennas" if key == "array" and table.antennas.nunique() == table[key].nunique() else key
    name = f"{column_name('', family.name)}_over_{column_name('', key)}"
    chart = tidy_chart(table, x, name=name, caption=f"The sum rate over {noun(key)}.", hue=hue)
    return spread_out(_with_conditions(chart, family, hue))


def _over_power(family: Family) -> Chart:
    """Return the best precoder's sum rate over the power, with a curve for each member."""
    name = f"{column_name('', family.name)}_by_{column_name('', family.key)}"
    caption = f"The sum rate over the power, by {noun(family.key)}."
    table = _rows(family, "power_db")
    chart = tidy_chart(table, "power_db", name=name, caption=caption, hue=family.key)
    return _with_conditions(chart, family, "power_db")


def _rows(family: Family, varied: str) -> pd.DataFrame:
    rows = [
        results.means[at] | {family.key: value}
        for point in family.last.vary(family.last.best, varied)
        for value, (results, at) in family.at(point).items()
    ]
    return pd.DataFrame(rows, dtype=object)


def _with_conditions(chart: Chart, family: Family, varied: str) -> Chart:
    """State what is held, as far as it is the same in all members."""
    *others, last = (conditions(*at, varied) for at in family.at(family.last.best).values())
    shared = [text for text in last if all(text in each for each in others)]
    named = [describe("precoder", family.last.best.precoder)] * (varied != "precoder")
    swept = [describe(key, value) for key, value in family.held.items()]
    return replace(
        chart, conditions=list(dict.fromkeys(named + shared + swept)), title=family.title
    )


def _side_by_side(scenarios: Mapping[str, Results]) -> Iterator[Chart]:
    """Yield the first scenario's best link in every scenario that has it."""
    first = next(iter(scenarios.values()))
    point = first.vary(first.best.but(feedback_bits=None), "feedback")[-1]
    along = [
        key for key in ("feedback_bits", "delay") if getattr(point, key) and first.is_swept(key)
    ]
    x = [*along, "power_db"][0]
    rows = [
        results.means[at] | {"scenario": name}
        for name, results in list(scenarios.items())[:MAX_SCENARIOS]
        for at in results.vary(point, x)
    ]
    if len({row["scenario"] for row in rows}) > 1:
        caption = "The same link in each scenario."
        x, hue = (x, "scenario") if len({row[x] for row in rows}) > 1 else ("scenario", "")
        yield tidy_chart(rows, x, name="scenarios", caption=caption, hue=hue)
