"""Real Snakemake, from a config to the tables."""

import hashlib
import json
import os
import re
import shutil
import sys
import time

import h5py
import numpy as np
import pytest
import yaml
from scipy.io import loadmat

import fddp
from channel_models.bank import read_bank
from fddp import workspace
from fddp.cli import main
from pipeline import graph
from pipeline.locations import HOME, SNAKEFILE
from pipeline.results import provenance
from pipeline.results.csv_files import read_table
from precoders import source_code
from tests.manual import blocks


def test_a_new_study_folder_runs_every_kind_of_source_to_the_tables(fresh):
    assert main(["init", str(fresh.path)]) == 0
    (fresh.path / "precoders.py").write_text("raise SystemExit('hides the package')")
    np.save(fresh.path / "white.npy", np.eye(4, dtype=complex)[None])
    scenarios = {
        "UMA": {"evaluation": "held_out", "bank": {"max_iterations": 3}},
        "made-up.1": {"generator": {"samples": 300}, "array": [2, 2], "pilot_design": "optimized"},
        "white": {"covariances": "white.npy", "users": 1, "pilots": 4, "realizations": 500},
    }
    fresh.run(
        "--until",
        "tabulate",
        "export_bank",
        snakefile="Snakefile",
        scenarios=scenarios,
        precoders="awamse",
    )

    results = fresh.path / "results"
    sources = {
        "uma": "file uma.mat",
        "made-up.1": "synthetic uma",
        "white": "covariances white.npy",
    }
    for name, source in sources.items():
        for rows in fresh.tables(name).values():
            assert {row["source"] for row in rows} == {source}
        low, high = read_table(results / name / "sum_rates.csv")
        assert 0 < low["sum_rate"] < high["sum_rate"] and low["seconds"] > 0
    exported = loadmat(results / "uma" / "bank.mat")["covariances"]
    assert np.array_equal(exported[..., 1], read_bank(results / "uma" / "bank.h5").covariances[1])

    # One user, white channels, orthonormal pilots on all antennas: both figures have closed forms.
    _, high = read_table(results / "white" / "sum_rates.csv")
    assert high["nmse"] == pytest.approx(1 / 1001, rel=0.06)
    digamma_4 = 1 + 1 / 2 + 1 / 3 - np.euler_gamma
    assert high["sum_rate"] == pytest.approx(np.log2(1000) + digamma_4 / np.log(2), abs=0.06)


def test_every_file_records_its_origin(reference):
    folder = reference.path / "results" / "small"
    (export,) = reference.path.glob("my channels/*")
    checksum = hashlib.sha256(export.read_bytes()).hexdigest()
    records = [json.loads((folder / "provenance.json").read_text())]
    files = {"channels.h5": "source", "mixture.h5": "report", "bank.h5": "attributes"}
    for path, key in (files | {reference.chunks()[0]: "provenance"}).items():
        with h5py.File(folder / path, locking=False) as file:
            assert file.attrs["format_version"] == (1 if path in files else 2)
            records.append(json.loads(file.attrs[key]))
    for record in records:
        assert (record["input_sha256"], record["seed"]) == (checksum, 0)
        assert record["versions"]["numpy"] == np.__version__
        assert record["settings"]["channels"]["held_out_share"] == 0.2
    assert records[0]["settings"]["bank"]["components"] == [3]
    assert records[0]["settings"]["evaluation"]["samples"] == 20
    assert {row["input_sha256"] for row in reference.tables()["sum_rates"]} == {checksum}


def test_every_stage_gives_the_same_numbers_from_python(finished, monkeypatch):
    (finished.path / "own.py").write_text(
        "def matched(observations, pilots, power):\n    return pilots @ observations\n"
    )
    changes = {
        "own_estimators": {"matched": "own.py:matched"},
        "estimator": "matched",
        "pilot_design": "bank",
        "feedback": ["analog", "lloyd"],
        "feedback_bits": 3,
        "evaluation": "held_out",
        "precoders": ["siwmmse", "capacity"],
        "power_db": 10,
        "setups": 2,
    }
    planned = {"design_pilots": 1, "learn_feedback": 1, "evaluate": 3}
    assert planned.items() <= finished.planned(**changes).items()
    finished.run("tables", **changes)
    monkeypatch.chdir(finished.path)
    monkeypatch.setattr(workspace, "_cache", lambda scratch: scratch)
    ours, stored = fddp.evaluate("study.yaml", progress=False, jobs=1), fddp.load("results")
    assert len(ours) == 4 and ours.drop(columns="seconds").equals(stored.drop(columns="seconds"))


