"""What every result file records of its origin: settings, input checksum and versions."""

import hashlib
import json
import platform
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

LIBRARIES = ("fdd-precoding", "numpy", "scipy", "numba", "scikit-learn", "h5py", "snakemake")


@cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in LIBRARIES}


def file_checksum(paths: Sequence[Path]) -> str:
    """What `sha256sum` gives for one file, or for several files joined in order."""
    digest = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()


def settings_digest(settings: Any) -> str:
    """A short name for JSON-able settings, for use in a path."""
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:10]
