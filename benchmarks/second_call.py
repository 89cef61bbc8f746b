"""Time a second small `fddp.evaluate` in one process, side by side with another installation.

python -m benchmarks.second_call [OTHER/.venv/bin/python]

Each case is called once, and then timed with other lists of precoders. No rate is kept from one
call to the next. The figures are wall times, so the machine must be idle.
"""

import json
import subprocess
import sys
import time
import warnings
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

CASES: dict[str, dict[str, Any]] = {
    "4 setups, 2 powers": {"setups": 4, "power_db": [10, 20]},
    "20 setups, 8 powers": {},
    "held-out, least squares": {"evaluation": "held_out", "estimator": "least_squares"},
    "held-out, 20 bits": {
        **{"evaluation": "held_out", "power_db": [10, 20]},
        **{"feedback": "learned", "feedback_bits": 20},
    },
}
PRECODERS = (["rzf", "awamse"], ["mmse", "awamse"], ["zero_forcing", "awamse"], ["rzf", "iwmmse"])


def time_calls(case: str) -> None:
    """Print the median seconds of the later calls, and the sum of their rates."""
    import fddp

    warnings.simplefilter("ignore")
    seconds, total = [], 0.0
    for precoders in PRECODERS:
        started = time.perf_counter()
        table = fddp.evaluate("uma", precoders=precoders, pilots=4, progress=False, **CASES[case])
        seconds.append(time.perf_counter() - started)
        total += table.sum_rate.sum()
    print(json.dumps([seconds[1], median(seconds[1:]), total]))


def main() -> None:
    from benchmarks.model_studies import print_header, print_row

    pythons = [sys.executable, *sys.argv[1:]]
    print_header("case", "Python", "second call, s", "median of three, s", "sum of rates")
    with TemporaryDirectory() as folder:
        for case in CASES:
            for python in pythons:
                command = [python, "-I", __file__, "--case", case]
                second, usual, total = json.loads(subprocess.check_output(command, cwd=folder))
                print_row([case, python, f"{second:.2f}", f"{usual:.2f}", f"{total:.2f}"])


if __name__ == "__main__":
    time_calls(sys.argv[2]) if sys.argv[1:2] == ["--case"] else main()