def test_numbers_depend_on_neither_cores_nor_chunks(fresh, reference):
    fresh.run("tables", "-j8", setups_per_job=3)
    assert len(fresh.chunks()) == 2 * len(reference.chunks())
    assert fresh.tables() == reference.tables()


def test_more_setups_keep_the_finished_chunks_and_two_studies_share_them(finished, reference):
    before = {path: path.stat().st_mtime_ns for path in finished.chunks()}
    finished.run("tables", setups=5, precoders="awamse")
    assert [path.name for path in finished.chunks("awamse")] == ["0-4.h5", "4-5.h5"]
    rows = finished.tables()["setup_rates"]
    assert len(rows) == 10 and rows[:8] == reference.tables()["setup_rates"][:8]

    shutil.rmtree(finished.path / ".snakemake")  # so Snakemake cannot tell that settings changed
    finished.run("tables")
    assert finished.tables() == reference.tables()
    assert before == {path: path.stat().st_mtime_ns for path in before}


BANK = {"fit_mixture": 1, "extract_bank": 1, "export_bank": 1, "evaluate": 2, "tabulate": 1}


@pytest.mark.parametrize(
    ("changes", "jobs"),
    [
        ({"figures": {"font_size": 9}, "setups_per_job": 1, "published": True}, {}),
        ({"precoders": ["awamse", "siwmmse", "mmse"]}, {"evaluate": 1, "tabulate": 1}),
        ({"samples": 30}, {"evaluate": 1, "tabulate": 1}),
        ({"bank": {"components": 2}}, BANK),
    ],
)
def test_a_change_reruns_only_what_depends_on_it(finished, changes, jobs):
    assert finished.planned(**changes) == jobs


def test_a_new_scenario_leaves_the_others_alone(finished):
    (export,) = finished.path.glob("my channels/*")
    scenarios = {"small": {"file": str(export), "title": "Now titled"}, "synthetic_umi": None}
    assert finished.planned(scenarios=scenarios) == BANK | {"generate_channels": 1}


