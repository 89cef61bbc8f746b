"""Wall times from a user's seat, side by side with an earlier commit. Needs an idle machine.

python -m benchmarks.against_commit COMMIT [--skip-paper] [--small]

Both commits are cloned, and start with empty caches for packages, kernels and fonts.
"""

import argparse
import csv
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from benchmarks.model_studies import print_header, print_row
from pipeline.locations import HOME

SMALL = "scenarios: uma\nprecoders: mmse\npilots: 4\npower_db: 20\nsetups: 2\nbank: {components: 2}"


class Clone:
    def __init__(self, folder: Path, commit: str, is_small: bool) -> None:
        self.folder, self.printed = folder / "clone", ""
        subprocess.run(["git", "clone", "--quiet", HOME, self.folder], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit], cwd=self.folder, check=True)
        ours = ("PYTHON", "FDDP_", "OMP_", "OPENBLAS_", "MKL_", "VIRTUAL_ENV", "MPL")
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith(ours)}
        for variable in ("XDG_CACHE_HOME", "PIP_CACHE_DIR", "UV_CACHE_DIR"):
            self.environment[variable] = str(folder / variable)
        path = os.environ["PATH"].split(os.pathsep)
        self.environment["PATH"] = os.pathsep.join(
            p for p in path if Path(p).parent != Path(sys.prefix)
        )
        for name in ("default", "paper") if is_small else ():
            config = self.folder / "config" / f"{name}.yaml"
            base = yaml.safe_load(config.read_text()) if name == "default" else {}
            small = yaml.safe_load(SMALL)
            small["bank"] = base.get("bank", {}) | small["bank"]
            config.write_text(yaml.safe_dump(base | small))

    def run(self, *command: str, **variables: str) -> float:
        """The wall time of a command, after the results of earlier ones are gone."""
        for name in ("results", ".snakemake"):
            shutil.rmtree(self.folder / name, ignore_errors=True)
        started = time.perf_counter()
        run = subprocess.run(
            command,
            cwd=self.folder,
            env=self.environment | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        if run.returncode:
            sys.exit(run.stdout[-3000:])
        self.printed = run.stdout
        return time.perf_counter() - started

    def study(self, *arguments: str) -> float:
        return self.run(".venv/bin/snakemake", "-j", str(os.cpu_count()), *arguments)

    def compile(self) -> float:
        names = yaml.safe_load((self.folder / "config" / "default.yaml").read_text())["precoders"]
        names = [names] if isinstance(names, str) else names
        program = f"import precoders; precoders.compile_kernels({names})"
        with TemporaryDirectory() as cache:
            return self.run(".venv/bin/python", "-c", program, FDDP_CACHE_DIR=cache)

    def sum_rates(self) -> dict[tuple[str, ...], float]:
        (table,) = self.folder.glob("results/*/sum_rates.csv")
        rows = csv.DictReader(line for line in table.read_text().splitlines() if line[0] != "#")
        return {(r["precoder"], r["pilots"], r["power_db"]): float(r["sum_rate"]) for r in rows}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--skip-paper", action="store_true", help="leave out the longest study")
    parser.add_argument("--small", action="store_true", help="tiny studies, to try this script")
    options = parser.parse_args()
    head = subprocess.check_output(["git", "rev-parse", "--short", "HEAD"], cwd=HOME, text=True)
    commits = options.commit, head.strip()
    rows: dict[str, Callable[[Clone], float]] = {
        "fresh clone to `report.html`": lambda clone: clone.run("make", "results"),
        "the default study, warm": Clone.study,
        "compiling its kernels": Clone.compile,
    }
    if not options.skip_paper:
        rows["`config/paper.yaml`"] = lambda clone: clone.study("--configfile", "config/paper.yaml")
    with TemporaryDirectory() as temporary:
        clones = [Clone(Path(temporary, str(i)), c, options.small) for i, c in enumerate(commits)]
        print_header("wall time", *(f"{commit}, s" for commit in commits), "ratio", "lines printed")
        for name, measure in rows.items():
            before, after = map(measure, clones)
            lines = " → ".join(str(len(clone.printed.splitlines())) for clone in clones)
            print_row([name, f"{before:.0f}", f"{after:.0f}", f"{after / before:.2f}", lines])
        if not options.skip_paper:
            old, new = (clone.sum_rates() for clone in clones)
            gap = max(abs(new[point] / rate - 1) for point, rate in old.items())
            print(f"\nThe paper's {len(old)} sum rates differ by at most {gap:.0e} of their value.")


if __name__ == "__main__":
    main()
