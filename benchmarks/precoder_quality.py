"""Rates and run times of the precoders on both bundled sets, paired over 50 setups."""

from functools import partial
from itertools import product

import numpy as np

from benchmarks.instances import from_bank, race
from benchmarks.model_studies import SETS, ci95, print_header, print_row
from precoders import PRECODERS, awamse, compile_kernels, fast_awamse, score, sum_rate_bound

NAMES = ("awamse", "siwmmse", "gpip", "fast_awamse", "ergodic", "awamse_rs")
SETUPS, REALIZATIONS = range(1000, 1050), 10  # none of them served for tuning
POINTS = list(product(SETS, (4, 8), (10, 20, 30, 40)))


def measure(bank: str, pilots: int, power_db: int) -> dict[str, np.ndarray]:
    """For each precoder, the setups' expected rates, bounds and seconds per realization."""
    rows: dict[str, list[tuple[float, float, float]]] = {name: [] for name in NAMES}
    for setup in SETUPS:
        batch = from_bank(bank, setup, pilots, power_db, REALIZATIONS)
        times, results = race([partial(PRECODERS[name], *batch) for name in NAMES], 1)
        for name, seconds, result in zip(NAMES, times, results, strict=True):
            scores = score(batch.estimates, batch.estimates, batch.error_cov, result)
            rows[name].append((scores.expected.mean(), scores.bound.mean(), seconds / REALIZATIONS))
    return {name: np.array(values).T for name, values in rows.items()}


def paired(differences: np.ndarray, digits: int = 2) -> str:
    return f"{differences.mean():+.{digits}f} ± {ci95(differences):.{digits}f}"


def tight_lead(bank: str, pilots: int, power_db: int) -> list[str]:
    """Fast AWAMSE with a tight tolerance and at most 200 updates, less 2,000 plain updates."""
    leads, updates = [], []
    for setup in SETUPS:
        batch = from_bank(bank, setup, pilots, power_db, 5)
        fast, slow = fast_awamse(*batch, 200, 1e-9), awamse(*batch, 2000, 0)
        bounds = [sum_rate_bound(*batch[:2], result.precoder).mean() for result in (fast, slow)]
        leads.append(bounds[0] - bounds[1])
        updates.append(fast.iterations.mean())
    return [paired(np.array(leads), 3), f"{np.mean(updates):.0f}"]


def main() -> None:
    compile_kernels(NAMES)
    results = {point: measure(*point) for point in POINTS}
    print_header("set", "T", "dB", *NAMES, "ergodic − awamse", "ergodic − siwmmse")
    for point, found in results.items():
        leads = [paired(found["ergodic"][0] - found[name][0]) for name in NAMES[:2]]
        print_row([*point, *(f"{found[name][0].mean():.2f}" for name in NAMES), *leads])
    times = np.mean([[found[name][2].mean() for name in NAMES] for found in results.values()], 0)
    print_row(
        ["µs per realization", "", "", *(f"{1e6 * seconds:.0f}" for seconds in times), "", ""]
    )

    print_header(
        "set", "T", "dB", "fast − plain bound", "time", "tight − 2,000", "updates", "splitting"
    )
    for point, found in results.items():
        fast, slow = found["fast_awamse"], found["awamse"]
        cells = [paired(fast[1] - slow[1], 3), f"{fast[2].sum() / slow[2].sum():.2f}"]
        print_row([*point, *cells, *tight_lead(*point), paired(found["awamse_rs"][0] - fast[0])])


if __name__ == "__main__":
    main()
