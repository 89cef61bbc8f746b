"""What a scenario's tables say, in sentences. A lead counts only if its interval excludes 0."""

from collections.abc import Iterator, Sequence
from math import hypot
from typing import Any

from pipeline.report.wording import label, number, setting, with_interval
from pipeline.reproduction import claims, network, published
from pipeline.results.budgets import SHARE, bits_needed
from pipeline.results.intervals import Interval, mean_of, ratio_of
from pipeline.results.lookup import Results
from pipeline.results.series import KEY_COLUMNS, Point

NEAR_BEST_SHARE = 0.97
YARDSTICKS = {
    "capacity": "the sum capacity",
    "perfect_linear": "the rate of linear precoding with perfect CSI",
    "perfect_csi": "the rate with perfect CSI by the paper's iteration",
}


def findings(results: Results, published: bool | str) -> list[str]:
    """First what answers the question that the study's sweeps ask, then the rest."""
    topics = (_feedback, _sweeps, _stages, _edge, _held_out, _winners, _rate, _exceptions)
    asides = (_speed, _falling, _fairness)
    found = [sentence for topic in (*topics, *asides) for sentence in topic(results, results.best)]
    compared = (
        _network(results) if published == "feedback" else _paper(results) if published else ()
    )
    return [*compared, *found, *_caveats(results)]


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
            f"In the scenario {family}, at {_where(best, 'pilots', 'power_db')}, "
            f"{label(best.precoder)} ranges from {with_interval(low, '.1f')} bits per channel use "
            f"with {ranked[0]} to {with_interval(high, '.1f')} with {top}. The difference is "
            f"{'beyond' if is_clear else 'within'} its interval."
        )


def _where(point: Point, *keys: str) -> str:
    return ", ".join(
        setting(key, getattr(point, key)) for key in keys if getattr(point, key) is not None
    )


def _held(results: Results) -> list[str]:
    """The stages that the study sweeps, so that a sentence must say which one it means."""
    return [
        key for key in KEY_COLUMNS[1:] if results.is_swept(key) and key not in ("pilots", "users")
    ]


def _lead(results: Results, point: Point, rival: Point, measure: str = "sum_rate") -> Interval:
    return mean_of(results.over_powers(point, measure) - results.over_powers(rival, measure))


def _comparison(lead: Interval, link: str = "") -> str:
    """Completes "A gives ... B"."""
    if lead.low <= 0 <= lead.high:
        return f"a rate that cannot be told apart ({with_interval(lead, '+.2f')} bits) from that {link or 'of'}"
    size = with_interval(Interval(abs(lead.value), lead.ci95))
    return f"{size} bits {'more' if lead.value > 0 else 'less'} than {link}".strip()


def _rate(results: Results, best: Point) -> Iterator[str]:
    rates = results.by_setup(best)
    text = (
        f"{label(best.precoder)} reaches {with_interval(mean_of(rates), '.1f')} bits per channel "
        f"use at {_where(best, 'pilots', 'users', 'power_db', *_held(results))}"
    )
    for name in [name for name in YARDSTICKS if name in results.references and results.limited][:1]:
        share = ratio_of(rates, results.by_setup(best.but(precoder=name)))
        text += f", which is {number(share.value, '.0%')} of {YARDSTICKS[name]}"
    yield text + "."


def _winners(results: Results, best: Point) -> Iterator[str]:
    if sentences := " ".join(_winner(results, best)):
        yield sentences


def _winner(results: Results, best: Point) -> Iterator[str]:
    points = results.vary(best, "pilots")
    for point in points if len(points) <= 2 else [best]:
        pair = [point.but(precoder=name) for name in results.ranking(point)[:2]]
        if len(pair) == 2:
            first, second = (label(each.precoder) for each in pair)
            lead = _lead(results, pair[0], pair[1], measure=results.objective)
            start = f"At {_where(point, 'pilots', *_held(results))}, averaged over the powers,"
            start += " in weighted rate," * bool(results.settings["weights"])
            if lead.low > 0:
                yield f"{start} {first} is best, {with_interval(lead)} bits ahead of {second}."
            else:
                yield (
                    f"{start} {first} and {second} lead and cannot be told apart: "
                    f"they differ by {with_interval(lead)} bits."
                )


