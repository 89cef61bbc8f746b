"""Snakemake promises nothing about its internals, so a study must run without any of them."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def convenience(name: str) -> Iterator[None]:
    """Give up the convenience of this name, with a warning, if its code misses an internal."""
    try:
        yield
    except (AttributeError, ImportError, KeyError, TypeError) as error:
        print(f"Warning: this Snakemake runs without {name} ({error}).", file=sys.stderr)
