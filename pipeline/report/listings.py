"""The tables of the report, as text for its cells."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, nan

from pipeline.report.wording import (
    MISSING,
    held_settings,
    label,
    number,
    setting,
    unbroken,
    where,
    with_interval,
)
from pipeline.reproduction import claims, published
from pipeline.results.budgets import report_sizes, savings
from pipeline.results.csv_files import Row
from pipeline.results.intervals import Interval
from pipeline.results.lookup import Results
from pipeline.results.points import Point

MAX_ROWS = 150
MAX_POWERS = 12


@dataclass(frozen=True)
class Table:
    """A table of text. Its first `names` columns hold words, and the others numbers."""

    title: str
    note: str
    header: list[str]
    rows: list[list[str]]
    names: int = 1


def scenario_tables(results: Results, is_published: bool) -> Iterator[Table]:
    """Yield the tables among a scenario's details."""
    if is_published:
        variant = published.variants(results)[0]
        tables = (_claims(results, variant), _points(results, variant), _slopes(results, variant))
        yield from (table for table in tables if table.rows)
    yield from _equal_sgcs(results)
    yield _sum_rates(results)
    if len(results.limited) > 1:
        yield _differences(results)
    yield _costs(results)


def summary_table(rows: list[Row]) -> Table:
    """Return the rows of published_summary.csv as a table."""

    def cells(row: Row) -> list[str]:
        mean = Interval(row["mean_absolute_relative_deviation"], row["ci95"])
        return [
            row["scenario"],
            ", ".join(setting(key, row[key]) for key in published.VARIANT_COLUMNS),
            with_interval(mean, ".1%") if row["points"] else MISSING,
            number(row["largest_absolute_relative_deviation"], ".0%"),
            str(row["points"]),
            f"{row['claims_reproduced']} of {row['claims_tested']}",
        ]

    header = ["Scenario", "Set-up", "Mean deviation", "Largest", "Points", "Claims reproduced"]
    note = "Absolute deviations, relative to the published rates. The closest comes first."
    return Table("Against the paper", note, header, [cells(row) for row in rows], 2)


def _powers(results: Results) -> list[float]:
    """Return the powers, thinned from the highest if there are too many for a row."""
    powers = results.values["power_db"]
    return sorted(powers[:: -ceil(len(powers) / MAX_POWERS)])


def _sum_rates(results: Results) -> Table:
    varied = [key for key in Point._fields[1:-1] if results.is_swept(key)]
    starts = results.vary(results.reference, *varied, "precoder")
    powers, rows = _powers(results), []
    for start in starts[:MAX_ROWS]:
        rates = (with_interval(results.interval(start.but(power_db=p))) for p in powers)
        rows.append([label(start.precoder), *(where(start, k) or MISSING for k in varied), *rates])
    names = ["Precoder", *(key.replace("_", " ").capitalize() for key in varied)]
    note = "In bits per channel use."
    if len(rows) * len(powers) < len(results.means):
        note += " This is an excerpt of sum_rates.csv."
    header = [*names, *(setting("power_db", power) for power in powers)]
    return Table("Sum rates", note, header, rows, len(names))


def _equal_sgcs(results: Results) -> Iterator[Table]:
    baseline, saved = savings(results, results.best)
    if not saved:
        return
    rows = []
    for bits, point in report_sizes(results, results.best.but(feedback=baseline)).items():
        cells = [str(bits), with_interval(results.interval(point, "sgcs"), ".3f")]
        for by_bits in saved.values():
            saving = by_bits.get(bits, Interval(nan, nan))
            cells += [number(bits * (1 - saving.value), ".0f"), with_interval(saving, ".0%")]
        rows.append(cells)
    header = [f"Bits of {setting('feedback', baseline)}", "SGCS"]
    header += [text for name in saved for text in (f"Bits of {setting('feedback', name)}", "Saved")]
    note = "Interpolated between the budgets that were run, and empty beyond them."
    yield Table("Bits for the same SGCS", note, header, rows, 0)


def _differences(results: Results) -> Table:
    best, powers = results.best, _powers(results)
    points, rows = [best.but(power_db=power) for power in powers], []
    for name in results.ranking(best)[1:]:
        leads = (results.lead(at.but(precoder=name), at) for at in points)
        rows.append([label(name), *(with_interval(lead, "+.2f") for lead in leads)])
    note = (
        f"Each precoder's sum rate less that of {label(best.precoder)}, paired by setup, at "
        f"{held_settings(results, best, 'power_db')}."
    )
    header = ["Precoder", *(setting("power_db", power) for power in powers)]
    return Table("Paired differences", note, header, rows)


def _costs(results: Results) -> Table:
    def cells(point: Point) -> dict[str, str]:
        row = results.means[point]
        return {
            "Precoder": label(point.precoder),
            "CPU time (ms)": with_interval(results.interval(point, "seconds").times(1e3), ".3f"),
            "Updates": f"{row['iterations']:.1f}",
            "Converged": f"{row['converged']:.0%}",
            "Users served": f"{row['served_users']:.1f}",
            "Fairness": with_interval(results.interval(point, "fairness"), ".3f"),
            "5th-percentile rate": number(row["user_rate_p5"]),
        }

    rows = [cells(point) for point in results.vary(results.reference, "precoder")]
    note = f"Per realization, at {held_settings(results, results.reference)}."
    return Table("Cost and fairness", note, [*rows[0]], [[*row.values()] for row in rows])


def _claims(results: Results, variant: Point) -> Table:
    rows, previous = [], None
    for row in claims.check_claims(results, variant):
        claim = [row["claim"], row["verdict"]] if row["claim"] != previous else ["", ""]
        measured = with_interval(Interval(row["value"], row["ci95"]))
        cells = [*claim, row["check"], row["criterion"], row["outcome"], measured]
        rows.append([unbroken(cell) for cell in cells])
        previous = row["claim"]
    header = ["Claim", "Verdict", "Check", "Criterion", "Outcome", "Measured"]
    note = (
        "A check holds if its whole interval meets the criterion, and fails if none of it does. "
        f"With {where(variant, *published.VARIANT_COLUMNS)}."
    )
    return Table("The paper's claims", note, header, rows, 5)


def _curve_name(row: Row) -> str:
    pilots = f", {setting('pilots', row['pilots'])}" if row["pilots"] else ""
    return label(row["precoder"]) + pilots


def _points(results: Results, variant: Point) -> Table:
    curves: dict[str, dict[str, str]] = {}
    for row in published.compare_points(results, variant):
        deviation = number(row["relative_deviation"], "+.1%")
        cell = f"{row['sum_rate']:.2f} / {row['published']:.2f}\n{deviation}"
        curves.setdefault(_curve_name(row), {})[setting("power_db", row["power_db"])] = cell
    note = f"This study / published by {published.CREDIT}, and the deviation."
    rows = [[name, *cells.values()] for name, cells in curves.items()]
    return Table("Published rates", note, ["Curve", *next(iter(curves.values()), ())], rows)


def _slopes(results: Results, variant: Point) -> Table:
    rows = []
    for row in published.compare_slopes(results, variant):
        ours = with_interval(Interval(row["slope"], row["ci95"]))
        rows.append([_curve_name(row), ours, number(row["published"]), number(row["stated"])])
    header = ["Curve", "This study", "Published curve", "The paper's text"]
    return Table("Slopes", "In bits per dB, from 35 to 40 dB.", header, rows)
