"""Findings on what a study swept: stages, sizes and scenarios."""

from collections.abc import Iterator, Sequence
from math import hypot
from typing import Any

from pipeline.report.wording import compared, label, where, with_interval
from pipeline.results.budgets import SHARE, bits_needed
from pipeline.results.differences import lead_over
from pipeline.results.intervals import Interval, mean_of
from pipeline.results.lookup import Results
from pipeline.results.points import KEYS, Point


def on_sweeps(results: Results) -> Iterator[str]:
    for topic in (_feedback, _sweeps, _stages, _edge, _held_out):
        yield from topic(results, results.best)


def across_scenarios(studied: Sequence[Results], described: dict[str, Any]) -> Iterator[str]:
    """For each swept scenario, where its best precoder does best and worst."""
    families: dict[str, list[Results]] = {}
    for results in studied:
        if results.settings.get("swept"):
            families.setdefault(described[results.folder.name]["family"], []).append(results)
    for family, members in families.items():
        best = members[0].best
        rates = {
            ", ".join(f"{k} = {v}" for k, v in each.settings["swept"].items()): each.by_setup(best)
            for each in members
            if best in each.means
        }
        if len(rates) < 2:
            continue
        *_, top = ranked = sorted(rates, key=lambda name: rates[name].mean())
        low, high = mean_of(rates[ranked[0]]), mean_of(rates[top])
        # Another bank has other users, so the setups are not pairs.
        is_clear = high.value - low.value > hypot(high.ci95, low.ci95)
        yield (
            f"In the scenario {family}, at {where(best, 'pilots', 'power_db')}, "
            f"{label(best.precoder)} ranges from {with_interval(low, '.1f')} bits per channel use "
            f"with {ranked[0]} to {with_interval(high, '.1f')} with {top}. The difference is "
            f"{'beyond' if is_clear else 'within'} its interval."
        )


def _feedback(results: Results, best: Point) -> Iterator[str]:
    points = [
        at for at in results.vary(best.but(feedback_bits=None), "feedback") if at.feedback_bits
    ]
    if not (points and results.limited):
        return
    top = max(
        (
            at
            for point in points
            for at in results.vary(point, "precoder")
            if at.precoder in results.limited
        ),
        key=lambda point: results.means[point]["sum_rate"],
    )
    rate = with_interval(results.interval(top), ".1f")
    text = (
        f"With {where(top, 'feedback_bits', 'pilots', 'power_db')}, {label(top.precoder)} on "
        f"{where(top, 'feedback')} reaches {rate} bits per channel use"
    )
    others = [at for at in results.vary(top, "feedback") if at.feedback_bits and at != top]
    if rival := max(others, key=lambda point: results.means[point]["sum_rate"], default=None):
        lead = results.lead(top, rival)
        text += f": {compared(lead)} {where(rival, 'feedback')}"
    yield text + "."
    if "analog" in results.values["feedback"]:
        bits = bits_needed(results, top)
        outcome = f"needs {bits} bits for" if bits else "never reaches"
        yield f"That scheme {outcome} {SHARE:.0%} of the analog link's rate."


def _sweeps(results: Results, best: Point) -> Iterator[str]:
    for key, other in (("users", "pilots"), ("pilots", "users")):
        points = results.vary(best, key)
        if len(points) > 2:
            rates = (f"{results.means[at]['sum_rate']:.1f} at {where(at, key)}" for at in points)
            yield (
                f"Over the number of {key}, at {where(best, other, 'power_db')}, the rate of "
                f"{label(best.precoder)} is {', '.join(rates)}."
            )


def _stages(results: Results, best: Point) -> Iterator[str]:
    stages = [column for column, key in KEYS.items() if key.subject and column != "feedback"]
    for key in ("pilot_design", *stages):
        ranked = sorted(results.vary(best, key), key=lambda at: -results.over_powers(at).mean())
        if len(ranked) > 1 and results.limited:
            first, second = (where(point, key) for point in ranked[:2])
            lead = lead_over(results, ranked[0], ranked[1])
            yield (
                f"With {first}, {label(best.precoder)} has {compared(lead, 'with')} {second}"
                f"{', the next best' * (len(ranked) > 2)} ({where(best, 'pilots')}, averaged over "
                "the powers)."
            )


def _edge(results: Results, best: Point) -> Iterator[str]:
    if results.values["utility"] != ["sum_rate"]:
        rows = {at: results.means[at] for at in results.vary(best, "utility")}
        rates = (
            f"{with_interval(Interval(row['user_rate_p5'], row['user_rate_p5_ci95']))} bits with "
            f"{where(at, 'utility')}"
            for at, row in rows.items()
        )
        yield f"At {where(best, 'power_db')}, the 5th-percentile user gets {' and '.join(rates)}."


def _held_out(results: Results, best: Point) -> Iterator[str]:
    rivals = {
        "held_out_one_covariance": "one sample covariance for all users",
        "gaussian": "Gaussian draws whose covariances are known",
    }
    point = best.but(evaluation="held_out")
    for evaluation, rival in rivals.items():
        if results.limited and {"held_out", evaluation} <= set(results.values["evaluation"]):
            lead = lead_over(results, point, best.but(evaluation=evaluation))
            yield (
                f"On held-out channels, the mixture gives {compared(lead)} {rival} "
                f"({label(best.precoder)}, {where(best, 'pilots')}, averaged over the powers)."
            )
