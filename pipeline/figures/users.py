"""How the rate is spread over the users."""

from collections.abc import Iterator

from pipeline.figures.chart import Axis, Chart, Curve, band
from pipeline.figures.slices import Slices

USER_RATE = "A user's rate (bits per channel use)"


def user_charts(slices: Slices) -> Iterator[Chart]:
    point = slices.reference
    curves = []
    for name, rows in slices.results.by_precoder("rate_quantiles", point).items():
        curves.append(Curve(name, slices.looks[name], rows.rate, rows["quantile"]))
    yield Chart(
        "rate_distribution",
        "The distribution of a user's rate. A curve's height at 0 is the share left unserved.",
        Axis("rate", USER_RATE),
        Axis("probability", "Cumulative probability", limits=(0, 1)),
        curves,
        slices.conditions(point),
    )
    if point.users == 1:
        return
    caption = "Jain's index of each realization: 1 for equal rates, and 1/K if one user has it all."
    yield slices.sweep("fairness", caption, y=Axis("fairness", "Fairness index", limits=(0, 1.04)))
    served = Axis("served_users", "Users served", limits=(0, 1.04 * point.users))
    yield slices.sweep("served_users", "Users with more than 1% of the power.", y=served)


def weight_charts(slices: Slices) -> Iterator[Chart]:
    weights = slices.results.settings["weights"]
    if not weights:
        return
    y = Axis("weighted_sum_rate", "Weighted sum rate (bits per channel use)", limits=(0, None))
    yield slices.sweep("weighted_sum_rate", "The sum of the rates times their weights.", y=y)
    curves = []
    for name, rows in slices.results.by_precoder("user_rates", slices.reference).items():
        curves.append(
            Curve(name, slices.looks[name], rows.user, rows.rate, band(rows.rate, rows.ci95))
        )
    yield Chart(
        "user_rates",
        f"Each user's mean rate, with the weights {', '.join(f'{w:g}' for w in weights)}.",
        Axis("user", "User"),
        Axis("rate", USER_RATE, limits=(0, None)),
        curves,
        slices.conditions(slices.reference),
        "points",
    )
