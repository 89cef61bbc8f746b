"""Imports follow the data: each package and folder imports only from those below it."""

import ast
import subprocess
import sys

import pytest

from pipeline.locations import HOME

OWN = {"channel_models", "precoders", "downlink", "pipeline", "fddp", "benchmarks", "tests"}
FOLDERS = ["config", "results", "reproduction", "planning", "figures", "report", "jobs", "runners"]


def imported_by(package, depth=1):
    """The top-level names that the package imports anywhere, in functions too."""
    names = set()
    for path in (HOME / package).rglob("*.py"):
        if "released" in path.parts:  # an old path leads to wherever its module has moved
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                names.add(node.module if node.level == 0 else package)
    return {".".join(name.split(".")[:depth]) for name in names}


@pytest.mark.parametrize(
    ("package", "allowed"),
    [
        ("channel_models", {"channel_models"}),
        ("precoders", {"precoders"}),
        ("downlink", {"downlink", "channel_models", "precoders"}),
        ("pipeline", {"pipeline", "downlink", "channel_models", "precoders"}),
        ("fddp", {"fddp", "pipeline", "downlink", "channel_models", "precoders"}),
    ],
)
def test_imports_run_one_way(package, allowed):
    assert imported_by(package) & OWN == allowed


@pytest.mark.parametrize("folder", FOLDERS)
def test_the_pipelines_folders_import_one_way(folder):
    later = {f"pipeline.{name}" for name in FOLDERS[FOLDERS.index(folder) + 1 :]}
    assert not imported_by(f"pipeline/{folder}", depth=2) & later


@pytest.mark.parametrize("package", ["precoders", "downlink"])
def test_precoders_and_the_link_know_neither_files_nor_configs(package):
    formats = {"h5py", "yaml", "json", "csv", "pydantic", "snakemake"}
    # The kernels talk to their compiler's process in JSON.
    assert imported_by(package) & formats <= ({"json"} if package == "precoders" else set())


def test_an_evaluation_job_loads_no_library_that_it_does_not_use():
    code = "import sys, pipeline.jobs.__main__, pipeline.jobs.evaluation; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=HOME, text=True).split()
    assert "precoders" in loaded
    assert not {"sklearn", "matplotlib", "snakemake", "pydantic", "pandas"} & set(loaded)
