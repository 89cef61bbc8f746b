"""How near the precoders come to a search over all subsets of the users, and what they cost."""

from functools import partial
from itertools import product

import numpy as np

from benchmarks.instances import Instances, bundled_bank, estimate, from_bank, race
from benchmarks.model_studies import SETS, print_header, print_row, white
from channel_models.estimation.lmmse import covariance_roots
from precoders import (
    PRECODERS,
    compile_kernels,
    expected_user_rates,
    sum_capacity,
    sum_rate,
    user_rate_bounds,
)
from tests.precoders.exhaustive import best_subset_rates, best_zero_forcing_rates

OBJECTIVES = {"fast_awamse": user_rate_bounds, "ergodic": expected_user_rates}
REFERENCES = ("perfect_linear", "perfect_csi", "rzf", "zero_forcing")
SETUPS = range(2000, 2040)  # none of them served for tuning


def against_all_subsets() -> None:
    print_header("set", "pilots", "T", "dB", *(f"{name} (worst)" for name in OBJECTIVES))
    four = product(SETS, ("dft", "random"), [4], (10, 20, 30, 40))
    for name, design, pilots, power_db in (*four, *product(SETS, ["dft"], [8], (25, 40))):
        estimates, error_cov, powers = zip(
            *(from_bank(name, setup, pilots, power_db, 1, design).one(0) for setup in SETUPS),
            strict=True,
        )
        batch, cells = Instances(np.array(estimates), np.array(error_cov), powers[0]), []
        for precoder, rates in OBJECTIVES.items():
            found = rates(*batch[:2], PRECODERS[precoder](*batch).precoder).sum(-1)
            best = best_subset_rates(PRECODERS[precoder], rates, *batch)
            cells.append(f"{found.mean() / best.mean():.2%} ({(found / best).min():.1%})")
        print_row([name, design, pilots, power_db, *cells])


def with_many_users() -> None:
    names = (*OBJECTIVES, "awamse", "siwmmse")
    print_header("set", "K", *(f"{name}: bits, ms" for name in names))
    for name, users in product(SETS, (8, 32, 48)):
        rng = np.random.default_rng(users)
        batch = estimate(rng.choice(bundled_bank(name).covariances, users), 8, 30, 4, rng, "random")
        seconds, results = race([partial(PRECODERS[precoder], *batch) for precoder in names], 1)
        rates = [expected_user_rates(*batch[:2], r.precoder).sum(-1).mean() for r in results]
        cells = [f"{rate:.1f}, {250 * time:.1f}" for rate, time in zip(rates, seconds, strict=True)]
        print_row([name, users, *cells])


def with_known_channels() -> None:
    print_header("channels", "dB", "capacity", *REFERENCES, "worst against zero-forcing", "µs")
    rng, sets = np.random.default_rng(0), {}
    for name in SETS:
        roots = covariance_roots(np.asarray(bundled_bank(name).covariances))
        users = np.array([rng.choice(len(roots), 8, replace=False) for _ in range(100)])
        sets[name] = (roots[users] @ white(rng, 100, 8, roots.shape[2], 1))[..., 0].mT
    sets["Rayleigh, 8 × 8"] = white(rng, 100, 8, 8)
    for (name, channels), power_db in product(sets.items(), (10, 40)):
        power = 10 ** (power_db / 10)
        calls = [partial(PRECODERS[precoder], channels, None, power) for precoder in REFERENCES]
        seconds, (capacity, *results) = race([partial(sum_capacity, channels, power), *calls], 2)
        rates = [sum_rate(channels, result.precoder) for result in results]
        worst = (rates[0] / best_zero_forcing_rates(channels, power)).min()
        times = ", ".join(f"{1e4 * time:.0f}" for time in seconds)
        means = (f"{values.mean():.2f}" for values in (capacity, *rates))
        print_row([name, power_db, *means, f"{worst:.2%}", times])


def main() -> None:
    compile_kernels([*OBJECTIVES, *REFERENCES, "awamse", "siwmmse"])
    against_all_subsets()
    with_many_users()
    with_known_channels()


if __name__ == "__main__":
    main()
