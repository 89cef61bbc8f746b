"""`learned` feedback under changing pilots, and what it costs in time.

python -m benchmarks.feedback_rates [--only changing_pilots|cost]
"""

import argparse
import time
from typing import Any

import numpy as np

import fddp
from benchmarks.model_studies import print_header, print_row
from channel_models import pilot_matrix

BITS = (6, 30, 60)
LINK: dict[str, Any] = {
    "evaluation": "held_out",
    "precoders": "ergodic",
    "pilot_design": "bank",
    "pilots": 8,
    "power_db": 10,
    "jobs": 1,
    "progress": False,
}


def changing_pilots() -> None:
    """The share of the analog rate that 40 bits keep, with fixed and with changing pilots."""
    print_header("`evaluation`", "pilots", "`analog`", "`learned`", "share")
    fixed = {"pilot_design": pilot_matrix("random", 32, 8, rng=1)}
    for evaluation, name in [
        *(("held_out", "one random matrix"), ("held_out", "random")),
        *(("gaussian", "dft"), ("gaussian", "optimized")),
    ]:
        keys: dict[str, Any] = {
            "evaluation": evaluation,
            "pilot_design": name,
            "power_db": 20,
            "setups": 40,
        }
        keys = LINK | keys | (fixed if " " in name else {})
        table = fddp.evaluate(
            "uma", feedback=["analog", "learned"], feedback_bits=40, realizations=10, **keys
        )
        analog, learned = table.sort_values("feedback").sum_rate
        print_row([evaluation, name, f"{analog:.1f}", f"{learned:.1f}", f"{learned / analog:.0%}"])


def cost() -> None:
    """The CPU time of whole studies whose bank, pilots and codecs are already learned."""
    cases: list[dict[str, Any]] = [{}, *({"feedback": "learned", "feedback_bits": b} for b in BITS)]
    print_header("`analog`", *(f"`learned`, {bits} bits" for bits in BITS))

    def seconds(setups: int, case: dict[str, Any]) -> float:
        started = time.process_time()
        fddp.evaluate("uma", **LINK, **case, setups=setups, realizations=10)
        return time.process_time() - started

    # The first round learns.
    rounds = [[seconds(setups, case) for case in cases] for setups in (2, 100, 100, 100)]
    analog, *others = np.min(rounds[1:], 0)
    print_row([f"{analog:.1f} s", *(f"{each / analog:.2f} times" for each in others)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["changing_pilots", "cost"])
    for part in changing_pilots, cost:
        if parser.parse_args().only in (None, part.__name__):
            part()
