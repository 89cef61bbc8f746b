"""Differences between precoders, paired by setup."""

from collections.abc import Iterator

from pipeline.results.csv_files import Row, as_csv
from pipeline.results.intervals import Interval, mean_of, ratio_of
from pipeline.results.lookup import Results
from pipeline.results.points import Point

COLUMNS = (
    "precoder",
    "baseline",
    *Point._fields[1:],
    "difference",
    "ci95",
    "relative_difference",
    "relative_ci95",
    "expected_difference",
    "expected_ci95",
    "setups_ahead",
    "setups",
)


def differences_csv(results: Results) -> str:
    """Return the text of paired_differences.csv."""
    return as_csv(COLUMNS, (row | results.origin for row in paired_differences(results)))


def paired_differences(results: Results) -> Iterator[Row]:
    """Yield a row for each point and each precoder listed earlier, with the lead over it."""
    for point in results.means:
        for baseline in results.precoders[: results.precoders.index(point.precoder)]:
            pair = (point, point.but(precoder=baseline))
            ours, theirs = (results.by_setup(each) for each in pair)
            expected = [results.by_setup(each, "expected_sum_rate") for each in pair]
            values = (
                point.precoder,
                baseline,
                *point[1:],
                *mean_of(ours - theirs),
                *ratio_of(ours - theirs, theirs),
                *mean_of(expected[0] - expected[1]),
                int((ours > theirs).sum()),
                len(ours),
            )
            yield dict(zip(COLUMNS, values, strict=True))


def lead_over(results: Results, point: Point, rival: Point, measure: str = "sum_rate") -> Interval:
    """Return a measure's lead at a point over a rival, paired by setup and averaged over powers."""
    return mean_of(results.over_powers(point, measure) - results.over_powers(rival, measure))
