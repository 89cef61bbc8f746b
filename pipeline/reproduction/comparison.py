"""The tables that set a scenario's results beside the paper's, as CSV."""

from collections.abc import Iterable
from math import inf

from pipeline.reproduction import claims, published
from pipeline.results.csv_files import Row, as_csv
from pipeline.results.lookup import Results

_COMPARISONS = {
    "published": (published.POINT_COLUMNS, published.compare_points),
    "published_slopes": (published.SLOPE_COLUMNS, published.compare_slopes),
    "claims": (claims.COLUMNS, claims.check_claims),
}
SUMMARY_COLUMNS = (
    *("scenario", *published.VARIANT_COLUMNS, *published.DEVIATION_COLUMNS),
    *("claims_reproduced", "claims_tested"),
)


def paper_csv(results: Results, table: str) -> str:
    """Return the text of the table `published`, `published_slopes` or `claims`."""
    columns, compare = _COMPARISONS[table]
    rows = (row for each in published.variants(results) for row in compare(results, each))
    return as_csv(columns, (row | results.origin for row in rows))


def summary_rows(results: Results) -> list[Row]:
    """Return how close a scenario comes to the paper, for each pilot design and evaluation."""
    rows = []
    for variant in published.variants(results):
        checks = claims.check_claims(results, variant)
        verdicts = list({row["claim"]: row["verdict"] for row in checks}.values())
        counts = {
            "claims_reproduced": verdicts.count("reproduced"),
            "claims_tested": len(verdicts) - verdicts.count("not tested"),
        }
        names = {"scenario": results.folder.name} | published.variant_columns(variant)
        rows.append(names | published.overall_deviation(results, variant) | counts | results.origin)
    return rows


def closest_first(rows: Iterable[Row]) -> list[Row]:
    """Sort such rows by their deviation. Those with fewer points come after the complete ones."""
    key = "mean_absolute_relative_deviation"
    return sorted(rows, key=lambda row: (-row["points"], row[key] if row["points"] else inf))
