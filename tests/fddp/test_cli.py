"""The `fddp` command."""

import json

import numpy as np
import pytest

from fddp.cli import main
from pipeline.locations import HOME


def test_init_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "Snakefile").write_text("mine")
    assert main(["init", str(tmp_path)]) == 1
    assert "Snakefile: exists already" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_check_uses_the_study_folders_own_defaults(tmp_path, monkeypatch, capsys):
    main(["init", str(tmp_path)])
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config" / "default.yaml").write_text("scenarios: uma\nusers: 5")
    capsys.readouterr()
    assert main(["check"]) == 0
    (uma,) = json.loads(capsys.readouterr().out)["scenarios"].values()
    assert (uma["users"], uma["file"]) == ([5], ["data/uma.mat"])


def test_the_scenario_that_inspect_prints_is_a_valid_study(tmp_path, capsys):
    assert main(["inspect", str(HOME / "data" / "uma.mat")]) == 0
    text = capsys.readouterr().out
    (tmp_path / "study.yaml").write_text(text[text.index("scenarios:") :], encoding="utf-8")
    assert main(["check", str(tmp_path / "study.yaml")]) == 0
    (scenario,) = json.loads(capsys.readouterr().out)["scenarios"].values()
    assert scenario["file"][0].endswith("data/uma.mat")


def test_inspect_passes_its_hints_on(tmp_path, capsys):
    path = tmp_path / "wide.npy"
    np.save(path, np.random.default_rng(0).standard_normal((30, 3, 8, 2)).view(complex)[..., 0])
    hints = ["--axes", "sample,subcarrier,antenna", "--select"]
    assert main(["inspect", str(path), *hints, "subcarrier=2"]) == 0
    assert "subcarrier 2 of 3" in capsys.readouterr().out
    assert main(["inspect", str(path), *hints, "subcarrier=x"]) == 1
    assert capsys.readouterr().err.startswith("Error: select.subcarrier: 'x' is not a number")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing yet", "study.yaml: holds no settings"),
        ("scenarios: {a: {file: empty.mat}}", "empty.mat"),
        ("scenarios: {a: {covariances: empty.mat}}", "empty.mat"),
        ("scenarios: {a: {generator: {samples: 10000000}}}", "generator.samples"),
    ],
)
def test_check_refuses_what_the_run_would(tmp_path, capsys, text, message):
    (tmp_path / "empty.mat").touch()
    (tmp_path / "study.yaml").write_text(text)
    assert main(["check", str(tmp_path / "study.yaml")]) == 1
    assert message in capsys.readouterr().err
