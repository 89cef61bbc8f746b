"""CPU time of generating 100,000 channels on one thread, and wideband users beside Sionna.

python -m benchmarks.generator

The comparison needs `pip install sionna-no-rt==2.2.0`.
"""

import time
from collections.abc import Callable
from importlib.util import find_spec

from threadpoolctl import threadpool_limits

from benchmarks.model_studies import print_header, print_row
from benchmarks.sionna_channels import CARRIER_HZ, DISTANCE_M, sionna_channels
from channel_models.generator import generate_channels

SAMPLES, TARGET_SECONDS, TARGET_RATIO = 100_000, 10, 20
CASES = [
    ("uma", (1, 32), 0.8),
    ("uma", (1, 32), 0.0),
    ("uma", (4, 8), 0.8),
    ("umi", (1, 32), 0.8),
    ("uma", (1, 256), 0.8),
]


def beside_sionna(rounds: int = 5) -> None:
    """Users of 13 × 2 × 32 a second, in turns and each at its best round."""
    import torch

    def ours(users: int) -> None:
        generate_channels(
            "uma_38901",
            users,
            array=(2, 8, 2),
            carrier_hz=CARRIER_HZ,
            distance_m=DISTANCE_M,
            subcarriers=13,
            receive_antennas=2,
        )

    def speed(draw: Callable[[int], object], users: int) -> float:
        started = time.process_time()
        draw(users)
        return users / (time.process_time() - started)

    torch.set_num_threads(1)
    speeds = [(speed(ours, 10_000), speed(sionna_channels, 1000)) for _ in range(rounds)]
    own, other = map(max, zip(*speeds, strict=True))
    print_header("13 × 2 × 32, users a second", "Sionna", "ratio", f"at least {TARGET_RATIO}")
    verdict = "yes" if own >= TARGET_RATIO * other else "no"
    print_row([f"{own:.0f}", f"{other:.0f}", f"{own / other:.1f}", verdict])


@threadpool_limits.wrap(1)
def main() -> None:
    print_header("model", "array", "indoors", f"{SAMPLES:,} channels", f"within {TARGET_SECONDS} s")
    for model, array, indoor in CASES:
        started = time.process_time()
        generate_channels(model, SAMPLES, array=array, indoor=indoor)
        seconds = time.process_time() - started
        verdict = "yes" if seconds <= TARGET_SECONDS else "no"
        print_row([model, f"{array[0]} × {array[1]}", f"{indoor:.0%}", f"{seconds:.1f} s", verdict])
    if find_spec("sionna"):
        beside_sionna()


if __name__ == "__main__":
    main()
