"""NumPy's .npy and .npz files. Nothing is unpickled."""

import os
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from math import prod
from typing import IO

import numpy as np
from numpy.lib import format as npy

from channel_models.errors import InputError
from channel_models.readers import tree
from channel_models.readers.limits import EntryCounter
from channel_models.readers.tree import Array, Node, Other, Piece, Struct

PICKLED = Other(
    "an array of pickled Python objects, which could run code when loaded",
    "Save numeric arrays instead: numpy.stack them, or give each to numpy.savez.",
)


def read_npy(file: IO[bytes]) -> Struct:
    """Return the one array of a .npy file under the name `array`, without reading its values."""
    return {"array": _read_array(lambda: nullcontext(file), file.seek(0, os.SEEK_END))}


def read_npz(archive: zipfile.ZipFile) -> Struct:
    """Return the arrays of a .npz archive by name, without reading their values."""
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    if not members:
        raise InputError(
            "is a zip archive without NumPy arrays. Unpack it or, if torch.save wrote it, save "
            "the tensor with numpy.save."
        )
    EntryCounter().add(len(members))
    return {
        member.filename.removesuffix(".npy").replace("/", "."): _read_array(
            partial(archive.open, member), member.file_size
        )
        for member in members
    }


def _read_array(reopen: Callable[[], AbstractContextManager[IO[bytes]]], size: int) -> Node:
    with reopen() as file:
        file.seek(0)
        is_first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(file)
        start = file.tell()
    if dtype.hasobject:
        return PICKLED
    declared = prod(shape) * dtype.itemsize
    if min(shape, default=0) < 0 or start + declared > size:
        raise EOFError(f"an array declares {declared:,} bytes, and {size - start:,} follow")
    if start + declared < size:
        raise InputError("holds more bytes than its array. Save several arrays with numpy.savez.")

    def take(file: IO[bytes], count: int) -> np.ndarray:
        return np.frombuffer(file.read(count * dtype.itemsize), dtype)

    def pieces() -> Iterator[Piece]:
        with reopen() as file:
            file.seek(start)
            yield from tree.sequential_pieces(shape, dtype, partial(take, file), fortran_order)

    return tree.typed_node(Array(shape, dtype, pieces))
