"""The rules after the tables, under real Snakemake."""

import re
import shutil

import numpy as np
from PIL import Image


def test_restyling_reruns_no_evaluation_and_leaves_nothing_stale(fresh):
    np.save(fresh.path / "own.npy", np.array([np.eye(4), np.diag([4.0, 0, 0, 0])]))
    results = fresh.path / "results"

    def run(title, **changes):
        scenarios = {"own": {"covariances": "own.npy", "title": title}}
        study = {"precoders": "mmse", "users": 8, "pilots": 4, "power_db": 5, "setups": 2}
        output = fresh.run("-p", scenarios=scenarios, bank={}, **study, **changes)
        return set(re.findall(r"(?m)^(\w+) +\d+$", output)) - {"all", "total"}

    run("Costs $5 {in} 'Zürich' `id`", published=True)
    assert "Costs $5 {in} &#39;Zürich&#39; `id`" in (results / "report.html").read_text("utf-8")
    assert (results / "own/figures/published_T4.pdf").is_file()
    assert (results / "own/published.csv").read_text().splitlines()[1].startswith("mmse,4,5,")
    assert "\nown,random,gaussian," in (results / "published_summary.csv").read_text()

    shutil.rmtree(fresh.path / ".snakemake")  # Snakemake's own records must not be needed
    ran = run("Renamed", figures={"width_inches": 4})
    assert ran == {"stamp_figures", "draw_figures", "write_report"}
    assert "Renamed" in (results / "report.html").read_text("utf-8")
    assert not [path for path in results.rglob("published*") if "logs" not in path.parts]
    with Image.open(results / "own/figures/sum_rate_T4.png") as image:
        assert image.width == 1200


def test_scenarios_that_share_a_title_are_told_apart(fresh):
    np.save(fresh.path / "own.npy", np.eye(4)[None])
    titles = {"near": "Cell", "far": "Cell", "other": "Street"}
    scenarios = {name: {"covariances": "own.npy", "title": title} for name, title in titles.items()}
    study = {"precoders": "mmse", "users": 2, "pilots": 2, "power_db": [5, 10], "setups": 2}
    fresh.run(scenarios=scenarios, bank={}, **study)
    page = (fresh.path / "results/report.html").read_text("utf-8")
    assert "Cell, near" in page and "Cell, far" in page
    assert "Street" in page and "Street, other" not in page
