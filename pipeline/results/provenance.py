"""What every result file records of its origin: settings, input checksum and versions."""

import hashlib
import json
import platform
import time
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from channel_models.errors import InputError
from precoders.source_code import remembered

COARSEST_CLOCK_SECONDS = 2  # within one tick of a file system's clock, a change leaves no trace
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


def content_checksum(path: Path) -> str:
    """Return a file's checksum, which is read from the cache until the file is written again.

    Its size and its time stamp may stay as it is replaced, but the time of its last change cannot.
    """
    try:
        status = path.stat()
        if time.time() - status.st_ctime < COARSEST_CLOCK_SECONDS:
            return file_checksum([path])
        key = (
            path.resolve(),
            status.st_ino,
            status.st_size,
            status.st_mtime_ns,
            status.st_ctime_ns,
        )
        return remembered(repr(key).encode(), lambda: file_checksum([path]))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def settings_digest(settings: Any) -> str:
    """A short name for JSON-able settings, for use in a path."""
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:10]
