"""The paper's five figures, as far as a study holds their precoders."""

from collections.abc import Iterator
from dataclasses import replace

from pipeline.figures.chart import Axis, Chart, Curve
from pipeline.figures.curves import SUM_RATE
from pipeline.figures.slices import Slices
from pipeline.results.csv_files import Row

BESIDE_AWAMSE = {
    "paper_3_sum_rate": ("perfect_csi", "awamse", "iwmmse", "mmse"),
    "paper_4_awamse_siwmmse": ("awamse", "siwmmse"),
}


def paper_charts(slices: Slices) -> Iterator[Chart]:
    """Yield each of the paper's figures whose precoders the study has."""
    results, point = slices.results, slices.best
    if 40 in results.values["power_db"]:
        point = point.but(power_db=40.0)
    instance = dict(list(results.rows_at("instance", point).groupby("precoder")))
    held = [*slices.conditions(point), "one realization"]

    for number, name in ((1, "iwmmse"), (2, "awamse")):
        if name in instance:
            yield _before_and_after(slices, number, dict(instance[name].iloc[0]), held)
    for number, (figure, wanted) in enumerate(BESIDE_AWAMSE.items(), start=3):
        names = [name for name in wanted if name in results.precoders]
        if "awamse" in names and len(names) > 1:
            caption = f"The paper's figure {number}: sum rate over power."
            yield slices.chart(
                figure, caption, precoder=names, dashed="pilots", pilots=slices.pilots
            )
    users = range(1, point.users + 1)
    shares = [
        Curve(name, slices.looks[name], users, 100 * instance[name].power_share)
        for name in ("awamse", "siwmmse")
        if name in instance
    ]
    if shares:
        caption = "The paper's figure 5: each user's share of the power in one realization."
        axes = Axis("user", "User"), Axis("power_percent", "Share of the power (%)")
        yield Chart("paper_5_power_shares", caption, *axes, shares, held, "bars")


def _before_and_after(slices: Slices, number: int, row: Row, held: list[str]) -> Chart:
    name = row["precoder"]
    look = slices.looks[name]
    start = replace(slices.looks["mmse"], label="MMSE (start)")
    curves = [
        Curve("start", start, [0, 1], [row["start_estimated_sum_rate"], row["start_sum_rate"]]),
        Curve(name, look, [0, 1], [row["estimated_sum_rate"], row["sum_rate"]]),
    ]
    caption = (
        f"The paper's figure {number}: the estimated and the true sum rate of one realization, "
        f"before and after {look.label} optimises it."
    )
    x = Axis("channels", "", categories=("On the estimates", "On the true channels"))
    return Chart(f"paper_{number}_{name}", caption, x, SUM_RATE, curves, held, "bars")
