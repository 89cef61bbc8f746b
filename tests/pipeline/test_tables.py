"""Chunks and tables: their statistics, their formats, and what is refused."""

import json
import re
import shutil
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from channel_models.bank import read_bank, write_bank
from channel_models.errors import InputError
from pipeline.jobs.tabulation import tabulate
from pipeline.locations import HOME
from pipeline.planning.plan import split_setups
from pipeline.results.chunks import BINS_PER_BIT, RATE_BINS, read_chunk, write_chunk
from pipeline.results.csv_files import COLUMNS, ORIGIN_COLUMNS, read_table
from pipeline.results.summary import QUANTILES, quantiles, summarise

VERSION_1 = Path(__file__).with_name("version_1") / "results" / "tiny"


def test_means_and_intervals_are_those_of_the_setups(reference):
    tables = reference.tables()
    assert len(tables["sum_rates"]) == 4
    for row in tables["sum_rates"]:

        def rows(table, point=(row["precoder"], row["power_db"])):
            return [r for r in tables[table] if (r["precoder"], r["power_db"]) == point]

        for name, interval in (("sum_rate", "ci95"), ("bound", "bound_ci95")):
            values = [setup[name] for setup in rows("setup_rates")]
            low, high = stats.ttest_1samp(values, 0).confidence_interval()
            assert (row[name] - row[interval], row[name] + row[interval]) == pytest.approx(
                (low, high)
            )
        assert sum(user["rate"] for user in rows("user_rates")) == pytest.approx(row["sum_rate"])
        assert 0 <= row["user_rate_p5"] < row["sum_rate"] / 3
        assert row["fairness"] < row["long_term_fairness"] < 1
        users = rows("instance")
        assert sum(user["rate"] for user in users) == pytest.approx(users[0]["sum_rate"])


def test_quantiles_are_within_one_bin():
    rates = np.random.default_rng(0).exponential(3, 1001) * (np.arange(1001) > 300)
    counts = np.bincount((rates * BINS_PER_BIT).astype(int), minlength=RATE_BINS)
    shortfall = np.quantile(rates, QUANTILES, method="inverted_cdf") - quantiles(counts)
    assert shortfall.min() >= 0 and shortfall.max() < 1 / BINS_PER_BIT


def test_quantiles_reach_as_far_as_the_chunks_histogram(stored):
    chunk = read_chunk(next(stored.glob("chunks/*/*.h5")))
    powers, users = chunk.user_means.shape[1:3]
    counts = np.zeros((powers, 2 * RATE_BINS), int)
    counts[:, 100 * BINS_PER_BIT] = 1
    facts = {"bits_used": [None] * powers, "scaled_to_limit": False}
    chunk = replace(chunk, histogram=counts, provenance=facts)
    rows = summarise([chunk], [0.0] * powers, [1.0] * users)
    assert {row["rate"] for table, row in rows if table == "rate_quantiles"} == {100}


def gather(study, chunks, **changes):
    folder = study.path / "results" / "small"
    options = json.loads((folder / "provenance.json").read_text())["settings"]["evaluation"] | {
        "precoders": [chunks[0].parent.name.partition("-")[0]]
    }
    tables = {name: folder / f"{name}.csv" for name in COLUMNS}
    tabulate(folder / "bank.h5", chunks, folder / "provenance.json", options | changes, **tables)


def test_the_weighted_sum_rate_uses_the_weights(finished):
    gather(finished, finished.chunks("awamse"), weights=[2, 1, 0.5])
    tables = finished.tables()
    first, second, third = (user["rate"] for user in tables["user_rates"][:3])
    expected = 2 * first + second + third / 2
    assert tables["sum_rates"][0]["weighted_sum_rate"] == pytest.approx(expected)


def test_no_chunk_is_missed_doubled_or_mixed_up(finished, reference):
    awamse, siwmmse = finished.chunks()
    with pytest.raises(InputError, match="holds 4 of 8 setups"):
        gather(finished, [awamse], setups=8)
    with pytest.raises(InputError, match="does not continue this series at setup 4"):
        gather(finished, [awamse, awamse], setups=8)
    shutil.copy(awamse, siwmmse)
    with pytest.raises(InputError, match="belongs to another series"):
        gather(finished, [siwmmse])
    path = finished.path / "results" / "small" / "bank.h5"
    bank = read_bank(path)
    write_bank(path, replace(bank, covariances=bank.covariances.conj()))
    with pytest.raises(InputError, match="comes from another bank"):
        gather(finished, [awamse])
    assert finished.tables() == reference.tables()


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(VERSION_1, tmp_path / "stored")


def test_an_altered_chunk_or_a_nan_is_refused(stored):
    path = next(stored.glob("chunks/*/*.h5"))
    chunk = read_chunk(path)
    with h5py.File(path, "r+") as file:
        file["means"][0, 0, 0] += 1
    with pytest.raises(InputError, match="0-2.h5: is damaged"):
        read_chunk(path)
    chunk.means[0, 0, 0] = np.nan
    write_chunk(path, chunk)
    with pytest.raises(InputError, match="0-2.h5: holds values that are not finite"):
        read_chunk(path)


@pytest.mark.parametrize("name", ["sum_rates.csv", "provenance.json"])
def test_a_truncated_table_is_refused(stored, name):
    (stored / name).write_bytes((stored / name).read_bytes()[:-3])
    with pytest.raises(InputError, match=f"{name}: is .*damaged"):
        read_table(stored / "sum_rates.csv")


def test_the_docs_name_every_column():
    text = (HOME / "docs" / "results.md").read_text(encoding="utf-8")
    common, *sections = re.split(r"### (\w+)\.csv", text)
    described = dict(zip(sections[::2], sections[1::2], strict=True))
    for table, columns in COLUMNS.items():
        for column in (*columns, *ORIGIN_COLUMNS):
            name = column.removesuffix("_ci95")
            assert f"`{name}`" in common + described["sum_rates"] + described[table], (table, name)


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 30), st.integers(1, 12), st.lists(st.tuples(*[st.integers(0, 35)] * 2)))
def test_chunks_cover_each_setup_once_and_stay_the_same_once_finished(setups, per_job, finished):
    ranges = list(split_setups(setups, per_job, finished))
    assert (ranges[0][0], ranges[-1][1]) == (0, setups)
    assert all(left[1] == right[0] for left, right in pairwise(ranges))
    assert all(0 < b - a <= per_job or (a, b) in finished for a, b in ranges)
    assert list(split_setups(setups, per_job, finished + ranges)) == ranges