def _speed(results: Results, best: Point) -> Iterator[str]:
    def seconds(name: str) -> float:
        points = results.vary(best.but(precoder=name), "power_db")
        return sum(results.means[point]["seconds"] for point in points) / len(points)

    rates = {name: results.over_powers(best.but(precoder=name)).mean() for name in results.limited}
    near = [name for name in rates if rates[name] >= NEAR_BEST_SHARE * rates[best.precoder]]
    if len(near) > 1:
        quickest, *_, slowest = sorted(near, key=seconds)
        yield (
            f"Of the precoders within {1 - NEAR_BEST_SHARE:.0%} of the best rate at "
            f"{_where(best, 'pilots')}, {label(quickest)} takes the least time, "
            f"{1e3 * seconds(quickest):.2g} ms per realization, and {label(slowest)} the most, "
            f"{1e3 * seconds(slowest):.2g} ms."
        )


def _falling(results: Results, best: Point) -> Iterator[str]:
    for name in results.limited:
        top = best.but(precoder=name)
        peak = max(results.vary(top, "power_db"), key=lambda at: results.means[at]["sum_rate"])
        loss = mean_of(results.by_setup(peak) - results.by_setup(top))
        if loss.low > 0:
            yield (
                f"More power harms {label(name)} at {_where(top, 'pilots')}: its rate peaks at "
                f"{_where(peak, 'power_db')} and is {with_interval(loss)} bits lower at "
                f"{_where(top, 'power_db')}."
            )


def _fairness(results: Results, best: Point) -> Iterator[str]:
    row = results.means[best]
    if best.users > 1:
        yield (
            f"At {_where(best, 'pilots', 'power_db')}, {label(best.precoder)} serves "
            f"{row['served_users']:.1f} of the {best.users} users, with a fairness index of "
            f"{with_interval(Interval(row['fairness'], row['fairness_ci95']), '.3f')}."
        )


def _stages(results: Results, best: Point) -> Iterator[str]:
    for key in ("pilot_design", "estimator", "power_limit", "utility"):
        ranked = sorted(results.vary(best, key), key=lambda at: -results.over_powers(at).mean())
        if len(ranked) > 1 and results.limited:
            first, second = (_where(point, key) for point in ranked[:2])
            lead = _lead(results, ranked[0], ranked[1])
            yield (
                f"With {first}, {label(best.precoder)} has {_comparison(lead, 'with')} {second}"
                f"{', the next best' * (len(ranked) > 2)} ({_where(best, 'pilots')}, averaged over "
                "the powers)."
            )


def _feedback(results: Results, best: Point) -> Iterator[str]:
    points = [point for point in results.vary(best, "feedback") if point.feedback_bits]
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
    rate = with_interval(mean_of(results.by_setup(top)), ".1f")
    text = (
        f"With {_where(top, 'feedback_bits', 'pilots', 'power_db')}, {label(top.precoder)} on "
        f"{_where(top, 'feedback')} reaches {rate} bits per channel use"
    )
    others = [at for at in results.vary(top, "feedback") if at.feedback_bits and at != top]
    if rival := max(others, key=lambda point: results.means[point]["sum_rate"], default=None):
        lead = mean_of(results.by_setup(top) - results.by_setup(rival))
        text += f": {_comparison(lead)} {_where(rival, 'feedback')}"
    yield text + "."
    if "analog" in results.values["feedback"]:
        bits = bits_needed(results, top)
        outcome = f"needs {bits} bits for" if bits else "never reaches"
        yield f"That scheme {outcome} {SHARE:.0%} of the analog link's rate."


def _network(results: Results) -> Iterator[str]:
    for point in results.vary(results.best, "pilots"):
        theirs = network.network_rates(point)
        ours: dict[str, dict[int, Interval]] = {}
        for at in results.vary(point, "feedback", "feedback_bits"):
            if at.feedback_bits and at.feedback_bits in theirs:
                ours.setdefault(at.feedback, {})[at.feedback_bits] = mean_of(results.by_setup(at))
        if not ours:
            continue
        scheme = max(ours, key=lambda name: sum(rate.value for rate in ours[name].values()))
        sides: dict[str, list[str]] = {}
        for bits, rate in ours[scheme].items():
            is_tied = rate.low <= theirs[bits] <= rate.high
            side = (
                "within the interval"
                if is_tied
                else "above"
                if rate.low > theirs[bits]
                else "below"
            )
            sides.setdefault(side, []).append(str(bits))
        said = "; ".join(f"{side} at {', '.join(bits)} bits" for side, bits in sides.items())
        yield (
            f"Against the network of {network.CREDIT} at {_where(point, 'pilots')}, "
            f"{label(point.precoder)} on {setting('feedback', scheme)} is {said}."
        )


