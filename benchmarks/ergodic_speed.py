"""`ergodic` beside an earlier commit, and beside `siwmmse` with 32 users.

python -m benchmarks.ergodic_speed [COMMIT]
"""

import subprocess
import sys
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.instances import Instances, bundled_bank, estimate, from_bank, race
from benchmarks.model_studies import SETS, print_header, print_row
from pipeline.locations import HOME
from precoders import ergodic, expected_sum_rate, siwmmse

RELEASE = "39a7ad0"
POWERS_DB = 5, 10, 20, 30, 40
# It runs in a checkout's folder, and answers each file name with the CPU time of that batch.
WORKER = """
import sys, time, numpy as np
from precoders import ergodic
ergodic(np.ones((1, 1)), np.ones((1, 1, 1)), 1.0)
for name in map(str.strip, sys.stdin):
    batch = list(np.load(name).values())
    started = time.process_time()
    result = ergodic(*batch)
    seconds = time.process_time() - started
    np.save(name + ".npy", result.precoder)
    print(seconds, flush=True)
"""


def timed(worker: subprocess.Popen[str], batch: Instances, file: Path) -> tuple[float, float]:
    """The seconds that a worker takes for each realization, and its mean expected sum rate."""
    assert worker.stdout
    np.savez(file, *batch)
    print(file, file=worker.stdin, flush=True)
    seconds = float(worker.stdout.readline()) / len(batch.estimates)
    return seconds, expected_sum_rate(*batch[:2], np.load(f"{file}.npy")).mean()


def beside_commit(commit: str, folder: Path) -> None:
    archive = subprocess.check_output(["git", "archive", commit, "precoders"], cwd=HOME)
    subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    start = partial(subprocess.Popen, [sys.executable, "-c", WORKER], text=True, **pipes)  # type: ignore[call-overload]
    print_header("set, 8 users", "dB", "µs per realization", f"share of {commit}", "rate", "change")
    with start(cwd=HOME) as new, start(cwd=folder) as old:
        for name, powers in product(SETS, [*((db,) for db in POWERS_DB), POWERS_DB]):
            points = product(range(200, 200 + 15 // len(powers)), (4, 8), powers)
            batches = (from_bank(name, *point, count=10) for point in points)
            found = [[timed(w, batch, folder / "b.npz") for w in (new, old)] for batch in batches]
            (ours, rate), (theirs, before) = np.mean(found, 0)
            figures = f"{ours * 1e6:.0f}", f"{ours / theirs:.2f}", f"{rate:.2f}"
            print_row([name, "all" if powers[1:] else powers[0], *figures, f"{rate - before:+.3f}"])


def with_many_users() -> None:
    print_header("set, 32 users", "ms per realization", "share of `siwmmse`", "rate", "its rate")
    for name in SETS:
        rng, rows = np.random.default_rng(3), []
        for design in 2 * ("dft", "random"):
            batch = estimate(bundled_bank(name).covariances[:], 16, 20, 10, rng, design)
            seconds, ends = race([partial(ergodic, *batch), partial(siwmmse, *batch)], 2)
            rows.append(
                [*seconds, *(expected_sum_rate(*batch[:2], e.precoder).mean() for e in ends)]
            )
        ours, theirs, *rates = np.mean(rows, 0)
        print_row([name, f"{ours * 100:.1f}", f"{ours / theirs:.2f}", *np.round(rates, 1)])


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        beside_commit(sys.argv[1] if sys.argv[1:] else RELEASE, Path(temporary))
    with_many_users()
