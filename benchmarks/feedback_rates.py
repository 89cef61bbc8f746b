"""`learned` feedback with other users and a wider sector, and what feedback costs in time.

python -m benchmarks.feedback_rates [--only breadth|cost]
"""

import argparse
import time
from typing import Any

import fddp
from benchmarks.model_studies import print_header, print_row

LINK: dict[str, Any] = {
    "evaluation": "held_out",
    "precoders": "ergodic",
    "pilot_design": "bank",
    "pilots": 8,
    "power_db": 10,
    "jobs": 1,
    "progress": False,
}
BITS = (6, 15, 30)


def breadth() -> None:
    print_header("sector", "users", "analog", *(f"{bits} bits" for bits in BITS))
    for sector, users in (60, 1), (60, 4), (60, 6), (120, 2), (120, 6):
        table = fddp.evaluate(
            "sparse",
            generator={"sector_deg": sector},
            users=users,
            feedback=["analog", "learned"],
            feedback_bits=BITS,
            realizations=120 // users,
            **LINK,
        ).sort_values("feedback_bits", na_position="first")
        rates = zip(table.sum_rate, table.ci95, strict=True)
        print_row([f"{sector}°", users, *(f"{rate:.2f} ± {ci:.2f}" for rate, ci in rates)])


def seconds(scenario: str, **settings: Any) -> float:
    """The CPU time of a study whose bank, pilots and codebooks are already learned."""
    fddp.evaluate(scenario, **LINK, **settings, setups=2, realizations=1)
    started = time.process_time()
    fddp.evaluate(scenario, **LINK, **settings, setups=100, realizations=10)
    return time.process_time() - started


def cost() -> None:
    cases = [("rvq", 12), ("lloyd", 12), ("component", 6), *(("learned", b) for b in (6, 30, 60))]
    print_header("scenario", "analog", *(f"`{name}`, {bits} bits" for name, bits in cases))
    for scenario, users in ("uma", 8), ("sparse", 2):
        analog = seconds(scenario, users=users)
        times = [seconds(scenario, users=users, feedback=n, feedback_bits=b) for n, b in cases]
        print_row([scenario, f"{analog:.1f} s", *(f"{each / analog:.1f} times" for each in times)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["breadth", "cost"])
    for part in breadth, cost:
        if parser.parse_args().only in (None, part.__name__):
            part()
