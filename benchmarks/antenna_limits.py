"""Solving the per-antenna problem, against scaling down and against equalising the rows."""

from functools import partial
from itertools import product

import numpy as np

from benchmarks.instances import Instances, from_bank, race
from benchmarks.model_studies import SETS, print_header, print_row
from benchmarks.user_selection import OBJECTIVES, SETUPS
from precoders import PRECODERS, scale_to_antenna_limit

POINTS = [
    *product(SETS, ("dft", "random"), [8], [20]),
    *product(SETS, ["random"], [8], (5, 40)),
]


def measure(name: str, batch: Instances) -> list[float]:
    """Its own objective: free, scaled, equalised and solved. Then the two times, and the load."""
    precode, limit = partial(PRECODERS[name], *batch), batch.power / batch.estimates.shape[1]
    seconds, (free, solved) = race([precode, partial(precode, power_limit="per_antenna")], 1)
    scaled = scale_to_antenna_limit(free, batch.power).precoder
    equalised = free.precoder * np.sqrt(limit) / np.linalg.norm(free.precoder, axis=2)[..., None]
    candidates = free.precoder, scaled, equalised, solved.precoder
    rates = [OBJECTIVES[name](*batch[:2], beams).sum(-1).mean() for beams in candidates]
    return [*rates, *seconds, np.linalg.norm(solved.precoder, axis=2).max() ** 2 / limit]


def main() -> None:
    for name in OBJECTIVES:
        measure(name, from_bank(SETS[0], 0, 8, 20, 1))  # compiles
    rates = "total limit", "scaled", "equalised", "solved"
    print_header("precoder", "set", "pilots", "T", "dB", *rates, "gain", "time", "overload")
    for name, (bank, design, pilots, power_db) in product(OBJECTIVES, POINTS):
        batches = (from_bank(bank, setup, pilots, power_db, 8, design) for setup in SETUPS)
        found = np.array([measure(name, batch) for batch in batches])
        *means, free_time, solved_time, _ = found.mean(0)
        gain, overload = means[3] / max(means[1:3]) - 1, found[:, -1].max() - 1
        cells = f"{gain:.1%}", f"{solved_time / free_time:.1f}×", f"{overload:.0e}"
        print_row([name, bank, design, pilots, power_db, *(f"{m:.2f}" for m in means), *cells])


if __name__ == "__main__":
    main()
