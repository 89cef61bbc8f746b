"""What every container becomes: a tree of structs, cells and arrays that are not yet read."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import TypeAlias

import numpy as np

from channel_models.readers import limits

Shape: TypeAlias = tuple[int, ...]
Piece: TypeAlias = tuple[Shape, np.ndarray]

# How the real and the imaginary part are named, in lower case.
PART_NAMES = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"), ("i", "q"))


@dataclass(frozen=True, slots=True)
class Array:
    """Numbers in a file, with the axes in the order that their author saw.

    pieces() yields (corner, block), and the array is the sum of the blocks, each placed at its
    corner. So real and imaginary parts can come one after the other, as MAT files store them.
    column_major marks MATLAB's arrays, which drop trailing axes of length 1. axes is set where
    the format defines them.
    """

    shape: Shape
    dtype: np.dtype
    pieces: Callable[[], Iterable[Piece]]
    column_major: bool = False
    axes: tuple[str, ...] | None = None

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c"

    def read(self) -> np.ndarray:
        """Read the whole array into memory, in double precision."""
        limits.check_limit("an array", self.size, limits.MAX_VALUES, "values")
        whole = np.zeros(self.shape, complex if self.is_complex else float)
        for corner, block in self.pieces():
            whole[region(corner, block.shape)] += block
        return whole

    def from_column_major(self) -> "Array":
        """Return the array as MATLAB shows it, given this row-major view of its memory."""

        def pieces() -> Iterator[Piece]:
            return ((corner[::-1], block.T) for corner, block in self.pieces())

        return Array(self.shape[::-1], self.dtype, pieces, column_major=True)


@dataclass(frozen=True, slots=True)
class CellArray:
    """A cell or struct array, with its elements in column-major order."""

    shape: Shape
    elements: Sequence["Node"]


Cell = CellArray  # the released name


@dataclass(frozen=True, slots=True)
class Other:
    """A variable that holds no readable numbers. It has a `remedy` if it might hide channels."""

    kind: str
    remedy: str = ""


Struct: TypeAlias = dict[str, "Node"]
Node: TypeAlias = Array | CellArray | Other | Struct

TEXT = Other("text")
LOGICAL = Other("logical")
EMPTY = Other("empty")
SPARSE = Other("a sparse matrix", "Save full(...) of it instead.")


def matlab_object(class_name: str) -> Other:
    """Return the node for a saved MATLAB object, whose class may be unknown ("")."""
    return Other(
        f"a saved MATLAB object ({class_name})" if class_name else "a saved MATLAB object",
        "Export plain arrays instead: for QuaDRiGa channels c, run mat_save(c, 'channels.mat'), "
        "or save each c(n).coeff in a cell array.",
    )


def struct_array(shape: Shape, fields: dict[str, Sequence[Node]]) -> CellArray:
    """Return the struct array whose element n holds fields[name][n] under each name."""
    rows = zip(*fields.values(), strict=True)
    return CellArray(shape, [dict(zip(fields, row, strict=True)) for row in rows])


def struct_of_cells(fields: Struct) -> CellArray:
    """Return the struct array that a file stores as one cell for each field."""
    cells = {name: node for name, node in fields.items() if isinstance(node, CellArray)}
    shape = next((cell.shape for cell in cells.values()), (0, 0))
    return struct_array(shape, {name: cell.elements for name, cell in cells.items()})


def in_memory(values: np.ndarray) -> Array:
    """Wrap values that are in memory already as an `Array` of one piece."""
    return Array(values.shape, values.dtype, lambda: [((0,) * values.ndim, values)])


def join_parts(real: Array, imaginary: Array) -> Array:
    """Return the array real + j imaginary, without reading either part."""
    if real.shape != imaginary.shape:
        raise ValueError("real and imaginary parts differ in shape")

    def pieces() -> Iterator[Piece]:
        yield from real.pieces()
        for corner, block in imaginary.pieces():
            yield corner, as_complex(0, block)

    dtype = np.result_type(real.dtype, imaginary.dtype, np.complex64)
    return replace(real, dtype=dtype, pieces=pieces)


def as_complex(real: np.ndarray | int, imaginary: np.ndarray) -> np.ndarray:
    """Return real + j imaginary. Unlike the product with j, this keeps an infinite part apart."""
    values = np.empty(imaginary.shape, np.result_type(real, imaginary, np.complex64))
    values.real, values.imag = real, imaginary
    return values


def typed_node(stored: Array) -> Node:
    """Return the node for an array of any NumPy type: numbers, a struct of fields or `Other`."""
    names = stored.dtype.names
    if names is None:
        if stored.dtype.kind in "iufc":
            return stored
        return {"b": LOGICAL, "S": TEXT, "U": TEXT}.get(stored.dtype.kind, Other("not numeric"))

    def field(name: str) -> Node:
        dtype = stored.dtype[name]

        def pieces() -> Iterator[Piece]:
            return ((corner + (0,) * dtype.ndim, block[name]) for corner, block in stored.pieces())

        return typed_node(Array(stored.shape + dtype.shape, dtype.base, pieces))

    by_lower_case = {name.lower(): name for name in names}
    for parts in PART_NAMES:
        if set(parts) == set(by_lower_case) and stored.dtype[0].kind in "iuf":
            return _from_compound(stored, by_lower_case[parts[0]], by_lower_case[parts[1]])
    return {name: field(name) for name in names}


def _from_compound(stored: Array, real: str, imaginary: str) -> Array:
    def pieces() -> Iterator[Piece]:
        for corner, block in stored.pieces():
            yield corner, as_complex(block[real], block[imaginary])

    return Array(stored.shape, np.result_type(stored.dtype[real], np.complex64), pieces)


def region(corner: Shape, shape: Shape) -> tuple[slice, ...]:
    """Return the slices that select a block of this shape, whose first entry lies at `corner`."""
    return tuple(slice(start, start + length) for start, length in zip(corner, shape, strict=True))


def tiles(shape: Shape, itemsize: int, chunk: Shape | None = None) -> Iterator[tuple[Shape, Shape]]:
    """Yield the corner and the shape of each block to read, a whole number of HDF5 chunks.

    Without chunks, the blocks follow each other in row-major memory.
    """
    if prod(shape) * itemsize <= limits.PIECE_BYTES:
        yield (0,) * len(shape), shape
        return
    tile = list(chunk or (1,) * len(shape))
    for axis in reversed(range(len(shape))):
        room = max(limits.PIECE_BYTES // (prod(tile) * itemsize), 1)
        tile[axis] = min(tile[axis] * room, shape[axis])
        if tile[axis] < shape[axis]:
            break
    for corner in product(*map(range, [0] * len(shape), shape, tile)):
        yield corner, tuple(min(t, n - c) for t, n, c in zip(tile, shape, corner, strict=True))


def sequential_pieces(
    shape: Shape, dtype: np.dtype, take: Callable[[int], np.ndarray], by_column: bool = False
) -> Iterator[Piece]:
    """Yield the pieces of an array, where take(count) returns its next values as stored."""
    for corner, block_shape in tiles(shape[::-1] if by_column else shape, dtype.itemsize):
        block = take(prod(block_shape)).reshape(block_shape)
        yield (corner[::-1], block.T) if by_column else (corner, block)
