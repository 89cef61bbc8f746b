"""Study folders, run by real Snakemake."""

import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import yaml
from filelock import FileLock

from channel_models.generator import generate_channels
from pipeline.locations import SNAKEFILE
from pipeline.results.csv_files import COLUMNS, read_table

SMALL = {
    "scenarios": {"small": {"file": "my channels/Zürich's $1 [a].npy"}},
    "bank": {"components": 3},
    "precoders": ["awamse", "siwmmse"],
    "users": 3,
    "pilots": 2,
    "pilot_design": "random",
    "power_db": [10, 30],
    "setups": 4,
    "realizations": 6,
    "samples": 20,
}


@dataclass
class StudyFolder:
    path: Path

    def command(self, *arguments, snakefile=SNAKEFILE, **changes):
        """The command that runs the small study with these changes to its config."""
        text = yaml.safe_dump(SMALL | changes, allow_unicode=True, sort_keys=False)
        (self.path / "study.yaml").write_text(text, encoding="utf-8")
        program = [sys.executable, "-P", "-m", "snakemake", "-s", str(snakefile)]
        return [*program, "-j2", *arguments, "--configfile", "study.yaml"]

    def run(self, *arguments, fails=False, **changes):
        """Snakemake's output."""
        return self.call(self.command(*arguments, **changes), fails=fails)

    def call(self, command, fails=False):
        run = subprocess.run(command, cwd=self.path, capture_output=True, text=True, timeout=600)
        assert (run.returncode != 0) == fails, run.stdout + run.stderr
        return run.stdout + run.stderr

    def planned(self, **changes):
        """How many jobs of each rule the tables would take, stamps and the target aside."""
        stats = self.run("tables", "--dry-run", "--quiet", "rules", **changes)
        counts = {rule: int(count) for rule, count in re.findall(r"(?m)^(\w+) +(\d+)$", stats)}
        ignored = ("total", "tables", "stamp_settings", "compile_kernels", "check_tables")
        ignored += ("compare_precoders",)
        return {rule: count for rule, count in counts.items() if rule not in ignored}

    def tables(self, scenario="small"):
        """Every table, without the run times."""
        folder = self.path / "results" / scenario
        return {
            name: [row | {"seconds": 0} for row in read_table(folder / f"{name}.csv")]
            for name in COLUMNS
        }

    def chunks(self, precoder="*"):
        return sorted(self.path.glob(f"results/*/chunks/{precoder}-*/[0-9]*.h5"))


def new_folder(path):
    export = path / SMALL["scenarios"]["small"]["file"]
    export.parent.mkdir(parents=True, exist_ok=True)
    channels = generate_channels("uma", 400, array=(1, 8), seed=1).channels
    np.save(export, channels / np.linalg.norm(channels, axis=1, keepdims=True))
    return StudyFolder(path)


@pytest.fixture
def fresh(tmp_path):
    """A folder with the small study's input."""
    return new_folder(tmp_path / "a study")


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """The small study after one undisturbed run on one core, shared by all workers."""
    base = tmp_path_factory.getbasetemp()
    path = (base.parent if base.name.startswith("popen-") else base) / "reference"
    with FileLock(f"{path}.lock"):
        if not (path / "results" / "small" / "provenance.json").exists():
            new_folder(path).run("tables", "-j1")
    return StudyFolder(path)


@pytest.fixture
def finished(reference, tmp_path):
    """A copy of the reference, to change and run again."""
    return StudyFolder(shutil.copytree(reference.path, tmp_path / "copy"))
