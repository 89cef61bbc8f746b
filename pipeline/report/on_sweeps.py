"""Findings on what a study swept: stages, numbers and scenarios."""

from collections.abc import Iterator, Sequence
from statistics import median_low
from typing import Any

from pipeline.report.on_feedback import on_feedback
from pipeline.report.wording import (
    label,
    listed,
    reaches,
    sentence,
    set_against,
    setting,
    thinned,
    where,
    with_interval,
)
from pipeline.results.families import Family, families
from pipeline.results.intervals import ratio_of
from pipeline.results.lookup import TIMING, Results
from pipeline.results.points import KEYS, Point

MAX_RIVALS = 4
MAX_VALUES = 6
SOUNDING = ("pilot_design", "pilot_hopping", "estimator")

# For each value of a key, the results that hold it and its point in them.
Along = dict[Any, tuple[Results, Point]]


def on_sweeps(results: Results) -> Iterator[str]:
    """Yield what each swept setting does to the rate of the best precoder."""
    best = results.best
    yield from on_feedback(results, best)
    yield from _band(results, best)
    for key in results.swept_numbers:
        along = {getattr(at, key): (results, at) for at in results.vary(best, key)}
        yield from _over_values(key, along)
        if key in TIMING:
            yield from _lead_over_values(key, along, results.compared)
    stages = [column for column, key in KEYS.items() if key.subject and column != "feedback"]
    for key in ("pilot_design", *stages):
        yield from _choices(results, best, key)
    yield from _edge(results, best)
    yield from _held_out(results, best)


def across_scenarios(studied: Sequence[Results], described: dict[str, Any]) -> Iterator[str]:
    """Yield the findings on each key that a `sweep` varies, with the name of its scenario."""
    for family in families({results.folder.name: results for results in studied}, described):
        yield from (f"In the scenario {family.name}: {text}" for text in on_family(family))


def on_family(family: Family) -> list[str]:
    """Return how the best link fares in scenarios that differ in one key."""
    along, stage = family.at(family.last.best), family.last.compared
    rates = list(_over_values(family.key, along))
    gains = list(_lead_over_values(family.key, along, stage))
    return gains + rates if stage == "estimator" else rates + gains


def _over_values(key: str, along: Along) -> Iterator[str]:
    if len(along) < 2:
        return
    rates = {value: results.interval(at) for value, (results, at) in along.items()}
    (first, start), *others = ((value, rates[value]) for value in thinned([*rates], MAX_VALUES))
    parts = [f"{with_interval(start, '.1f')} bits per channel use {_at(key, first)}"]
    parts += [f"{with_interval(rate, '.1f')} {_at(key, value)}" for value, rate in others]
    text = f"{label(along[first][1].precoder)} reaches {listed(parts)}."
    # Setups of different scenarios are no pairs, so a change counts if the intervals are apart.
    end = others[-1][1]
    if start.value and (end.low > start.high or end.high < start.low):
        change = end.value / start.value - 1
        side = "higher" if change > 0 else "lower"
        text += f" The last is {abs(change):.0%} {side} than the first."
    yield text


def _lead_over_values(key: str, along: Along, stage: str) -> Iterator[str]:
    """Yield the range of the best choice's gain over the second best, along a key."""
    totals: dict[Any, list[float]] = {}
    for results, point in along.values():
        for at in results.ranked(point, stage):
            totals.setdefault(getattr(at, stage), []).append(results.means[at]["sum_rate"])
    names = [name for name, rates in totals.items() if len(rates) == len(along)]
    if len(names) < 2 or len(along) < 2:
        return
    pair = sorted(names, key=lambda name: -sum(totals[name]))[:2]
    gains = {
        value: results.gain(*(results.vary(at.but(**{stage: name}))[0] for name in pair))
        for value, (results, at) in along.items()
    }
    least, *_, most = sorted(gains, key=lambda value: gains[value].value)
    first, second = (setting(stage, name) for name in pair)
    low, high = (f"{with_interval(gains[v], '+.1%')} {_at(key, v)}" for v in (least, most))
    rival = f"the next best, {second}," if len(names) > 2 else second
    yield f"The gain of {first} over {rival} ranges from {low} to {high}."


def _at(key: str, value: Any) -> str:
    is_level = key in ("power_db", "generator.speed_kmh", "delay", "pilots", "users")
    return f"{'at' if is_level else 'with'} {setting(key, value)}"


def _band(results: Results, best: Point) -> Iterator[str]:
    """Yield what hopping and the estimator gain together, over the best link that has neither."""
    power = median_low(results.values["power_db"])
    ranked = results.ranked(best.but(power_db=power), *SOUNDING)
    hopping = [at for at in ranked if at.pilot_hopping]
    plain = [at for at in ranked if at.pilot_hopping is False]
    if not (hopping and (plain := [at for at in plain if at.estimator != hopping[0].estimator])):
        return
    keys = list(filter(results.is_swept, SOUNDING))
    ours, theirs = (listed([where(at, key) for key in keys]) for at in (hopping[0], plain[0]))
    gain = set_against(results.gain(hopping[0], plain[0]), "the best baseline")
    yield (
        f"At {where(plain[0], 'power_db')} with {ours}, {reaches(results, hopping[0])}. That is "
        f"{gain}, which has {theirs}."
    )


def _choices(results: Results, best: Point, key: str) -> Iterator[str]:
    points, ranked = results.vary(best, key), results.ranked(best, key)
    if len(points) == len(ranked) == 2 and results.is_swept("power_db"):
        along = {at.power_db: (results, at) for at in results.vary(best, "power_db")}
        yield from _lead_over_values("power_db", along, key)
    elif len(points) > 1 and ranked:
        top, *rivals = ranked[: 1 + MAX_RIVALS] + [at for at in points if at not in ranked]
        gains = [set_against(results.gain(top, at), where(at, key)) for at in rivals]
        yield f"With {where(top, key)}, {reaches(results, top)}. That is {listed(gains)}."


def _edge(results: Results, best: Point) -> Iterator[str]:
    if results.values["utility"] != ["sum_rate"]:
        rates = [
            f"{with_interval(results.interval(at, 'user_rate_p5'))} bits with "
            f"{where(at, 'utility')}"
            for at in results.vary(best, "utility")
        ]
        yield f"The 5th-percentile user gets {listed(rates)}."


def _held_out(results: Results, best: Point) -> Iterator[str]:
    rivals = {
        "held_out_one_covariance": "one sample covariance for all users",
        "gaussian": "Gaussian draws whose covariances are known",
    }
    evaluations = results.values["evaluation"] if results.limited else []
    gains = []
    for evaluation, rival in rivals.items():
        if {"held_out", evaluation} <= set(evaluations):
            pair = (best.but(evaluation=each) for each in ("held_out", evaluation))
            ours, theirs = map(results.over_powers, pair)
            gains.append(set_against(ratio_of(ours - theirs, theirs), rival))
    if gains:  # the model matters least at the highest power, so that alone would mislead
        start = "averaged over the powers, " * results.is_swept("power_db")
        name = label(best.precoder)
        yield sentence(f"{start}with the mixture on held-out channels, {name} gets {listed(gains)}")