def test_an_export_that_is_replaced_with_its_size_and_time_stamp_is_read_again(finished):
    (export,) = finished.path.glob("my channels/*")
    before = export.stat()
    np.save(export, np.load(export).conj())
    os.utime(export, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert finished.planned() == BANK | {"import_channels": 1}


def test_a_remembered_checksum_does_not_outlive_its_file(tmp_path, monkeypatch):
    monkeypatch.setattr(source_code, "COARSEST_CLOCK_SECONDS", 0)
    for content in (b"one", b"two"):
        time.sleep(0.02)
        (tmp_path / "h.npy").write_bytes(content)
        os.utime(tmp_path / "h.npy", (1e9, 1e9))
        expected = hashlib.sha256(content).hexdigest()
        assert [provenance.content_checksum(tmp_path / "h.npy") for _ in "ab"] == [expected] * 2


def test_a_dated_folder_of_results_keeps_its_underscores(fresh):
    command = [*fresh.command("banks", "--dry-run"), "--config", "results=2031_02_03", "seed=1"]
    assert "output: 2031_02_03/small/bank.h5" in fresh.call(command)


WITHOUT_INTERNALS = """
from pipeline.runners.snakemake import startup, terminal

for module, name in (startup, "plan_study"), (startup, "start_run"), (terminal, "Terminal"):
    setattr(module, name, lambda _, other, usual=getattr(module, name): usual(object(), other))
"""


def test_a_study_runs_without_any_of_snakemakes_internals(finished, reference):
    snakefile = finished.path / "Snakefile"
    snakefile.write_text(f"{WITHOUT_INTERNALS}\ninclude: {str(SNAKEFILE)!r}\n")
    finished.chunks("awamse")[0].unlink()
    output = finished.run("tables", "--forcerun", "tabulate", snakefile=snakefile)
    assert "this Snakemake runs without the job server" in output and "rule evaluate:" in output
    assert finished.tables() == reference.tables()
    assert (finished.path / "results" / "small" / "paired_differences.csv").is_file()


def test_a_regenerated_bank_refreshes_what_follows(finished):
    finished.run("banks", bank={"components": 2})
    assert finished.planned(bank={"components": 2}) == {"evaluate": 2, "tabulate": 1}


def test_the_documented_precoder_runs_and_an_edit_reruns_it(finished):
    (_, code), (_, config), *_ = blocks("extending.md", "python|yaml")
    module = finished.path / "my_precoders.py"
    module.write_text(code, encoding="utf-8")
    changes = yaml.safe_load(config)
    finished.run("tables", **changes)
    rates = {
        (row["precoder"], row["power_db"]): row["sum_rate"]
        for row in finished.tables()["sum_rates"]
    }
    assert 0 < rates["regularised_zf", 30] < rates["awamse", 30]
    module.write_text(code + "\nedited = True\n", encoding="utf-8")
    assert finished.planned(**changes) == {"evaluate": 1, "tabulate": 1}


def test_the_documented_module_runs_inside_another_workflow(fresh):
    ((_, snakefile),) = blocks("extending.md", "snakemake")
    (fresh.path / "Snakefile").write_text(snakefile, encoding="utf-8")
    (fresh.path / "config").mkdir()
    (fresh.path / "config" / "default.yaml").write_text("belongs_to: the other workflow")
    fresh.call([sys.executable, "-m", "snakemake", "-j2"])
    (row,) = read_table(fresh.path / "fdd" / "tiny" / "sum_rates.csv")
    assert (fresh.path / "lines.txt").read_text().split()[0] == "2"
    assert row["precoder"] == "awamse"


@pytest.mark.parametrize("limit", [[], ["--max-jobs-per-timespan", "5/1s"]])
def test_only_a_rate_limit_of_the_users_own_is_kept(finished, limit):
    snakefile = finished.path / "Snakefile"
    handler = 'print("limited:", workflow.scheduler.job_rate_limiter is not None)'
    snakefile.write_text(f"include: {str(SNAKEFILE)!r}\nonsuccess:\n    {handler}\n")
    output = finished.run("banks", *limit, "--forcerun", "export_bank", snakefile=snakefile)
    assert f"limited: {bool(limit)}" in output


def test_a_users_rule_may_inherit_from_run_job(finished):
    snakefile = finished.path / "Snakefile"
    snakefile.write_text(
        f"include: {str(SNAKEFILE)!r}\n"
        "use rule run_job as second_copy with:\n"
        "    input: bank=BANK\n"
        "    output: mat=f'{SCENARIO}/copy.mat'\n"
        "    log: f'{LOGS}/copy.log'\n"
        "    resources: **cost.needs(plan)\n"
        "    params: **job('banks:export_bank')\n"
    )
    finished.run("results/small/copy.mat", snakefile=snakefile)
    assert (finished.path / "results/small/copy.mat").read_bytes().startswith(b"MATLAB")


def test_lint_is_clean(fresh):
    assert "good condition" in fresh.run("--lint")


def test_the_slurm_profile_names_real_rules():
    profile = yaml.safe_load((HOME / "profiles" / "slurm" / "config.yaml").read_text())
    rules = "".join(path.read_text() for path in (SNAKEFILE, *HOME.glob("rules/*.smk")))
    assert all(f"rule {name}:" in rules for name in profile["groups"])
    assert set(profile["groups"].values()) == set(profile["group-components"])


def test_a_rule_calls_the_function_of_its_job_in_the_graph():
    rules = "".join(path.read_text() for path in HOME.glob("rules/*.smk")).split("\nrule ")
    for job in graph.JOBS:
        (rule,) = (text for text in rules if f" pipeline.jobs.{job.function} " in text)
        assert {getattr(graph, name) for name in re.findall(r"graph\.(\w+)", rule)} == {job}
