"""Atomic writes, and HDF5 files that state their kind and format version."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path
from typing import Any

import h5py

from channel_models.errors import InputError

# What h5py and json raise on a file whose bytes have changed.
DAMAGE = (OSError, KeyError, RuntimeError, TypeError, ValueError)


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a path beside `path`, which takes its place only once it is whole and on disk."""
    path = Path(path)
    partial = path.with_name(f".{uuid.uuid4().hex[:8]}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). "
            "Check free space and permissions, then run again."
        ) from error
    finally:
        if partial.exists():
            partial.unlink()


class _ShieldedFile(FileIO):
    """Keeps a failure to write until it is closed, since HDF5 can crash when the disk fills."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
        return size or 0

    def __exit__(self, *details: Any) -> None:
        self.close()
        if self.failure:
            raise self.failure


@contextmanager
def create_stored(path: str | Path, kind: str, version: int) -> Iterator[h5py.File]:
    """Yield a new HDF5 file that states its kind and format version, and is written atomically."""
    with (
        atomic_path(path) as partial,
        _ShieldedFile(partial, "w+") as shielded,
        h5py.File(shielded, "w") as file,
    ):
        file.attrs["kind"] = kind
        file.attrs["format_version"] = version
        yield file


def open_hdf5(path: str | Path) -> h5py.File:
    """Open an HDF5 file for reading, without a lock: locks fail on many cluster file systems."""
    try:
        return h5py.File(path, "r", locking=False)
    except OSError:
        # If this process has the file open already, HDF5 insists on the same locking.
        return h5py.File(path, "r")


@contextmanager
def open_stored(path: str | Path, kind: str, version: int) -> Iterator[h5py.File]:
    """Yield an HDF5 file of this kind, whose format may be at most `version`.

    If reading it in the block fails, an `InputError` names the file as damaged.
    """
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file. Check the path, or run the workflow to make it.")
    try:
        with open_hdf5(path) as file:
            if file.attrs.get("kind") != kind:
                raise InputError(f"{path}: is not a {kind} written by fdd-precoding.")
            if file.attrs["format_version"] > version:
                raise InputError(
                    f"{path}: has format version {file.attrs['format_version']}, and this release "
                    f"reads up to {version}. Upgrade fdd-precoding."
                )
            yield file
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{path}: is damaged ({error}). Delete it and run again.") from error


def to_json(value: Any) -> str:
    """Return JSON text, with NumPy values as plain numbers and lists, and paths as text."""
    return json.dumps(
        value, default=lambda item: str(item) if isinstance(item, Path) else item.tolist()
    )


def stored_kind(path: str | Path) -> str | None:
    """Return the kind that `create_stored` gave this file, or None for any other file."""
    try:
        with open_hdf5(path) as file:
            kind = file.attrs.get("kind") if "format_version" in file.attrs else None
    except DAMAGE:
        return None
    return kind if isinstance(kind, str) else None
