"""Recognise a file by its content and open it as a tree."""

import codecs
import gzip
import re
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import IO

import h5py

from channel_models.errors import InputError
from channel_models.readers.containers import hdf5, mat5, numpy_files, octave_text, quadriga
from channel_models.readers.containers.inflate import Inflater
from channel_models.readers.limits import MAX_VARIABLE_BYTES, PIECE_BYTES
from channel_models.readers.tree import Struct
from channel_models.storage import open_hdf5

# What the parsers and their libraries raise on bytes that break the format.
DAMAGE = (
    *(OSError, EOFError, ValueError, LookupError, TypeError, OverflowError, RuntimeError),
    *(SyntaxError, TokenError, struct.error, zlib.error, zipfile.BadZipFile),
)
# Channels hardly compress, so a file that grows more than this is not worth a disk.
MAX_UNPACK_RATIO = 100
# HDF5 begins at the start, or after a user block of 512, 1024, ... bytes.
HDF5_SIGNATURE, HDF5_STARTS = b"\x89HDF\r\n\x1a\n", (0, *(2**power for power in range(9, 24)))
# Unicode's controls, surrogates, and separators of lines and paragraphs.
CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\u2028\u2029]")

REFUSALS = {
    b"version https://git-lfs": "is a Git LFS pointer, not the data. Run `git lfs pull`.",
    b"/annex/objects/": "is a git-annex pointer, not the data. Run `git annex get`.",
    b"Octave-1-": "is in Octave's binary format. Save it again with `save -v7`.",
    b"<!doctype html": "is a web page, not the data. Download the file itself.",
    b"<html": "is a web page, not the data. Download the file itself.",
    b"\x80": "looks like a Python pickle, which could run code. Save the array with numpy.save.",
}
UNKNOWN = (
    "is not a MAT (v5 to v7.3), Octave text, HDF5, .npy or .npz file, or is cut short. "
    "Save the array with `save -v7` or numpy.save."
)


@contextmanager
def open_tree(path: Path) -> Iterator[tuple[str, Struct]]:
    """Open a file, and yield the name of its format and its variables, which are not yet read.

    An error in the block becomes an `InputError` that names the file.
    """
    try:
        with ExitStack() as stack:
            yield quadriga.gather_mat_save(*_open(path, stack))
    except InputError as error:
        error.args = (one_line(f"{path}: {error}"),)
        raise
    except PermissionError as error:
        raise InputError(f"{path}: may not be read. Check its permissions.") from error
    except DAMAGE as error:
        cause = one_line(str(error))[:160]
        raise InputError(
            f"{path}: is truncated or damaged ({cause}). Copy or export it again."
        ) from error


def one_line(text: str) -> str:
    """Return text from a file with spaces in place of line breaks and terminal controls."""
    return CONTROLS.sub(" ", text)


def _open(path: Path, stack: ExitStack) -> tuple[str, Struct]:
    file: IO[bytes] = stack.enter_context(path.open("rb"))
    packed = _head(file).startswith(b"\x1f\x8b")
    if packed:
        file = _unpack(file, path.stat().st_size, stack)
    if _head(file).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        file = _transcode(file, stack)

    head = _head(file)
    if not head:
        raise InputError("is empty. Copy or export it again.")
    if head.startswith(b"\x93NUMPY"):
        return "NumPy .npy", numpy_files.read_npy(file)
    if head.startswith(b"PK"):
        return "NumPy .npz", numpy_files.read_npz(stack.enter_context(zipfile.ZipFile(file)))
    is_v73 = head.startswith(b"MATLAB 7.")
    if is_v73 or any(_head(file, start).startswith(HDF5_SIGNATURE) for start in HDF5_STARTS):
        opened = h5py.File(file, "r") if packed else open_hdf5(path)
        stack.enter_context(opened)
        if quadriga.is_quadriga_lib(opened):
            return "quadriga-lib HDF5", quadriga.read_quadriga_lib(opened)
        return "MAT v7.3" if is_v73 else "HDF5", hdf5.read_hdf5(opened)
    if head.startswith(b"MATLAB 5") or head[124:128] in mat5.BYTE_ORDERS:
        inflater = Inflater(file)
        stack.callback(inflater.release)
        return "MAT v5 to v7", mat5.read_mat5(file, inflater)
    if re.search(rb"(?m)^(\xef\xbb\xbf)?[#%] (name: |Created by Octave)", head):
        return "Octave text", octave_text.read_octave_text(file)
    start = head.removeprefix(codecs.BOM_UTF8).lstrip().lower()
    known = (text for magic, text in REFUSALS.items() if start.startswith(magic.lower()))
    raise InputError(next(known, UNKNOWN))


def _head(file: IO[bytes], offset: int = 0) -> bytes:
    file.seek(offset)
    head = file.read(1024)
    file.seek(0)
    return head


def _unpack(file: IO[bytes], size: int, stack: ExitStack) -> IO[bytes]:
    """A gzip file's content in a temporary file, because the containers seek."""
    limit = min(max(MAX_UNPACK_RATIO * size, 2**26), MAX_VARIABLE_BYTES)
    plain = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    with gzip.open(file) as packed:
        while block := packed.read(PIECE_BYTES):
            if plain.tell() + len(block) > limit:
                raise InputError(
                    f"unpacks to more than the limit of {limit:,} bytes for a gzip file of its "
                    "size. If it is sound, unpack it with gunzip."
                )
            plain.write(block)
    return plain


def _transcode(file: IO[bytes], stack: ExitStack) -> IO[bytes]:
    """UTF-16 text as UTF-8, in a temporary file."""
    plain = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    blocks = iter(lambda: file.read(PIECE_BYTES), b"")
    plain.writelines(text.encode() for text in codecs.iterdecode(blocks, "utf-16", "replace"))
    return plain
