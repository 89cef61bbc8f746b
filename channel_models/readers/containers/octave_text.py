"""Octave's default text format: each variable is a run of `# key: value` lines, then its data."""

import codecs
import os
import re
from collections.abc import Iterator
from math import prod
from typing import IO

import numpy as np

from channel_models.readers import tree
from channel_models.readers.limits import EntryCounter
from channel_models.readers.tree import Array, CellArray, Node, Other, Piece, Shape, Struct

MAX_LINE_BYTES = 2**12
TEXT_BLOCK_BYTES = 2**20
KEY_LINE = re.compile(rb"[#%] (\w+):(.*)")
NUMERIC_TYPE = re.compile(r"(float |u?int\d+ )?(complex )?(diagonal )?(matrix|scalar)")
PUNCTUATION = bytes.maketrans(b"(),", b"   ")


def read_octave_text(file: IO[bytes]) -> Struct:
    """Return the variables of an open text file from Octave, without parsing their values."""
    parser = _Parser(file)
    variables: Struct = {}
    while parser.skip_to_name() < parser.size:
        parser.counter.add(1)
        name, variables[name] = parser.variable()
    return variables


class _Parser:
    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.size = file.seek(0, os.SEEK_END)
        self.counter = EntryCounter()
        file.seek(0)
        file.seek(3 if file.read(3) == codecs.BOM_UTF8 else 0)

    def skip_to_name(self) -> int:
        """Move to the next variable or to the end, and return that offset."""
        length = MAX_LINE_BYTES
        while True:
            start = self.file.tell()
            block = self.file.read(length)
            # Two plain searches run at memory speed; a pattern does not.
            found = [at for at in (block.find(b"# name: "), block.find(b"% name: ")) if at >= 0]
            if found:
                return self.file.seek(start + min(found))
            if len(block) < length:
                return self.size
            self.file.seek(-len(b"# name:"), os.SEEK_CUR)
            length = min(2 * length, TEXT_BLOCK_BYTES)

    def header(self) -> dict[str, str]:
        """The `# key: value` lines from here on. The line after `ndims` becomes `dims`."""
        keys: dict[str, str] = {}
        while True:
            start, line = self.file.tell(), self.file.readline(MAX_LINE_BYTES)
            if line and line.isspace():
                continue
            match = KEY_LINE.match(line)
            if not match or match[1].decode() in keys:
                self.file.seek(start)
                return keys
            keys[match[1].decode()] = match[2].decode(errors="replace").strip()
            if match[1] == b"ndims":
                keys["dims"] = self.file.readline(MAX_LINE_BYTES).decode()
            if match[1] == b"length":  # text may follow, and it may look like a header
                return keys

    def variable(self) -> tuple[str, Node]:
        if self.skip_to_name() == self.size:
            raise EOFError("the file ends inside a cell or struct")
        keys = self.header()
        kind = keys["type"].removeprefix("global ")
        if kind == "cell":
            shape = _shape(keys)
            return keys["name"], CellArray(shape, [node for _, node in self.variables(prod(shape))])
        if kind in ("scalar struct", "struct", "class"):
            return keys["name"], self.struct(kind, keys)
        if match := NUMERIC_TYPE.fullmatch(kind):
            return keys["name"], self.numbers(keys, *match.groups())
        return keys["name"], self.other(kind, keys)

    def variables(self, count: int) -> list[tuple[str, Node]]:
        self.counter.add(count)
        return [self.variable() for _ in range(count)]

    def struct(self, kind: str, keys: dict[str, str]) -> Node:
        fields = dict(self.variables(int(keys["length"])))
        if kind == "class":
            return tree.matlab_object(keys["classname"])
        return fields if kind == "scalar struct" else tree.struct_of_cells(fields)

    def other(self, kind: str, keys: dict[str, str]) -> Other:
        if kind.endswith("string"):
            for row in range(int(keys.get("elements", 0))):
                length = int((self.header() if row else keys)["length"])
                self.file.seek(max(length, 0), os.SEEK_CUR)
            return tree.TEXT
        if kind == "function handle" and self.file.readline(MAX_LINE_BYTES).startswith(b"@"):
            self.file.readline(MAX_LINE_BYTES)
            start, line = self.file.tell(), self.file.readline(MAX_LINE_BYTES)
            if line.startswith(b"# length:"):  # the variables that the function captured
                self.variables(int(line.split()[-1]))
            else:
                self.file.seek(start)
        if kind == "object":
            return tree.matlab_object("")
        return tree.SPARSE if "sparse" in kind else Other(kind)

    def numbers(
        self, keys: dict[str, str], prefix: str, is_complex: str, is_diagonal: str, form: str
    ) -> Array:
        shape = (1, 1) if form == "scalar" else _shape(keys)
        dtype = np.result_type(np.float32 if prefix == "float " else float, 1j if is_complex else 1)
        file, start, end = self.file, self.file.tell(), self.skip_to_name()
        count = min(shape) if is_diagonal else prod(shape)
        if count > end - start:
            raise EOFError(f"an array declares {count:,} values in {end - start:,} bytes")
        if count and end == self.size:
            file.seek(-1, os.SEEK_END)
            if file.read(1) not in b"\r\n)":
                raise EOFError("the file ends inside a number")

        def pieces() -> Iterator[Piece]:
            values = _Values(file, start, end, dtype)
            if is_diagonal:
                yield from (((n, n), values.take(1).reshape(1, 1)) for n in range(count))
            else:  # a plain matrix is written row by row
                yield from tree.sequential_pieces(shape, dtype, values.take, "dims" in keys)
            values.check_finished()

        return Array(shape, dtype, pieces, column_major=True)


def _shape(keys: dict[str, str]) -> Shape:
    lengths = keys["dims"].split() if "dims" in keys else (keys["rows"], keys["columns"])
    if not all(length.isdecimal() for length in lengths):
        raise ValueError("an array's size is not a number")
    return tuple(map(int, lengths))


class _Values:
    """The numbers between two offsets of the file, parsed a block of text at a time."""

    def __init__(self, file: IO[bytes], start: int, end: int, dtype: np.dtype) -> None:
        self.dtype = dtype
        self.blocks = self._parse(file, start, end)
        self.waiting = np.empty(0)

    def take(self, count: int) -> np.ndarray:
        is_complex = self.dtype.kind == "c"
        needed = count * (2 if is_complex else 1)
        parts = [self.waiting]
        while sum(map(len, parts)) < needed:
            if (block := next(self.blocks, None)) is None:
                raise EOFError("an array has fewer values than it declares")
            parts.append(block)
        values, self.waiting = np.split(np.concatenate(parts), [needed])
        return (values.view(complex) if is_complex else values).astype(self.dtype, copy=False)

    def check_finished(self) -> None:
        if self.waiting.size or any(block.size for block in self.blocks):
            raise ValueError("an array has more values than it declares")

    @staticmethod
    def _parse(file: IO[bytes], start: int, end: int) -> Iterator[np.ndarray]:
        while start < end:
            file.seek(start)
            text = file.read(min(TEXT_BLOCK_BYTES, end - start))
            if start + len(text) < end:
                text = text[: max(text.rindex(b"\n") if b"\n" in text else text.rindex(b" "), 1)]
            start += len(text)
            if b"#" in text or b"%" in text:  # `save -append` repeats the opening comment
                text = re.sub(rb"[#%].*", b"", text)
            yield np.array(text.translate(PUNCTUATION).replace(b"NA", b"NaN").split(), dtype=float)
