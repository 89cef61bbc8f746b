import csv
import io

import numpy as np
import pytest
from scipy import stats

from pipeline.jobs import comparisons as jobs
from pipeline.reproduction import comparison as tables
from pipeline.reproduction.claims import CLAIMS
from pipeline.results.differences import differences_csv
from pipeline.results.intervals import ratio_of


def parsed(text):
    return list(csv.DictReader(io.StringIO(text)))


def verdicts(results):
    return {row["claim"]: row["verdict"] for row in parsed(tables.paper_csv(results, "claims"))}


def scaled(factor, measure="sum_rate", **where):
    def change(point, setups):
        if point.but(**where) == point:
            setups[measure] = setups[measure] * factor

    return change


def test_paired_differences_agree_with_a_paired_t_test(scenario):
    rng = np.random.default_rng(0)
    results = scenario(lambda _, setups: np.add.at(setups["sum_rate"], ..., rng.normal(size=6)))
    rows = parsed(differences_csv(results))
    assert len(rows) == 10 * 16  # pairs of precoders, and points of each
    wanted = {"precoder": "siwmmse", "baseline": "awamse", "pilots": "4", "power_db": "40"}
    (row,) = (row for row in rows if wanted.items() <= row.items())
    ours, theirs = (
        results.by_setup(results.reference.but(precoder=name)) for name in ("siwmmse", "awamse")
    )
    difference, ci95 = float(row["difference"]), float(row["ci95"])
    expected = stats.ttest_rel(ours, theirs).confidence_interval()
    assert (difference - ci95, difference + ci95) == pytest.approx(expected)
    assert float(row["relative_difference"]) == pytest.approx(ours.mean() / theirs.mean() - 1)
    assert row["setups_ahead"] == "6"


def test_the_interval_of_a_ratio_covers_the_truth_95_times_in_100():
    rng = np.random.default_rng(1)
    bottoms = rng.gamma(9, size=(2000, 20))
    tops = 3 * bottoms + rng.normal(0, 4, bottoms.shape)
    covered = [ratio.low < 3 < ratio.high for ratio in map(ratio_of, tops, bottoms)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.015)


def test_the_deviation_is_given_at_each_of_72_points(scenario):
    results = scenario(scaled(1.09, precoder="awamse", pilots=4))
    rows = parsed(tables.paper_csv(results, "published"))
    assert list(rows[0])[:5] == ["precoder", "pilots", "power_db", "sum_rate", "published"]
    by_point = {(row["precoder"], row["pilots"], row["power_db"]): row for row in rows}
    assert len(rows) == len(by_point) == 72
    assert by_point["perfect_csi", "", "40"]["published"] == "113.28"
    assert float(by_point["awamse", "4", "40"]["deviation"]) == pytest.approx(0.09 * 35.17)
    assert float(by_point["awamse", "8", "40"]["deviation"]) == pytest.approx(0, abs=1e-9)

    slopes = parsed(tables.paper_csv(results, "published_slopes"))
    (row,) = (row for row in slopes if (row["precoder"], row["pilots"]) == ("awamse", "4"))
    values = [float(row[key]) for key in ("slope", "published", "stated")]
    assert values == pytest.approx([1.09 * 0.954, 0.954, 1.12])


def test_the_summary_ranks_set_ups_and_signs_do_not_cancel(write, tmp_path):
    def opposite(point, setups):
        scaled(1.2 if point.pilots == 4 else 0.8, pilot_design="dft")(point, setups)
        scaled(1.05, pilot_design="random")(point, setups)

    studies = [
        write(tmp_path / "few_users", users=[3]),
        write(tmp_path / "one_point", precoder=["mmse"], pilots=[4], power_db=[5]),
        write(tmp_path / "designs", opposite, pilot_design=["dft", "random"]),
    ]
    provenances = [results.folder / "provenance.json" for results in studies]
    jobs.summarise_published(provenances, tmp_path / "all.csv", tmp_path / "stamp-1.json", {})
    rows = parsed((tmp_path / "all.csv").read_text())
    assert [(row["scenario"], row["pilot_design"], row["points"]) for row in rows] == [
        ("designs", "random", "72"),
        ("designs", "dft", "72"),
        ("one_point", "dft", "1"),
        ("few_users", "dft", "0"),
    ]
    deviations = [row["mean_absolute_relative_deviation"] for row in rows]
    assert list(map(float, deviations[:3])) == pytest.approx([0.05, 0.2, 0], abs=1e-9)
    assert deviations[3] == ""


def test_the_papers_own_numbers_reproduce_every_claim(scenario):
    assert verdicts(scenario()) == dict.fromkeys(CLAIMS, "reproduced")


@pytest.mark.parametrize(
    ("claim", "change"),
    [
        ("IWMMSE collapses", scaled(1.6, precoder="iwmmse", pilots=8, power_db=40)),
        ("IWMMSE collapses", scaled(0.5, "estimated_sum_rate", precoder="iwmmse", power_db=40)),
        ("MMSE saturates", scaled(1.1, precoder="mmse", power_db=40)),
        ("AWAMSE keeps growing", scaled(0.87, precoder="awamse", pilots=4, power_db=40)),
        ("About T users", scaled(2, "served_users", precoder="siwmmse")),
        ("About T users", scaled(0.5, "served_users", precoder="awamse")),
        ("SIWMMSE beats", scaled(0.9, precoder="siwmmse", pilots=8, power_db=5)),
        ("AWAMSE is ten times", scaled(2, "seconds", precoder="awamse")),
    ],
)
def test_each_claim_can_fail_alone(scenario, claim, change):
    expected = {c: "not reproduced" if c.startswith(claim) else "reproduced" for c in CLAIMS}
    assert verdicts(scenario(change)) == expected


def test_a_wide_interval_or_a_missing_point_never_counts_as_reproduced(scenario):
    noisy = scaled(np.array([2, 0.3, 1, 2, 0.3, 1]), precoder="siwmmse", power_db=20)
    assert verdicts(scenario(noisy))["SIWMMSE beats AWAMSE"] == "inconclusive"
    found = verdicts(scenario(precoder=["mmse", "awamse"], pilots=[4]))
    assert found["MMSE saturates at T = 4"] == "reproduced"
    assert found["AWAMSE keeps growing"] == "inconclusive"
    assert found["SIWMMSE beats AWAMSE"] == "not tested"
