"""MAT files of versions 5 to 7.

scipy.io.loadmat reads a variable whole and allocates whatever it declares. This parser notes
where the numbers lie and reads them in pieces.
"""

import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from typing import IO

import numpy as np

from channel_models.readers import tree
from channel_models.readers.containers.inflate import Inflater, ReadAt
from channel_models.readers.limits import EntryCounter
from channel_models.readers.tree import Array, CellArray, Node, Other, Piece, Shape, Struct

HEADER_BYTES = 128
BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
MAX_HEADER_FIELD_BYTES = 2**24

# The format's codes for the types of elements, and for the classes of arrays.
MATRIX, COMPRESSED = 14, 15
STORED_TYPES = {
    **{1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4"},
    **{7: "f4", 9: "f8", 12: "i8", 13: "u8"},
}
CELL, STRUCT, OBJECT, OPAQUE = 1, 2, 3, 17
NUMERIC_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
OTHER_CLASSES = {4: tree.TEXT, 5: tree.SPARSE, 16: Other("a function handle")}
COMPLEX_FLAG, LOGICAL_FLAG = 0x800, 0x200


def read_mat5(file: IO[bytes], inflater: Inflater) -> Struct:
    """Return the variables of an open MAT file, without reading their values."""
    size = file.seek(0, os.SEEK_END)

    def read(offset: int, count: int) -> bytes:
        if offset + count > size:
            raise EOFError("the file ends inside a variable")
        file.seek(offset)
        return file.read(count)

    order = BYTE_ORDERS[read(HEADER_BYTES - 4, 4)]
    counter = EntryCounter()
    variables: Struct = {}
    offset = HEADER_BYTES
    while offset < size:
        kind, length = struct.unpack(order + "II", read(offset, 8))
        end = offset + 8 + length
        if end > size:
            raise EOFError("the file ends inside a variable")
        counter.add(1)
        if kind == COMPRESSED:
            name, node = _Cursor(inflater.stream(offset + 8, end), order, counter, 0).matrix()
        else:
            name, node = _Cursor(read, order, counter, offset).matrix()
        if name:  # the nameless variable holds the insides of objects
            variables[name] = node
        offset = end
    return variables


@dataclass(slots=True)
class _Cursor:
    """Walks over the elements of one variable."""

    read: ReadAt
    order: str
    counter: EntryCounter
    offset: int

    def element(self) -> tuple[int, int, int]:
        """Step over an element; return its type, and the offset and length of its data."""
        kind, length = struct.unpack(self.order + "II", self.read(self.offset, 8))
        start = self.offset + 8
        if kind >> 16:  # up to four bytes of data share the tag
            self.offset = start
            return kind & 0xFFFF, start - 4, kind >> 16
        self.offset = start + length + -length % 8
        return kind, start, length

    def data(self) -> bytes:
        _, start, length = self.element()
        if length > MAX_HEADER_FIELD_BYTES:
            raise ValueError("a variable's header is too long")
        return self.read(start, length)

    def integers(self) -> Shape:
        data = self.data()
        return struct.unpack(f"{self.order}{len(data) // 4}I", data)

    def text(self) -> str:
        return self.data().decode(errors="replace")

    def matrix(self) -> tuple[str, Node]:
        """Step over an array of any class; return its name and content."""
        kind, start, length = self.element()
        if kind != MATRIX:
            raise ValueError(f"an element of type {kind} stands in place of a variable")
        if length == 0:
            return "", tree.EMPTY
        inside = _Cursor(self.read, self.order, self.counter, start)
        flags = inside.integers()[0]
        if flags & 0xFF == OPAQUE:
            name, _, class_name = inside.text(), inside.text(), inside.text()
            return name, tree.TEXT if class_name == "string" else tree.matlab_object(class_name)
        shape, name = inside.integers(), inside.text()
        node = inside.content(flags, shape)
        if inside.offset > self.offset and isinstance(node, Array):
            raise ValueError("an array is longer than its variable")
        return name, node

    def content(self, flags: int, shape: Shape) -> Node:
        array_class = flags & 0xFF
        if array_class == CELL:
            self.counter.add(prod(shape))
            return CellArray(shape, [self.matrix()[1] for _ in range(prod(shape))])
        if array_class == STRUCT:
            return self.structs(shape)
        if array_class == OBJECT:
            return tree.matlab_object(self.text())
        if flags & LOGICAL_FLAG:
            return tree.LOGICAL
        if array_class not in NUMERIC_CLASSES:
            return OTHER_CLASSES.get(array_class, Other("of an unknown class"))
        real = self.numbers(shape, np.dtype(NUMERIC_CLASSES[array_class]))
        if not flags & COMPLEX_FLAG:
            return real
        return tree.join_parts(real, self.numbers(shape, real.dtype))

    def structs(self, shape: Shape) -> CellArray:
        width, packed = max(self.integers()[0], 1), self.data()
        names = [
            packed[start : start + width].split(b"\0")[0].decode(errors="replace")
            for start in range(0, len(packed), width)
        ]
        self.counter.add(prod(shape) * max(len(names), 1))
        return CellArray(
            shape, [{name: self.matrix()[1] for name in names} for _ in range(prod(shape))]
        )

    def numbers(self, shape: Shape, dtype: np.dtype) -> Array:
        """One part of a numeric array. MATLAB may store it in a smaller type than its class."""
        kind, start, length = self.element()
        stored, read = np.dtype(self.order + STORED_TYPES[kind]), self.read
        if length != prod(shape) * stored.itemsize:
            raise ValueError(f"an array declares {prod(shape):,} values and holds {length:,} bytes")

        def pieces() -> Iterator[Piece]:
            offset = start
            for corner, block in tree.tiles(shape[::-1], dtype.itemsize):
                data = read(offset, prod(block) * stored.itemsize)
                offset += len(data)
                yield corner, np.frombuffer(data, stored).astype(dtype, copy=False).reshape(block)

        return Array(shape[::-1], dtype, pieces).from_column_major()
