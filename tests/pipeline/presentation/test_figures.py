import json
import re
from itertools import combinations, product

import matplotlib.pyplot as plt
import matplotlib.style
import numpy as np
import pytest
from downlink.precoding import PRECODER_STAGES as PRECODERS
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from PIL import Image

import fddp
from channel_models.bank import read_bank
from downlink import populations, sounding
from pipeline.figures import style
from pipeline.figures.chart import Axis, Chart, Curve
from pipeline.figures.layout import lay_out
from pipeline.figures.pgfplots import pgfplots_table
from pipeline.figures.selection import select_charts
from pipeline.figures.text_cache import cached_texts
from pipeline.jobs.drawing import draw_figures
from pipeline.report.findings import findings

DESIGNS, EVALUATIONS = list(sounding.PILOT_DESIGNS), list(populations.EVALUATIONS)
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def charts_of(results, figure_settings, **changes):
    charts = list(
        select_charts(results, read_bank(results.folder / "bank.h5"), figure_settings | changes)
    )
    assert len({chart.name for chart in charts}) == len(charts)
    return {chart.name: chart for chart in charts}


def columns_of(chart):
    return np.genfromtxt(pgfplots_table(chart, "file a").splitlines()[1:], names=True, ndmin=1)


def test_every_precoder_has_its_own_colour_and_marker():
    assert style.PRECODERS.keys() == PRECODERS.keys()
    looks = style.precoder_looks(["a", "b", "c"]).values()
    assert (
        len({look.marker for look in looks})
        == len({look.colour for look in looks})
        == len(PRECODERS) + 3
    )


def test_no_scheme_looks_like_a_precoder():
    schemes = style.stage_looks("feedback", ["analog", *style.STAGE_ORDER["feedback"]]).values()
    for scheme, precoder in product(schemes, style.precoder_looks(list("abcdefg")).values()):
        distance = np.linalg.norm(np.subtract(to_rgb(scheme.colour), to_rgb(precoder.colour)))
        assert scheme.marker != precoder.marker or distance > 0.35, (scheme, precoder)


@pytest.mark.parametrize("count", [3, 5])
def test_panels_leave_no_hole(count):
    curves = [Curve("a", style.NEUTRAL, [0, 1], [0, 1], panel=str(n)) for n in range(count)]
    with style.context(8):
        figure = lay_out(Chart("", "", Axis("x", "x"), Axis("y", "y"), curves), "", 3.5)
    boxes = [axes.get_position() for axes in figure.axes]
    ends = {max(box.x1 for box in boxes if box.y0 == row.y0).round(6) for row in boxes}
    assert len(boxes) == count and len(ends) == 1


def test_the_source_is_shown_in_fddp_plot_only_on_request(scenario):
    table = fddp.load(scenario(precoder=["mmse"]).folder)
    for options, is_shown in (({}, False), ({"show_source": True}, True)):
        figure = fddp.plot(table, **options).figure
        assert any("Source" in text.get_text() for text in figure.texts) == is_shown
        plt.close(figure)


def test_a_scheme_looks_the_same_whatever_else_is_swept():
    alone = style.stage_looks("feedback", ["nr_type2", "mine"])
    among = style.stage_looks("feedback", ["analog", "nr_type1", "nr_type2", "learned"])
    assert alone["nr_type2"] == among["nr_type2"]
    assert len({look.colour for look in alone.values()}) == len(alone)


@pytest.mark.parametrize("key", style.STAGE_ORDER)
def test_own_stages_get_the_colours_that_are_free(key):
    for count in range(len(style.STAGE_ORDER[key]) + 1):
        for built_in in combinations(style.STAGE_ORDER[key], count):
            values = [*"abcdefg"[count:], *built_in]
            looks = style.stage_looks(key, values)
            assert sorted(looks[value].colour for value in values) == sorted(style.STAGE_COLOURS)


def test_the_papers_figures_show_the_tables(scenario, figure_settings):
    results = scenario()
    charts = charts_of(results, figure_settings, published=True)
    assert [name[:7] for name in charts if "paper" in name] == [f"paper_{n}" for n in range(1, 6)]
    third = columns_of(charts["paper_3_sum_rate"])
    assert third["power_db"].tolist() == list(range(5, 41, 5))
    assert third["awamse_T8"][[0, -1]] == pytest.approx([10.76, 66.46])
    ci95 = results.means[results.reference.but(precoder="mmse")]["ci95"]
    assert third["mmse_T4_high"][-1] == pytest.approx(13.36 + ci95)
    assert [curve.y for curve in charts["paper_1_iwmmse"].curves] == [
        [2, 1],
        pytest.approx([81, 3.66]),
    ]
    assert columns_of(charts["difference_T4"])["siwmmse"][-1] == pytest.approx(45.94 - 35.17)
    assert columns_of(charts["published_T8"])["iwmmse_published"][2] == 17.84
    assert columns_of(charts["run_time"])["siwmmse"] == pytest.approx(10)
    assert results.rows_by_precoder("user_rates", results.reference)["mmse"][2]["rate"] == 3
    assert "estimation_error" not in charts  # one value throughout


