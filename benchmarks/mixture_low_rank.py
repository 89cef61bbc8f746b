"""CPU time and peak memory of low-rank fits to 100,000 sparse channels of 64 antennas.

python -m benchmarks.mixture_low_rank [COMPONENTS ...]
"""

import resource
import sys
import time

import numpy as np

from benchmarks.model_studies import print_header, print_row
from channel_models.estimation.mixture import BankPosterior
from channel_models.generator import generate_channels
from channel_models.mixtures.fit import fit_mixture
from channel_models.mixtures.stored import extract_bank
from channel_models.observations import observe
from channel_models.pilots import pilot_matrix
from channel_models.probability import white

TRAINING, HELD_OUT, PILOTS, POWER = 100_000, 5000, 8, 100.0


def main(sizes: list[int]) -> None:
    channels = generate_channels("sparse", TRAINING + HELD_OUT, array=(1, 64)).channels
    training, held_out = (observe(part, "clean") for part in np.split(channels, [TRAINING]))
    rng = np.random.default_rng(1)
    pilots = pilot_matrix("random", 64, PILOTS, rng=rng)
    observed = held_out.values @ pilots.conj() + white(rng, HELD_OUT, PILOTS) / np.sqrt(POWER)
    print_header("components", "fit", "peak memory", "posterior mean", "its error")
    for size in sorted(sizes):
        started = time.process_time()
        bank = extract_bank(fit_mixture(training, held_out, components=size, structure="low_rank"))
        fitted, peak = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        estimates = BankPosterior(bank, pilots).mean(observed.T, POWER).T
        each = (time.process_time() - fitted) / HELD_OUT
        error = 10 * np.log10(np.mean(np.abs(estimates - held_out.values) ** 2))
        costs = f"{fitted - started:.0f} s", f"{peak / 1024:.0f} MB", f"{each * 1e6:.0f} µs"
        print_row([size, *costs, f"{error:.1f} dB"])


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [256, 1024, 4096])
