"""A result is keyed by all the code that it runs, and by no other."""

import sys
from dataclasses import replace
from pathlib import Path

import pytest

from channel_models.errors import InputError
from pipeline.config.loading import Layer, load_study
from pipeline.config.sources_of_code import project_files
from pipeline.locations import HOME
from pipeline.planning.plan import Plan
from pipeline.results.link_files import refuse_edited_code
from pipeline.results.series import code_files
from precoders import PRECODERS

MAIN = """
import importlib
import beside as other
from tools import scaling
by_name = importlib.import_module("found_" + "late")

def mine(estimates, error_cov, power):
    from inside import (
        helper,  # only imported in a call
    )
"""
FILES = {
    "main.py": MAIN,
    "beside.py": "import numpy, beyond",
    "beyond.py": "",
    "tools/__init__.py": "",
    "tools/scaling.py": "def f():\n    from .deep import x",
    "tools/deep.py": "x = 1",
    "found_late.py": "",
    "inside.py": "helper = 1",
}


@pytest.fixture
def planned(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name, text in (FILES | {"unused.py": ""}).items():
        Path("code", name).parent.mkdir(parents=True, exist_ok=True)
        Path("code", name).write_text(text)

    def planned():
        study = {"scenarios": "uma", "pilots": 4, "precoders": ["mine", "mmse"]}
        study["own_precoders"] = {"mine": "code/main.py:mine"}
        return list(Plan(*load_study([Layer(study, "")])).series["uma"].values())

    return planned


@pytest.mark.parametrize("name", [*FILES, "unused.py"])
def test_an_edit_to_any_imported_file_gives_that_stage_a_new_series(planned, name):
    own, built_in = planned()
    Path("code", name).write_text(FILES.get(name, "") + "\nedited = True")
    edited, same = planned()
    assert (edited != own, same) == (name in FILES, built_in)


def test_comments_docstrings_and_layout_rerun_nothing(planned):
    before = planned()
    reworded = MAIN.replace("power):", 'power,\n):\n    """Mine."""').replace("only", "just")
    Path("code/main.py").write_text(f'"""My precoders."""\n# A comment\n{reworded}')
    assert planned() == before


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("downlink.sounding", "downlink/stages/pilots.py"),
        ("channel_models.estimators.lmmse", "channel_models/estimation/lmmse.py"),
        ("channel_models.lmmse", "channel_models/estimation/lmmse.py"),
        ("precoders.PRECODERS", "precoders/table.py"),
    ],
)
def test_an_old_path_or_an_exported_name_leads_to_the_module(name, file):
    assert file in names(project_files(name))


def test_every_module_of_the_link_counts_for_a_result():
    """A module that is reached in a way that the scanner cannot follow would be missing here."""
    folders = ("downlink", *(f"channel_models/{n}" for n in ("estimation", "pilots", "feedback")))
    modules = [file for folder in folders for file in (HOME / folder).rglob("*.py")]
    current = names(file for file in modules if "released" not in file.parts)
    assert current - names(code_files("mmse", {})) == set()


def test_a_job_stores_nothing_if_its_code_was_edited_after_the_plan(planned):
    own, built_in = planned()
    refuse_edited_code(own)
    Path("code/beyond.py").write_text("edited = True")
    for series in (own, replace(built_in, code="another")):
        with pytest.raises(InputError, match="edited during the run"):
            refuse_edited_code(series)


def names(files):
    return {file.relative_to(HOME).as_posix() for file in files}


def test_every_kernel_counts_for_a_precoder_and_no_figure_does():
    by_precoder = {name: names(code_files(name, {})) for name in PRECODERS}
    counted = set().union(*by_precoder.values())
    with_kernels = [f for f in HOME.glob("precoders/kernels/*.py") if "\n@Kernel" in f.read_text()]
    assert with_kernels and names(with_kernels) <= counted
    assert {"precoders/kernels/siwmmse.py", "downlink/link.py"} <= by_precoder["siwmmse"]
    assert "precoders/kernels/siwmmse.py" not in by_precoder["awamse"]
    for stage in ("channels", "fitting", "tabulation"):
        counted |= names(project_files(f"pipeline.jobs.{stage}"))
    assert "channel_models/generator/tables/uma.toml" in counted
    assert not [
        name for name in counted if name.startswith(("pipeline/figures", "pipeline/report"))
    ]
    assert "pipeline/report/report.css" in names(project_files("pipeline.jobs.reporting"))