def test_the_bank_is_drawn_with_its_plane_wave_at_30_degrees(scenario, figure_settings):
    charts = charts_of(scenario(precoder=["mmse"]), figure_settings)
    spectra = columns_of(charts["bank_angular_spectra"])
    assert spectra["azimuth_deg"][spectra["component_1"].argmax()] == 30
    assert columns_of(charts["bank_eigenvalues"])["component_2"] == pytest.approx(-6.0206)
    assert columns_of(charts["bank_weights"])["weight"].tolist() == [75, 25]


def test_gains_are_over_the_first_design_and_over_one_covariance(scenario, figure_settings):
    def change(point, setups):
        setups["sum_rate"] *= 1.2 if point.pilot_design == "optimized" else 1
        setups["sum_rate"] *= 0.5 if point.evaluation == "held_out_one_covariance" else 1

    grid = {"pilot_design": ["dft", "optimized"], "evaluation": EVALUATIONS, "pilots": [4]}
    charts = charts_of(scenario(change, precoder=["awamse"], **grid), figure_settings)
    assert columns_of(charts["pilot_gain_T4"])["optimized"] == pytest.approx(20)
    assert columns_of(charts["held_out_gain"])["awamse"] == pytest.approx(100)


def test_feedback_is_drawn_under_the_analog_link_and_beside_the_network(scenario, figure_settings):
    def change(point, setups):
        setups["sum_rate"] *= min((point.feedback_bits or 99) / 10, 1)

    grid = {
        "feedback": ["rvq", "analog", "learned"],
        "feedback_bits": [3, 6, 10, 30],
        "power_db": [10],
    }
    results = scenario(change, precoder=["ergodic"], users=[2], pilots=[8], **grid)
    charts = charts_of(results, figure_settings, published="feedback")
    drawn = {curve.key: list(curve.y) for curve in charts["feedback_T8"].curves}
    assert drawn["ergodic_analog"] == [11] * 4 and drawn["network"][:3] == [4.89, 8.47, 12.14]
    assert drawn["ergodic_learned"] == pytest.approx([3.3, 6.6, 11, 11])
    assert drawn["ergodic_rvq"] == drawn["ergodic_learned"][:3]
    assert charts["feedback_bits_needed"].curves[0].y == [10, 10]
    said = findings(results, "feedback")[0]
    assert said.endswith("is below at 3, 6, 30 bits; within the interval at 10 bits.")


def some(values, most):
    return st.lists(st.sampled_from(values), min_size=1, max_size=most, unique=True)


