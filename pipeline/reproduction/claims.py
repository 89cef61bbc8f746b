"""The paper's claims, each as checks of a confidence interval against a stated range."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf, isnan, nan
from typing import Any

from pipeline.reproduction.published import VARIANT_COLUMNS, slope, variant_columns
from pipeline.results.csv_files import Row
from pipeline.results.intervals import Interval, mean_of, ratio_of
from pipeline.results.lookup import Results
from pipeline.results.points import Point

COLUMNS = ("claim", "verdict", "check", "criterion", "value", "ci95", "outcome", *VARIANT_COLUMNS)
PILOTS = (4, 8)
POWERS_DB = range(5, 41, 5)

Measure = Callable[[Results, Point], Interval]


@dataclass(frozen=True)
class Check:
    """One test of a claim of the paper, at one precoder, number of pilots and power.

    It holds if the whole interval that `measure` gives there lies between `above` and `below`.
    """

    name: str
    measure: Measure
    precoder: str
    pilots: int
    above: float = -inf
    below: float = inf
    power_db: float = 40

    @property
    def criterion(self) -> str:
        """The limits in words, such as "above 3 and below 5"."""
        limits = {"above": self.above, "below": self.below}
        return " and ".join(f"{side} {x:g}" for side, x in limits.items() if abs(x) < inf)

    def run(self, results: Results, variant: Point) -> Row:
        """Return the check's cells of claims.csv, for the pilots and evaluation of `variant`."""
        point = variant.but(precoder=self.precoder, pilots=self.pilots, power_db=self.power_db)
        try:
            interval = self.measure(results, point)
        except KeyError:  # the study lacks a point
            interval = Interval(nan, nan)
        if isnan(interval.value):
            outcome = "not tested"
        elif self.above < interval.low and interval.high < self.below:
            outcome = "holds"
        elif interval.high <= self.above or self.below <= interval.low:
            outcome = "fails"
        else:
            outcome = "undecided"
        described = {"check": f"{self.name}, T = {self.pilots}", "criterion": self.criterion}
        return described | interval._asdict() | {"outcome": outcome}


def _ratio(measure: str, **other: Any) -> Measure:
    """Return a measure's ratio to its value at the point with these `other` settings."""
    return lambda results, point: ratio_of(
        results.by_setup(point, measure), results.by_setup(point.but(**other), measure)
    )


def _slope(results: Results, point: Point) -> Interval:
    return mean_of(slope(results, point))


def _served(results: Results, point: Point) -> Interval:
    return mean_of(results.by_setup(point, "served_users"))


def _lead(results: Results, point: Point) -> Interval:
    return results.lead(point, point.but(precoder="awamse"))


def _speed_checks(precoder: str) -> list[Check]:
    name, slowness = "its CPU time over AWAMSE's at 40 dB", _ratio("seconds", precoder="awamse")
    return [Check(name, slowness, precoder, pilots, above=8) for pilots in PILOTS]


_SLOPE = "bits per dB from 35 to 40 dB"
_GROWTH = "rate at 40 dB over that at 20 dB"
_TRUE, _ESTIMATED = (_ratio(rate, power_db=20) for rate in ("sum_rate", "estimated_sum_rate"))
CLAIMS = {
    "IWMMSE collapses at high power while its estimated rate soars": [
        *(Check(f"true {_GROWTH}", _TRUE, "iwmmse", t, below=0.8) for t in PILOTS),
        *(Check(f"estimated {_GROWTH}", _ESTIMATED, "iwmmse", t, above=1.5) for t in PILOTS),
    ],
    "MMSE saturates at T = 4": [Check(_SLOPE, _slope, "mmse", 4, below=0.1)],
    # One stream without interference gains a third of a bit per dB.
    "AWAMSE keeps growing": [Check(_SLOPE, _slope, "awamse", t, above=0.33) for t in PILOTS],
    "About T users are served": [
        Check(f"users that {name.upper()} serves at 40 dB", _served, name, 4, above=3, below=5)
        for name in ("awamse", "siwmmse")
    ],
    "SIWMMSE beats AWAMSE": [
        Check(f"its lead in bits at {power} dB", _lead, "siwmmse", t, above=0, power_db=power)
        for t in PILOTS
        for power in POWERS_DB
    ],
    "AWAMSE is ten times faster than SIWMMSE": _speed_checks("siwmmse"),
}
# The classic form of SIWMMSE is slow to run, so studies seldom hold it.
CLASSIC_CLAIMS = {
    "AWAMSE is ten times faster than SIWMMSE with bisection": _speed_checks("siwmmse_bisection")
}


def check_claims(results: Results, variant: Point) -> Iterator[Row]:
    """Yield a row of claims.csv for each check, with its claim's verdict."""
    claims = CLAIMS | (CLASSIC_CLAIMS if "siwmmse_bisection" in results.precoders else {})
    for claim, checks in claims.items():
        rows = [check.run(results, variant) for check in checks]
        verdict = _verdict({row["outcome"] for row in rows})
        for row in rows:
            yield {"claim": claim, "verdict": verdict} | row | variant_columns(variant)


def _verdict(outcomes: set[str]) -> str:
    if "fails" in outcomes:
        return "not reproduced"
    if outcomes == {"holds"}:
        return "reproduced"
    return "not tested" if outcomes == {"not tested"} else "inconclusive"
