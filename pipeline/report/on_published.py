"""Findings that set a scenario beside published results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.report.wording import label, setting, where, with_interval
from pipeline.reproduction import claims, network, published
from pipeline.results.intervals import Interval
from pipeline.results.lookup import Results


def against_the_paper(results: Results) -> Iterator[str]:
    """Yield the mean deviation from the paper's curves, and which of its claims hold."""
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
    """Yield the budgets at which the best scheme is above and below the published network."""
    for point in results.vary(results.best, "pilots"):
        theirs = network.network_rates(point)
        points = results.vary(point, "feedback", "feedback_bits")
        ours = pd.DataFrame(results.means[at] for at in points if at.feedback_bits in theirs)
        if ours.empty:
            continue
        scheme = ours.groupby("feedback", sort=False).sum_rate.sum().idxmax()
        ours = ours[ours.feedback == scheme]
        lead = ours.sum_rate - ours.feedback_bits.map(theirs)
        side = np.select(
            [lead > ours.ci95, lead < -ours.ci95], ["above", "below"], "within the interval"
        )
        sides = ours.feedback_bits.astype(str).groupby(side, sort=False).agg(list)
        said = "; ".join(f"{side} at {', '.join(bits)} bits" for side, bits in sides.items())
        yield (
            f"Against the network of {network.CREDIT} at {where(point, 'pilots')}, "
            f"{label(point.precoder)} on {setting('feedback', scheme)} is {said}."
        )