@settings(max_examples=12, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
@given(
    precoder=some(["perfect_csi", "mmse", "iwmmse", "awamse", "siwmmse", "my_own"], 3),
    pilot_design=some(DESIGNS, 2),
    pilots=some([1, 4, 8, 64], 3).map(sorted),
    users=some([1, 2], 2).map(sorted),
    evaluation=some(EVALUATIONS, 2),
    power_db=some([-12.5, 0, 40], 2).map(sorted),
    estimator=some(["auto", "omp", "perfect"], 2),
    history=some([1, 4], 2).map(sorted),
    delay=some([0, 2], 2).map(sorted),
    pilot_hopping=some([False, True], 2).map(sorted),
    utility=some(["sum_rate", "proportional_fair"], 2),
    feedback=some(["analog", "rvq"], 2),
    feedback_bits=some([2, 9], 2).map(sorted),
)
def test_any_study_gives_charts_of_all_it_holds(write, tmp_path_factory, figure_settings, **grid):
    sizes = {"grid": {"snapshots": 6, "subcarriers": 2, "receive_antennas": 1}}
    results = write(tmp_path_factory.mktemp("any"), settings=sizes, **grid)
    charts = charts_of(results, figure_settings, published=True)
    if main := charts.get(f"sum_rate_T{results.reference.pilots}"):
        assert [curve.key for curve in main.curves] == grid["precoder"]
    else:  # a single point gives way to the rate over bits or time
        others = {f"feedback_T{results.reference.pilots}", "sweep_delay", "sweep_history"}
        assert len(grid["power_db"]) == 1 and others & charts.keys()
    if len(grid["pilot_design"]) > 1:
        shown = charts[f"pilot_designs_T{results.reference.pilots}"].x.categories
        assert shown == [
            style.value_label("pilot_design", design) for design in grid["pilot_design"]
        ]
    assert all(findings(results, published) for published in (True, "feedback"))
    for chart in charts.values():
        assert len({(curve.key, curve.panel) for curve in chart.curves}) == len(chart.curves) > 0
        assert all(sum(c.panel == p for c in chart.curves) <= 10 for p in chart.panels)
        assert all(np.isfinite(curve.y).all() for curve in chart.curves)
        for curve in chart.curves:
            assert curve.look == style.PRECODERS.get(curve.key, curve.look)


@pytest.mark.parametrize(("width", "font_size"), [(3.5, 8), (2, 14)])
def test_legends_and_notes_cover_nothing_and_fit(scenario, figure_settings, width, font_size):
    results = scenario(precoder=list(PRECODERS), pilot_design=DESIGNS, pilots=[4], power_db=[5, 40])
    charts = charts_of(results, figure_settings, published=True)
    for name in ("sum_rate_T4", "published_T4", "pilot_gain_T4", "bank_angular_spectra"):
        with matplotlib.style.context(["default", style.parameters(font_size)]):
            figure = lay_out(charts[name], "file " + "long " * 30, width)
            figure.canvas.draw()
            boxes = [a.get_tightbbox() for a in (*figure.axes, *figure.legends, *figure.texts)]
        assert not any(a.padded(-2).overlaps(b.padded(-2)) for a, b in combinations(boxes, 2))
        assert all(figure.bbox.padded(1).count_contains(box.corners()) == 4 for box in boxes)


def test_measuring_each_text_once_changes_no_pixel(scenario, figure_settings):
    charts = charts_of(scenario(precoder=["awamse", "mmse"]), figure_settings)

    def pixels(name):
        canvas = lay_out(charts[name], "file a", 3.5).canvas
        canvas.draw()
        return bytes(canvas.buffer_rgba())

    names = ("paper_3_sum_rate", "paper_2_awamse")
    with style.context(8):
        plain = [*map(pixels, names)]
        with cached_texts():
            assert [*map(pixels, names)] == plain


def test_the_source_stays_text(scenario, figure_settings):
    chart = charts_of(scenario(precoder=["mmse"]), figure_settings)["bank_weights"]
    source = "file $\\frac{$ Zürich 北\n%.mat"
    with matplotlib.style.context(["default", style.parameters(8)]):
        figure = lay_out(chart, source, 3.5)
        figure.canvas.draw()
    assert figure.texts[-1].get_text() == "Source: file $\\frac{$ Zürich \\u5317\\n%.mat"
    assert pgfplots_table(chart, source).splitlines()[1] == "component weight"


def test_names_stay_text_in_tex_and_whole_numbers_keep_their_digits():
    x = Axis("design", "", categories=["my_50%}.npy"])
    chart = Chart("", "", x, Axis("y", ""), [Curve("a", style.NEUTRAL, [0], [1])])
    assert pgfplots_table(chart, "").splitlines()[2] == r"0 {my\_50\%\}.npy} 1"
    assert style.describe("seed", 20310203) == "seed = 20310203"


def test_the_smallest_study_gives_files_fit_for_a_column(scenario, figure_settings):
    def silent(point, setups):
        setups.update({name: np.zeros(6) for name in setups})

    grid = {"precoder": ["my_own"], "pilots": [1], "users": [1], "power_db": [-10]}
    folder = scenario(silent, antennas=1, weights=[2], **grid).folder
    figures = folder / "figures"
    figures.mkdir()
    (figures / "stale.pdf").touch()
    draw_figures(folder / "provenance.json", folder / "bank.h5", figures, figure_settings)

    names = [entry["name"] for entry in json.loads((figures / "index.json").read_text())["figures"]]
    assert {"sum_rate_T1", "user_rates", "bank_weights"} <= set(names) and "run_time" not in names
    files = {f"{name}.{suffix}" for name in names for suffix in ("pdf", "png", "dat")}
    assert {path.name for path in figures.iterdir()} == files | {"index.json"}
    for name in names:
        pdf = (figures / f"{name}.pdf").read_bytes()
        assert b"/FontFile2" in pdf and b"/Type3" not in pdf
        assert re.search(rb"/MediaBox \[ 0 0 252 ", pdf)
        with Image.open(figures / f"{name}.png") as image:
            assert (image.width, image.info["Source"]) == (1050, "file set.mat")
