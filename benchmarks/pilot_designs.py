"""Sum rates of `ergodic` with each pilot design, and the paired gain of the one that is designed.

python -m benchmarks.pilot_designs [--only gaussian|held_out]

With `gaussian` the base station knows each user's covariance, and the design is `optimized`. With
`held_out` it knows only the bank, and the design is `bank`.
"""

import argparse
import time
from tempfile import TemporaryDirectory

import numpy as np

import fddp
from benchmarks.model_studies import USERS, bundled_set, ci95, fit_bank, print_header, print_row
from channel_models.pilots.for_bank import bank_pilots

SCENARIOS = ("uma", "uma_los", "synthetic_umi")
FIXED = ["dft", "dft_first", "antennas", "random"]
DESIGNED = {"gaussian": ["optimized"], "held_out": ["optimized", "bank"]}
PILOTS, POWERS_DB = (3, 5, 8), (10, 20, 30)


def compare(evaluation: str) -> None:
    designs, gains = FIXED + DESIGNED[evaluation], []
    print_header("set", "T", "dB", *designs, f"{designs[-1]} over the best fixed one, %")
    for scenario in SCENARIOS:
        with TemporaryDirectory() as results:
            fddp.evaluate(
                scenario,
                evaluation=evaluation,
                precoders="ergodic",
                pilot_design=designs,
                pilots=PILOTS,
                power_db=POWERS_DB,
                setups=40,
                results=results,
                progress=False,
                jobs=1,
            )
            setups = fddp.load(results, "setup_rates")
        for point, rows in setups.groupby(["pilots", "power_db"]):
            rates = rows.pivot(index="setup", columns="pilot_design", values="sum_rate")[designs]
            ours, best = rates[designs[-1]], rates[rates[FIXED].mean().idxmax()]
            ratio = ours.mean() / best.mean()
            # The interval of a ratio of means, by the delta method.
            interval = ci95(np.array(ours - ratio * best)) / best.mean()
            gains.append(100 * (ratio - 1))
            means = (f"{mean:.1f}" for mean in rates.mean())
            print_row([scenario, *point, *means, f"{gains[-1]:+.1f} ± {100 * interval:.1f}"])
    print(f"\nGain: least {min(gains):+.1f}%, mean {np.mean(gains):+.1f}%")


def time_a_design() -> None:
    channels = bundled_set("uma")
    bank, started = fit_bank(channels), time.process_time()
    bank_pilots(bank, channels.training, max(PILOTS), 100, users=USERS)
    print(f"\nOne `bank` design: {time.process_time() - started:.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=DESIGNED)
    for evaluation in [only] if (only := parser.parse_args().only) else DESIGNED:
        compare(evaluation)
    time_a_design()
