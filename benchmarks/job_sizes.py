"""Set what each job asks a cluster for beside what it takes, on a study with a grid.

python -m benchmarks.job_sizes [STUDY.yaml]
"""

import re
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace

import yaml

from benchmarks.model_studies import print_header, print_row
from benchmarks.study import run_snakemake
from pipeline import graph
from pipeline.config.loading import Layer, load_study
from pipeline.planning import resources
from pipeline.planning.plan import Plan

LINK = {"evaluation": "held_out", "pilots": 8, "power_db": 20, "setups": 2, "precoders": "ergodic"}
STUDY = LINK | {
    "bank": {"max_iterations": 10},
    "scenarios": {
        "band": {"base": "uma_wideband", "pilot_hopping": [False, True], "realizations": 20},
        "longer": {"base": "uma_wideband", "realizations": 200, "precoders": "rzf"},
        "streams": {"base": "uma_wideband", "receive_antennas": 2},
        "bits": {"base": "uma_wideband", "feedback": "learned", "feedback_bits": 60},
        "moving": {"generator": "uma_38901", "snapshots": 6, "history": 4, "delay": 1},
    },
}


def compare(plan: Plan) -> None:
    """Print a row for each job of the graph that has left a log."""
    print_header("job", "asked MB", "peak MB", "ratio", "expected s", "CPU s", "asked s")
    for log in sorted(Path(plan.results).glob("logs/*/**/*.log")):
        scenario, rule, *rest = log.with_suffix("").parts[log.parts.index("logs") + 1 :]
        if not isinstance(job := getattr(graph, rule, None), graph.Job):
            continue
        named = zip(("series", "first", "stop"), [*rest[:1], *log.stem.split("-")], strict=False)
        wildcards = SimpleNamespace(scenario=scenario, **dict(named))
        ((seconds, peak),) = re.findall(r"(?m)^finished after (\S+) .* (\d+) MB", log.read_text())
        memory, minutes = (
            ask(wildcards, 1) for ask in resources.needs(plan, job.estimate).values()
        )
        expected = job.estimate(plan, wildcards)[1] if job.estimate else 0
        name = " ".join([scenario, rule, *(part.rpartition("-")[0] for part in rest[:1])])
        ratio = f"{memory / int(peak):.1f}"
        print_row([name, memory, peak, ratio, f"{expected:.1f}", seconds, 60 * minutes])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        study = Path(sys.argv[1] if sys.argv[1:] else f"{folder}/study.yaml").resolve()
        if not sys.argv[1:]:
            study.write_text(yaml.safe_dump(STUDY))
        run_snakemake(Path(folder), "tables", "-j1", "--configfile", study)
        with chdir(folder):
            compare(Plan(*load_study([Layer.from_file(study)])))


if __name__ == "__main__":
    main()
