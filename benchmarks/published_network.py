"""`learned` feedback beside the network of Sohrabi, Attiah and Yu, over several seeds.

Every seed draws its own channels and learns its own bank, pilots and codecs, so the intervals
cover training as well as testing. A seed takes about three minutes.

python -m benchmarks.published_network [--seeds 4] [--figure docs/network.png]
"""

import argparse
from collections.abc import Iterator

import numpy as np
from channel_models.component_estimators import LowRankComponents

from benchmarks.model_studies import ci95, print_header, print_row
from channel_models.arrays import antenna_array
from channel_models.feedback import SCHEMES, Codec, Training, UserEstimates
from channel_models.generator.sparse import sparse_channels
from channel_models.mixtures.fit import fit_mixture
from channel_models.mixtures.stored import extract_bank
from channel_models.observations import observe
from channel_models.pilots.for_bank import bank_pilots
from channel_models.probability import probabilities, white
from pipeline.reproduction import network
from precoders import ergodic, sum_rate

ANTENNAS, POWER, TRAINING, TESTING, BLOCK = 64, 10.0, 100_000, 12_000, 240
BITS = (1, 3, 6, 10, 20, 30, 60)
Rates = dict[tuple[int, int, int, int], float]  # by sector, pilots, bits and users


def cases(sector: int) -> Iterator[tuple[int, list[int], list[int]]]:
    """The pilots, with the bits and the users at which the network was published."""
    if sector == 120:
        yield 8, [30], list(network.rates_by_users())
    else:
        yield from ((t, [b for b in BITS if b in network.rates_by_bits(t)], [2]) for t in (8, 64))


def measure(sector: int, seed: int) -> Rates:
    rng = np.random.default_rng([seed, sector])
    rates: Rates = {}
    channels = sparse_channels(TRAINING + TESTING, antenna_array(None, ANTENNAS), 2, sector, rng)
    training, testing = np.split(channels, [TRAINING])
    sets = observe(training, "clean"), observe(testing[:BLOCK], "clean")
    bank = extract_bank(fit_mixture(*sets, components=1024, structure="low_rank", seed=seed))
    for count, budgets, user_counts in cases(sector):
        pilots = bank_pilots(bank, training, count, POWER, users=2, seed=seed)
        known = LowRankComponents(bank.covariances, pilots, POWER)  # type: ignore[arg-type]
        seen = []
        for part in training[: 2**21 // ANTENNAS], testing:  # as many as a study's codec gets
            observed = part @ pilots.conj() + white(rng, len(part), count) / np.sqrt(POWER)
            means = [
                known.mean(y, probabilities(known.log_evidence(y) + np.log(bank.weights))[0])
                for y in np.array_split(observed, len(part) // BLOCK)
            ]
            seen.append(UserEstimates(np.concatenate(means), observed, pilots, POWER))
        learned_from = Training(training[: len(seen[0].estimates)], seen[:1], bank, None, 2, seed)
        for bits in budgets:
            codec = SCHEMES["learned"](learned_from, bits)
            found = served_rates(codec, codec.encode(seen[1], 0), testing, user_counts)
            rates |= {(sector, count, bits, k): r for k, r in zip(user_counts, found, strict=True)}
    return rates


def served_rates(
    codec: Codec, messages: np.ndarray, channels: np.ndarray, user_counts: list[int]
) -> list[float]:
    """The true mean sum rate of `ergodic` for each number of users."""
    rates = []
    for first in range(0, len(channels), BLOCK):
        means, errors = codec.decode(messages[first : first + BLOCK], 0)
        assert errors is not None
        row = []
        for users in user_counts:
            believed, true = (
                each.reshape(-1, users, ANTENNAS).mT for each in (means, channels[first:][:BLOCK])
            )
            result = ergodic(believed, errors.reshape(-1, users, ANTENNAS, ANTENNAS), POWER)
            row.append(sum_rate(true, result.precoder).mean())
        rates.append(row)
    return list(np.mean(rates, 0))


def published(sector: int, pilots: int, bits: int, users: int) -> float:
    return network.rates_by_users()[users] if sector == 120 else network.rates_by_bits(pilots)[bits]


def report(runs: list[Rates], figure: str | None) -> None:
    ours = {point: np.array([run[point] for run in runs]) for point in runs[0]}
    print_header("sector", "pilots", "bits", "users", "`learned`", "worst seed", "network")
    for point, rates in ours.items():
        mean = f"{rates.mean():.2f} ± {ci95(rates):.2f}"
        print_row([*point, mean, f"{rates.min():.2f}", published(*point)])
    if not figure:
        return
    import matplotlib.pyplot as plt

    drawn, panels = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    titles = "Sector of 60°, 2 users, 8 pilots", "Sector of 120°, 30 bits, 8 pilots"
    for panel, sector, axis, title in zip(panels, (60, 120), (2, 3), titles, strict=True):
        points = [point for point in ours if point[:2] == (sector, 8)]
        x, means = [point[axis] for point in points], [ours[point].mean() for point in points]
        panel.errorbar(x, means, [ci95(ours[p]) for p in points], fmt="o-", ms=4, label="learned")
        theirs = [published(*point) for point in points]
        panel.plot(x, theirs, "s--", ms=4, label=f"network of {network.CREDIT}")
        panel.set(title=title, xlabel="Feedback bits per user" if axis == 2 else "Users")
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("Sum rate (bits per channel use)")
    panels[0].legend()
    drawn.savefig(figure, dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--figure")
    given = parser.parse_args()
    report([measure(60, seed) | measure(120, seed) for seed in range(given.seeds)], given.figure)
