"""How the rate is spread over the users."""

from collections.abc import Iterator
from dataclasses import replace

from pipeline.figures.chart import Axis, Chart
from pipeline.figures.slices import Slices

USER_RATE = Axis("rate", "A user's rate (bits per channel use)")


def user_charts(slices: Slices) -> Iterator[Chart]:
    """Yield the distribution of a user's rate, the fairness and the number of users served."""
    point = slices.best
    table = slices.results.rows_at("rate_quantiles", point).rename(
        columns={"quantile": "probability"}
    )
    caption = "The distribution of a user's rate. A curve's height at 0 is the share left unserved."
    y = Axis("probability", "Cumulative probability", limits=(0, 1))
    yield slices.from_table("rate_distribution", caption, table, USER_RATE, y)
    if slices.results.grid["receive_antennas"] > 1:
        streams = Axis("served_streams", "Streams served", limits=(0, None))
        yield slices.chart("served_streams", "Streams with more than 1% of the power.", y=streams)
    if point.users == 1:
        return
    caption = "Jain's index of each realization: 1 for equal rates, and 1/K if one user has it all."
    yield slices.chart("fairness", caption, y=Axis("fairness", "Fairness index", limits=(0, 1.04)))
    served = Axis("served_users", "Users served", limits=(0, 1.04 * point.users))
    yield slices.chart("served_users", "Users with more than 1% of the power.", y=served)


def weight_charts(slices: Slices) -> Iterator[Chart]:
    """Yield the weighted sum rate and each user's rate, if the users have weights."""
    weights = slices.results.settings["weights"]
    if not weights:
        return
    y = Axis("weighted_sum_rate", "Weighted sum rate (bits per channel use)", limits=(0, None))
    yield slices.chart("weighted_sum_rate", "The sum of the rates times their weights.", y=y)
    table = slices.results.rows_at("user_rates", slices.best).rename(columns={"ci95": "rate_ci95"})
    caption = f"Each user's mean rate, with the weights {', '.join(f'{w:g}' for w in weights)}."
    axes = Axis("user", "User"), replace(USER_RATE, limits=(0, None))
    yield replace(slices.from_table("user_rates", caption, table, *axes), kind="points")
