"""The job that compiles kernels ahead of the evaluations."""

import os
from pathlib import Path

from precoders.warm_up import compile_kernels as compile_for


def compile_kernels(marker: Path, settings: list[str]) -> None:
    """Fill the cache for the precoders named in `settings`, at the usual powers."""
    # One core is left to the other jobs, since each further compiler repeats the shared steps.
    compile_for(settings, powers=[1.0], threads=max((os.cpu_count() or 1) - 1, 1))
    marker.touch()
