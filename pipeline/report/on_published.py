"""Findings that set a scenario beside published results."""

from collections.abc import Iterator

from pipeline.report.wording import label, setting, where, with_interval
from pipeline.reproduction import claims, network, published
from pipeline.results.intervals import Interval
from pipeline.results.lookup import Results


def against_the_paper(results: Results) -> Iterator[str]:
    variants = published.variants(results)
    for variant in variants:
        which = f" ({where(variant, *published.VARIANT_COLUMNS)})" * (len(variants) > 1)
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


def against_the_network(results: Results) -> Iterator[str]:
    for point in results.vary(results.best, "pilots"):
        theirs = network.network_rates(point)
        ours: dict[str, dict[int, Interval]] = {}
        for at in results.vary(point, "feedback", "feedback_bits"):
            if at.feedback_bits and at.feedback_bits in theirs:
                ours.setdefault(at.feedback, {})[at.feedback_bits] = results.interval(at)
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
            f"Against the network of {network.CREDIT} at {where(point, 'pilots')}, "
            f"{label(point.precoder)} on {setting('feedback', scheme)} is {said}."
        )
