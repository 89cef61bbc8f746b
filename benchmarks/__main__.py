"""Run benchmarks, each in a process of its own on one thread. They print Markdown tables."""

import os
import subprocess
import sys
from argparse import ArgumentParser

from pipeline.planning.commands import ONE_THREAD

SPEED = ("precoder_speed", "precoder_sizes", "compilation", "mixture_fit", "generator")
OTHERS = (
    "study",
    "scaling",
    "planning",
    "job_sizes",
    "second_call",
    "import_memory",
    "precoder_quality",
    "user_selection",
    "antenna_limits",
    "large_arrays",
    "ergodic_speed",
    "wideband_speed",
    "receive_antennas",
    "published_network",
    "pilot_designs",
    "mixture_models",
    "mixture_low_rank",
    "grid_posterior",
    "grid_rates",
    "feedback_baselines",
    "feedback_rates",
    "wideband_feedback",
    "generator_realism",
    "generator_standard",
)
AVX2_ONLY = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "",
    "OPENBLAS_CORETYPE": "Haswell",
    "ATEN_CPU_CAPABILITY": "avx2",
    "MKL_ENABLE_INSTRUCTIONS": "AVX2",
}


def main() -> None:
    parser = ArgumentParser("python -m benchmarks", description=__doc__)
    listing = f"default: {' '.join(SPEED)}; also: {' '.join(OTHERS)}"
    parser.add_argument("names", nargs="*", default=SPEED, help=listing)
    parser.add_argument("--avx2", action="store_true", help="keep kernels and libraries to AVX2")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - {*SPEED, *OTHERS}:
        parser.error(f"no benchmark is called {unknown.pop()} ({listing})")
    # An OpenBLAS that is pinned to an older CPU would flatter the kernels.
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("OPENBLAS_")}
    environment = inherited | ONE_THREAD | (AVX2_ONLY if arguments.avx2 else {})
    for name in arguments.names:
        print(f"\n## {name}", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], env=environment).returncode:
            sys.exit(f"{name} failed.")


if __name__ == "__main__":
    main()
