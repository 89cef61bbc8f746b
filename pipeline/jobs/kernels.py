"""The job that compiles kernels ahead of the evaluations."""

import os
from pathlib import Path

from precoders.warm_up import compile_kernels as compile_for


def compile_kernels(marker: Path, settings: list[str]) -> None:
    """Fill the cache for the precoders named in `settings`, at the usual powers.

    Half of the cores are left to the banks: each further compiler repeats the shared steps.
    """
    compile_for(settings, processes=min(max((os.cpu_count() or 1) // 2, 1), 4), powers=[1.0])
    marker.touch()
