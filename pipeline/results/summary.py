"""From the chunks of one series to table rows, one setup at a time."""

from collections.abc import Container, Iterable, Iterator
from typing import Any

import numpy as np

from pipeline.results.chunks import BINS_PER_BIT, INSTANCE_MEASURES, MEASURES, Chunk
from pipeline.results.csv_files import COLUMNS, Row
from pipeline.results.intervals import jain_index, percentile_of, student_95

QUANTILES = np.arange(1, 100) / 100
_MEASURES = (*MEASURES, "weighted_sum_rate")
_TRACED = ("expected_sum_rate", "bound")


class Mean:
    """A running mean and variance over setups, by Welford's method.

    It is fed one setup at a time, so that the result cannot depend on how they were cut into jobs.
    """

    def __init__(self) -> None:
        self.count = 0
        self.mean: Any = 0.0
        self._squares: Any = 0.0

    def add(self, values: np.ndarray) -> None:
        """Take in the values of one more setup."""
        self.count += 1
        step = values - self.mean
        self.mean = self.mean + step / self.count
        self._squares = self._squares + step * (values - self.mean)

    def ci95(self) -> np.ndarray:
        """Return half the width of Student's 95% confidence interval of the mean."""
        freedom = self.count - 1
        return student_95(freedom) * np.sqrt(self._squares / freedom / self.count)


def summarise(
    chunks: Iterable[Chunk],
    power_db: list[float],
    weights: list[float],
    tables: Container[str] = COLUMNS,
) -> Iterator[tuple[str, Row]]:
    """Yield pairs of a table's name and a row, from chunks in the order of their setups.

    Rows that are costly to make are left out unless their table is among `tables`.
    """
    means, users, convergence = Mean(), Mean(), Mean()
    histogram: Any = 0
    user_rates = []
    for chunk in chunks:
        if means.count == 0:
            yield from _instance_rows(chunk, power_db)
        histogram = histogram + chunk.histogram
        user_rates.append(chunk.user_means[..., 0].astype(np.float32))
        for trace in chunk.convergence:
            convergence.add(trace)
        for measured, by_user in zip(chunk.means, chunk.user_means, strict=True):
            values = np.column_stack([measured, (by_user[..., 0] * weights).sum(axis=-1)])
            for power, row in zip(power_db, values.tolist(), strict=True):
                yield "setup_rates", {"power_db": power, "setup": means.count} | _named(row)
            means.add(values)
            users.add(by_user)

    intervals, user_intervals = means.ci95(), users.ci95()
    for index, power in enumerate(power_db):
        point = {"power_db": power, "setups": means.count}
        errors = _named(intervals[index], "_ci95") | {"ci95": intervals[index, 0]}
        mean_rates = np.concatenate([rates[:, index] for rates in user_rates])
        edge = percentile_of(mean_rates, 0.05)
        facts = {
            "user_rate_p5": edge.value,
            "user_rate_p5_ci95": edge.ci95,
            "long_term_fairness": float(jain_index(mean_rates).mean(dtype=float)),
            "bits_used": chunk.provenance["bits_used"][index],
            "scaled_to_limit": int(chunk.provenance["scaled_to_limit"]),
        }
        yield "sum_rates", point | _named(means.mean[index]) | errors | facts
        if "user_rates" not in tables and "rate_quantiles" not in tables:
            continue
        for user, (rate, share) in enumerate(users.mean[index]):
            own = {"user": user + 1, "weight": weights[user], "rate": rate, "power_share": share}
            yield "user_rates", point | own | {"ci95": user_intervals[index, user, 0]}
        for quantile, rate in zip(QUANTILES, quantiles(histogram[index]), strict=True):
            yield "rate_quantiles", point | {"quantile": quantile, "rate": rate}

    if convergence.count:
        point = {"power_db": power_db[-1], "setups": convergence.count}
        traced = zip(chunk.updates, convergence.mean, convergence.ci95(), strict=True)
        for updates, mean, ci95 in traced:
            rates = _named(mean, names=_TRACED) | _named(ci95, "_ci95", _TRACED)
            yield "convergence", point | {"updates": updates} | rates


def quantiles(counts: np.ndarray) -> np.ndarray:
    """Return the rates at QUANTILES, from a histogram (bins,) of the users' rates.

    Each is the lower edge of its bin, so that unserved users have the rate 0.
    """
    return np.searchsorted(counts.cumsum(), QUANTILES * counts.sum()) / BINS_PER_BIT


def _instance_rows(chunk: Chunk, power_db: list[float]) -> Iterator[tuple[str, Row]]:
    for power, sums, users in zip(
        power_db, chunk.instance[0], chunk.instance_users[0], strict=True
    ):
        point = {"power_db": power} | _named(sums, names=INSTANCE_MEASURES)
        for user, (rate, share) in enumerate(users, start=1):
            yield "instance", point | {"user": user, "rate": rate, "power_share": share}


def _named(values: Iterable[float], suffix: str = "", names: Iterable[str] = _MEASURES) -> Row:
    return {name + suffix: value for name, value in zip(names, values, strict=True)}
