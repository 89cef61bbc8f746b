"""What leads the report of a study of the band, of motion, of antennas and of feedback."""

import numpy as np
import pytest

import fddp
from channel_models.bank import read_bank
from pipeline.figures.scenarios import scenario_charts
from pipeline.figures.selection import select_charts
from pipeline.figures.tidy import tidy_chart
from pipeline.report.findings import findings
from pipeline.report.listings import scenario_tables
from pipeline.report.on_sweeps import on_family
from pipeline.results.budgets import savings
from pipeline.results.families import families

ONE_LINK = {"precoder": ["ergodic"], "pilots": [8], "power_db": [20]}  # its sum rate is 12


def on_grid(swept=None, **sizes):
    grid = {"snapshots": 1, "subcarriers": 1, "receive_antennas": 1} | sizes
    return {"grid": grid, "swept": swept or {}}


def plain(sentences):
    return [sentence.replace("\xa0", " ") for sentence in sentences]


def drawn(chart):
    return {curve.key: pytest.approx(list(curve.y)) for curve in chart.curves}


@pytest.fixture
def charts(figure_settings):
    def select(results):
        bank = read_bank(results.folder / "bank.h5")
        return {chart.name: chart for chart in select_charts(results, bank, figure_settings)}

    return select


def test_a_wideband_study_leads_with_hopping_and_estimators(scenario, charts):
    def change(point, setups):
        setups["sum_rate"] *= {"auto": 1.2, "per_subcarrier": 1, "perfect": 3}[point.estimator]
        setups["sum_rate"] *= 1.25 if point.pilot_hopping else 1

    keys = {"estimator": ["auto", "per_subcarrier", "perfect"], "pilot_hopping": [False, True]}
    results = scenario(change, settings=on_grid(subcarriers=13), **ONE_LINK | keys)
    lead = next(iter(charts(results).values()))
    assert drawn(lead) == {
        "dft_auto_True": [18],
        "dft_auto_False": [14.4],
        "dft_per_subcarrier_True": [15],
        "dft_per_subcarrier_False": [12],
        "dft_perfect": [36],
    }
    assert "13 subcarriers" in lead.conditions
    both, estimators, *_ = plain(findings(results, False))
    assert both.startswith("At 20 dB with hopping and bank-based estimates, Ergodic reaches 18.0 ±")
    assert "50.0% ± 0.0% more than with the best baseline, which has no hopping and per" in both
    assert "20.0% ± 0.0% more than with per-subcarrier estimates and 50.0%" in estimators
    assert estimators.endswith("less than with perfect estimates.")


def test_a_mobility_study_shows_each_estimator_over_delay_and_speed(write, tmp_path, charts):
    def moving_at(speed):
        def change(point, setups):
            ageing = point.delay * speed / 30 * (1 if point.estimator == "auto" else 2)
            setups["sum_rate"] /= 1 + ageing

        keys = {"estimator": ["wiener", "auto"], "delay": [0, 1, 2], "history": [4]}
        settings = on_grid({"generator.speed_kmh": speed}, snapshots=6)
        return write(tmp_path / str(speed), change, settings=settings, **ONE_LINK | keys)

    scenarios = {str(speed): moving_at(speed) for speed in (30, 60)}
    lead = next(iter(charts(scenarios["30"]).values()))
    assert drawn(lead) == {"wiener": [12, 4, 2.4], "auto": [12, 6, 4]}
    described = dict.fromkeys(scenarios, {"family": "car", "title": "Cars"})
    over_speed = next(scenario_charts(scenarios, described))
    assert (over_speed.x.label, over_speed.title) == ("Speed (km/h)", "Cars")
    assert drawn(over_speed) == {"wiener": [4, 2.4], "auto": [6, 4]}
    gains, rates = plain(on_family(next(families(scenarios, described))))
    assert "at 30 km/h and 2.4 ±" in rates and rates.endswith("is 40% lower than the first.")
    assert "bank-based estimates over Wiener estimates ranges from +50.0%" in gains
    assert gains.endswith("+66.7% ± 0.0% at 60 km/h.")


def test_users_with_a_range_of_speeds_make_no_family(scenario):
    results = scenario(settings=on_grid(snapshots=6), **ONE_LINK)
    results.provenance["settings"]["channels"] = {"generator": {"speed_kmh": [3, 120]}}
    assert not list(families({"cars": results}, {"cars": {"family": "cars", "title": ""}}))


@pytest.mark.parametrize("is_swept", [True, False])
def test_antennas_get_a_curve_each_though_one_has_no_streams(write, tmp_path, charts, is_swept):
    def with_antennas(count):
        def change(point, setups):
            setups["sum_rate"] *= count if point.streams == "all" else 1
            setups["expected_sum_rate"] *= np.nan if count > 1 else 1

        settings = on_grid({"receive_antennas": count} if is_swept else {}, receive_antennas=count)
        keys = {"streams": [1, "all"], "power_db": [0, 10, 20]}
        return write(tmp_path / str(count), change, settings=settings, **ONE_LINK | keys)

    scenarios = {str(count): with_antennas(count) for count in (1, 2, 4)}
    described = dict.fromkeys(scenarios, {"family": "phones", "title": ""})
    over_power, over_antennas, _ = scenario_charts(scenarios, described)
    assert drawn(over_power) == {"1": [10, 11, 12], "2": [20, 22, 24], "4": [40, 44, 48]}
    assert over_power.curves[0].look.label == "1 receive antenna"
    assert drawn(over_antennas) == {"ergodic": [12, 24, 48]}
    assert is_swept or charts(scenarios["2"])["convergence"].y.key == "bound"


def test_the_bits_for_equal_sgcs_are_interpolated_and_never_extrapolated(scenario, charts):
    def change(point, setups):
        sizes = {62: 62, 91: 62, 168: 168, 400: 279} if point.feedback == "nr_etype2" else {}
        bits = sizes.get(point.feedback_bits, point.feedback_bits or 2**10)
        setups["sgcs"] *= np.log2(bits / (0.7 if point.feedback == "learned" else 1)) / 5

    keys = {"feedback": ["analog", "learned", "nr_etype2"], "feedback_bits": [62, 91, 168, 400]}
    results = scenario(change, settings=on_grid(subcarriers=13), **ONE_LINK | keys)
    baseline, saved = savings(results, results.best)
    assert baseline == "nr_etype2" and list(saved["learned"]) == [168, 279]
    assert [*saved["learned"].values()] == [pytest.approx((0.3, 0), abs=1e-9)] * 2
    assert plain(findings(results, False))[0] == (
        "Learned feedback needs 30% fewer bits for the SGCS that NR enhanced Type II feedback has "
        "with 168 to 279 bits."
    )
    assert plain(findings(results, False))[1].endswith("which sends only 279 of them.")
    table = next(scenario_tables(results, False))
    assert [row[2] for row in table.rows] == ["–", "118", "195"]
    lead, saving, rates, *_ = charts(results).values()
    assert drawn(saving) == {"learned": [30, 30]}
    for chart in (lead, rates, tidy_chart(fddp.load(results.folder), "bits_used", "sgcs")):
        assert [len(curve.x) for curve in chart.curves] == [5, 4, 3]
        assert chart.curves[2].x == [62, 168, 279]
