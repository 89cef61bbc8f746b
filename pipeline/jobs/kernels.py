"""The job that compiles kernels ahead of the evaluations."""

from pathlib import Path

import precoders


def compile_kernels(marker: Path, settings: list[str]) -> None:
    """Fill the cache for the precoders named in `settings`."""
    precoders.compile_kernels(settings)
    marker.touch()
