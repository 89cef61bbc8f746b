"""What every result file records of its origin: settings, input checksum and versions."""

import hashlib
import json
import platform
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from channel_models.errors import InputError
from precoders.source_code import file_state, remembered

LIBRARIES = ("fdd-precoding", "numpy", "scipy", "numba", "scikit-learn", "h5py", "snakemake")


@cache
def versions() -> dict[str, str]:
    """Return the versions of Python and of the libraries that results depend on."""
    return {"python": platform.python_version()} | {name: version(name) for name in LIBRARIES}


def file_checksum(paths: Sequence[Path]) -> str:
    """Return what `sha256sum` gives for one file, or for several files joined in order."""
    digest = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()


def content_checksum(path: Path) -> str:
    """Return a file's checksum, which is read from the cache until the file is written again."""
    try:
        return remembered(repr(file_state(path.resolve())).encode(), lambda: file_checksum([path]))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def settings_digest(settings: Any) -> str:
    """Return a short hash of settings that JSON can hold, for use in a path."""
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:10]
