"""Charts that set a study's scenarios against each other."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from pipeline.figures.chart import Chart
from pipeline.figures.curves import column_name
from pipeline.figures.style import describe
from pipeline.figures.tidy import tidy_chart
from pipeline.results.csv_files import Row
from pipeline.results.lookup import Results

MAX_SCENARIOS = 60


def scenario_charts(
    scenarios: Mapping[str, Results], described: Mapping[str, Any]
) -> Iterator[Chart]:
    """`described` gives each scenario's family: its name before a sweep."""
    families: dict[str, list[Results]] = {}
    for name, results in scenarios.items():
        families.setdefault(described[name]["family"], []).append(results)
    for family, members in families.items():
        for key in members[0].settings.get("swept", {}) if len(members) > 1 else ():
            yield _over_setting(family, members, key)
    yield from _side_by_side(scenarios)


def _over_setting(family: str, members: list[Results], key: str) -> Chart:
    """Other swept settings are held at their last value."""
    held = members[-1].settings["swept"]
    rows = [
        results.means[point] | {key: results.settings["swept"][key]}
        for results in members
        if results.settings["swept"] | {key: None} == held | {key: None}
        for point in results.vary(results.reference, "precoder")
    ]
    sizes = {row["antennas"] for row in rows}
    x = "antennas" if key == "array" and len(sizes) == len({row[key] for row in rows}) else key
    name = f"{column_name('', family)}_over_{column_name('', key)}"
    chart = tidy_chart(
        pd.DataFrame(rows, dtype=object),
        x,
        name=name,
        caption=f"The sum rate over {key}, in the scenario {family}.",
    )
    others = [describe(other, value) for other, value in held.items() if other != key]
    return replace(chart, conditions=[*chart.conditions, *others])


def _side_by_side(scenarios: Mapping[str, Results]) -> Iterator[Chart]:
    """The first scenario's best link in every scenario that has it."""
    first = next(iter(scenarios.values()))
    point = first.vary(first.best.but(feedback_bits=None), "feedback")[-1]
    x = "feedback_bits" if point.feedback_bits and first.is_swept("feedback_bits") else "power_db"
    rows: list[Row] = [
        results.means[at] | {"scenario": name}
        for name, results in list(scenarios.items())[:MAX_SCENARIOS]
        for at in results.vary(point, x)
    ]
    if len({row["scenario"] for row in rows}) > 1:
        yield tidy_chart(
            pd.DataFrame(rows, dtype=object),
            x,
            name="scenarios",
            caption="The same link in each scenario.",
        )
