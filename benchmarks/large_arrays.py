"""Up to 1,024 antennas: the time in the subspace as a share of that in the whole space."""

from functools import partial
from itertools import product
from unittest.mock import patch

import numpy as np

from benchmarks.instances import Instances, estimate, race
from benchmarks.model_studies import USERS, print_header, print_row
from precoders import PRECODERS, PrecodingResult, compile_kernels, expected_sum_rate, subspace
from precoders.batch import Batch

NAMES = ("awamse", "fast_awamse", "ergodic")
# Each user's number of paths, the degrees that they span, and the white floor below them.
KINDS = {
    "8 paths": (8, 20, 0.0),
    "8 paths on a floor": (8, 20, 0.01),
    "a ring of 4°": (200, 4, 0.0),
    "full rank": (200, 120, 0.01),
}
POINTS = [
    *product([128], ["8 paths"], (1, 16)),
    *product([256], KINDS, (1, 8)),
    *product((512, 1024), ["8 paths on a floor"], [1]),
]


def instances(antennas: int, kind: str, count: int) -> Instances:
    """8 users of a linear array, 8 pilots and 20 dB."""
    (paths, degrees, floor), rng = KINDS[kind], np.random.default_rng(0)
    angles = rng.uniform(-50, 50, (USERS, 1, 1)) + degrees * (rng.random((USERS, 1, paths)) - 0.5)
    steering = np.exp(1j * np.pi * np.arange(antennas)[:, None] * np.sin(np.radians(angles)))
    covariances = steering @ steering.conj().mT / paths + floor * np.eye(antennas)
    return estimate(covariances, USERS, 20, count, rng)


def in_whole_space(name: str, batch: Instances) -> PrecodingResult:
    with patch.object(subspace, "FEWEST_ANTENNAS", np.inf):
        return PRECODERS[name](*batch)


def main() -> None:
    compile_kernels(NAMES)
    print_header("M", "covariances", "realizations", "dimensions", *NAMES, "largest rate gap")
    for antennas, kind, count in POINTS:
        batch, cells, gap = instances(antennas, kind, count), [], 0.0
        for name in NAMES:
            rivals = [partial(PRECODERS[name], *batch), partial(in_whole_space, name, batch)]
            seconds, results = race(rivals, 2 if count == 1 and antennas < 512 else 1)
            cells.append(f"{seconds[0] / seconds[1]:.2f} of {1e3 * seconds[1] / count:.0f} ms")
            rates = [expected_sum_rate(*batch[:2], result.precoder) for result in results]
            gap = max(gap, np.abs(rates[0] / rates[1] - 1).max())
        dimensions = next(subspace.subspaces(Batch(*batch))).batch.estimates.shape[1]
        print_row([antennas, kind, count, dimensions, *cells, f"{gap:.0e}"])


if __name__ == "__main__":
    main()