def _edge(results: Results, best: Point) -> Iterator[str]:
    if results.values["utility"] != ["sum_rate"]:
        rows = {at: results.means[at] for at in results.vary(best, "utility")}
        rates = (
            f"{with_interval(Interval(row['user_rate_p5'], row['user_rate_p5_ci95']))} bits with "
            f"{_where(at, 'utility')}"
            for at, row in rows.items()
        )
        yield f"At {_where(best, 'power_db')}, the 5th-percentile user gets {' and '.join(rates)}."


def _exceptions(results: Results, best: Point) -> Iterator[str]:
    """Where another precoder beats the one that is best on average."""
    for name in results.limited:
        powers = [
            f"{at.power_db:g}"
            for at in results.vary(best, "power_db")
            if mean_of(results.by_setup(at.but(precoder=name)) - results.by_setup(at)).low > 0
        ]
        if powers:
            yield (
                f"{label(name)} is ahead of {label(best.precoder)}, beyond the interval, at "
                f"{_where(best, 'pilots')} and {', '.join(powers)}\xa0dB."
            )


def _held_out(results: Results, best: Point) -> Iterator[str]:
    rivals = {
        "held_out_one_covariance": "one sample covariance for all users",
        "gaussian": "Gaussian draws whose covariances are known",
    }
    point = best.but(evaluation="held_out")
    for evaluation, rival in rivals.items():
        if results.limited and {"held_out", evaluation} <= set(results.values["evaluation"]):
            lead = _lead(results, point, best.but(evaluation=evaluation))
            yield (
                f"On held-out channels, the mixture gives {_comparison(lead)} {rival} "
                f"({label(best.precoder)}, {_where(best, 'pilots')}, averaged over the powers)."
            )


def _sweeps(results: Results, best: Point) -> Iterator[str]:
    for key, other in (("users", "pilots"), ("pilots", "users")):
        points = results.vary(best, key)
        if len(points) > 2:
            rates = (f"{results.means[at]['sum_rate']:.1f} at {_where(at, key)}" for at in points)
            yield (
                f"Over the number of {key}, at {_where(best, other, 'power_db')}, the rate of "
                f"{label(best.precoder)} is {', '.join(rates)}."
            )


def _paper(results: Results) -> Iterator[str]:
    variants = published.variants(results)
    for variant in variants:
        which = f" ({_where(variant, *published.VARIANT_COLUMNS)})" * (len(variants) > 1)
        deviation = published.overall_deviation(results, variant)
        if not deviation["points"]:
            yield f"No point of this study is on the published curves{which}."
            continue
        mean = Interval(deviation["mean_absolute_relative_deviation"], deviation["ci95"])
        yield (
            f"The rates deviate from the published ones by {with_interval(mean, '.1%')} on "
            f"average over {deviation['points']} points{which}."
        )
    verdicts = {row["claim"]: row["verdict"] for row in claims.check_claims(results, variants[0])}
    for verdict in ("reproduced", "not reproduced", "inconclusive"):
        if named := [claim for claim in verdicts if verdicts[claim] == verdict]:
            yield f"The paper's claims, {verdict}: {'; '.join(f'“{claim}”' for claim in named)}."


def _caveats(results: Results) -> Iterator[str]:
    bank = results.provenance["bank"]
    if results.origin["source"].startswith("synthetic"):
        yield "These channels are synthetic, from the built-in generator."
    if bank.get("dropped_samples"):
        yield f"Invalid samples dropped from the input: {bank['dropped_samples']}."
    if bank.get("converged") is False:
        yield f"The bank's fit stopped after {bank['iterations']} steps, short of its tolerance."
