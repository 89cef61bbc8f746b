"""The job that compiles kernels ahead of the evaluations."""

from pathlib import Path

from precoders.warm_up import compile_kernels as compile_for


def compile_kernels(marker: Path, settings: list[str]) -> None:
    """Fill the cache for the precoders named in `settings`, at the usual powers."""
    compile_for(settings, powers=[1.0])
    marker.touch()
