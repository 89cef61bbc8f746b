"""The manual's examples run, and its links lead somewhere."""

import ast
import inspect
import os
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import nbclient
import nbformat
import pytest

import fddp
from fddp.cli import init
from pipeline.config.loading import Layer, load_study
from pipeline.locations import HOME
from pipeline.planning.plan import Plan
from tests.interface.interface import PACKAGES
from tests.manual import PAGES, blocks, file_name

STUDIES = sorted(set(HOME.glob("config/*.yaml")) - {HOME / "config" / "default.yaml"})
REFERENCE = [page for page in PAGES if page.name != "walkthrough.md"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A study folder as the working directory, and this Python's commands on the path."""
    init(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    return tmp_path


def pages_with(language):
    pages = [page for page in REFERENCE if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pages_with("python")
def test_a_pages_python_runs(page, folder, capsys):
    exec("\n".join(code for _, code in blocks(page, "python")), {})
    plt.close("all")
    assert "nan" not in capsys.readouterr().out.split()


@pages_with("yaml")
def test_a_pages_configs_are_accepted(page, folder):
    Path("exports").mkdir()
    for _, code in blocks(page, "python"):
        Path(file_name(code) or "unnamed.py").write_text(code, encoding="utf-8")
    for _, text in blocks(page, "yaml"):
        for name in re.findall(r"[\w/*]+\.mat", text):
            Path(name.replace("*", "1")).touch()
        Path("study.yaml").write_text(text, encoding="utf-8")
        assert Plan(*load_study([Layer.from_file(Path("study.yaml"))], Path())).evaluation_jobs


def test_the_walkthrough_leads_from_an_export_to_a_figure(folder):
    for language, text in blocks("walkthrough.md"):
        if language == "sh":
            run = subprocess.run(["sh", "-ec", text], capture_output=True, text=True)
            assert run.returncode == 0, run.stdout + run.stderr
        else:
            Path(file_name(text)).write_text(text, encoding="utf-8")
    assert Path("results/report.html").is_file()
    assert Path("components.pdf").read_bytes().startswith(b"%PDF")
    rates = fddp.load("results/sizes").groupby(["components", "estimator"]).sum_rate.mean()
    assert rates[8, "auto"] > rates[2, "auto"] > rates[2, "matched"]


def test_the_notebook_runs_and_shows_its_figure(folder):
    notebook = nbformat.read(HOME / "examples" / "tour.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(folder), timeout=600)
    assert any("image/png" in output.get("data", {}) for output in notebook.cells[-1].outputs)
    assert (folder / "tour.pdf").is_file()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page_and_the_manual_every_study():
    readme, config = (path.read_text("utf-8") for path in (PAGES[0], HOME / "docs" / "config.md"))
    assert [page.name for page in PAGES[2:] if f"(docs/{page.name})" not in readme] == []
    assert [study.name for study in STUDIES if f"`config/{study.name}`" not in config] == []


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_has_a_docstring(package):
    bare = [
        f"{path.relative_to(HOME)}:{node.name}"
        for path in (HOME / package).rglob("*.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.FunctionDef | ast.ClassDef)
        if node.name[0] != "_" and not ast.get_docstring(node)
    ]
    assert bare == []


@pytest.mark.parametrize("package", PACKAGES)
def test_what_a_package_exports_has_an_example_and_its_parameters(package):
    for path in (HOME / package).rglob("__init__.py"):
        module = import_module(".".join(path.parent.relative_to(HOME).parts))
        for name in getattr(module, "__all__", ()):
            value = getattr(module, name)
            if inspect.isfunction(value):
                assert "Parameters\n" in value.__doc__, name
            if inspect.isfunction(value) or inspect.isclass(value):
                assert ">>>" in value.__doc__, name
