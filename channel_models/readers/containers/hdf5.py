"""HDF5 files: plain ones, MAT v7.3 and Octave's. Only what lies inside the file is read."""

from collections.abc import Iterator
from math import prod
from typing import TypeAlias

import h5py
import numpy as np

from channel_models.readers import limits, tree
from channel_models.readers.sources import natural_key
from channel_models.readers.tree import Array, CellArray, Node, Other, Piece, Struct

OUTSIDE = Other(
    "a link to data in another file, which is never followed",
    "Name that file itself, or copy the data into this one.",
)
UNFINISHED = Other(
    "left unfinished by Octave, which fails to save single-precision complex arrays as HDF5",
    "Save it with `save -v7`.",
)
OCTAVE_MAY_FAIL = ("object", "float complex matrix", "cell", "struct", "scalar struct")
MATLAB_INTERNALS = ("#refs#", "#subsystem#")
MATLAB_NON_NUMERIC = {
    "char": tree.TEXT,
    "string": tree.TEXT,
    "logical": tree.LOGICAL,
    "function_handle": Other("a function handle"),
}
MATLAB_PLAIN_CLASSES = ("double", "single", "int", "uint", "cell", "struct")

Item: TypeAlias = h5py.Group | h5py.Dataset


def read_hdf5(file: h5py.File) -> Struct:
    """Return the variables of an open HDF5 file, without reading their values."""
    return _Walker(file).members(file)


def child(group: h5py.Group, name: str) -> Item | Other:
    """Return a member of the group, or else what stands in its place.

    No link is followed, since even a soft one may lead through another file.
    """
    if not group.id.links.exists(name.encode()):
        return tree.EMPTY
    link_type = group.id.links.get_info(name.encode()).type
    if link_type == h5py.h5l.TYPE_SOFT:
        target = group.id.links.get_val(name.encode()).decode(errors="replace")
        return Other(f"a link to {target}", "Name its target instead.")
    if link_type != h5py.h5l.TYPE_HARD:
        return OUTSIDE
    item = group[name]
    return item if isinstance(item, Item) else Other("a data type")


def dataset_node(file: h5py.File, dataset: h5py.Dataset) -> Node:
    """Return a dataset as a node of the tree, with its axes in the order that HDF5 stores."""
    if _lies_outside(dataset):
        return OUTSIDE
    if dataset.shape is None:
        return tree.EMPTY
    # An open dataset holds a cache, too much for thousands of them: keep only the reference.
    reference, shape, dtype, chunk = dataset.ref, dataset.shape, dataset.dtype, dataset.chunks

    def pieces() -> Iterator[Piece]:
        chunk_bytes = prod(chunk or ()) * dtype.itemsize
        limits.check_limit("an HDF5 chunk", chunk_bytes, limits.MAX_CHUNK_BYTES, "bytes")
        opened = file[reference]
        for corner, block in tree.tiles(shape, dtype.itemsize, chunk):
            yield corner, np.asarray(opened[tree.region(corner, block)])

    return tree.typed_node(Array(shape, dtype, pieces))


def _lies_outside(dataset: h5py.Dataset) -> bool:
    # Checked before the shape is asked for, which may open a virtual dataset's sources.
    return dataset.is_virtual or dataset.external is not None


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _column_major(node: Node) -> Node:
    return node.from_column_major() if isinstance(node, Array) else node


class _Walker:
    def __init__(self, file: h5py.File) -> None:
        self.file = file
        self.counter = limits.EntryCounter()
        self.visited = {hash(file["/"].id)}

    def members(self, group: h5py.Group) -> Struct:
        self.counter.add(len(group))
        names = [name for name in group if isinstance(name, str) and name not in MATLAB_INTERNALS]
        return {name: self.node(child(group, name)) for name in sorted(names, key=natural_key)}

    def node(self, item: Item | Other) -> Node:
        if isinstance(item, Other):
            return item
        is_group = isinstance(item, h5py.Group)
        if not is_group and _lies_outside(item):
            return OUTSIDE
        if is_group or item.dtype == h5py.ref_dtype:
            if hash(item.id) in self.visited:  # entering twice could go on for ever
                return Other("a second name of another variable")
            self.visited.add(hash(item.id))
        attributes = item.attrs
        if "MATLAB_class" in attributes:
            return self.matlab(item, _text(attributes["MATLAB_class"]))
        if not is_group:
            return dataset_node(self.file, item)
        kind = child(item, "type")
        if isinstance(kind, h5py.Dataset) and not _lies_outside(kind) and kind.shape == ():
            if "OCTAVE_NEW_FORMAT" in attributes:
                return self.octave(item, _text(kind[()]))
            if set(item) <= {"type", "value"} and _text(kind[()]) in OCTAVE_MAY_FAIL:
                return tree.matlab_object("") if _text(kind[()]) == "object" else UNFINISHED
        return self.members(item)

    def matlab(self, item: Item, class_name: str) -> Node:
        if class_name in MATLAB_NON_NUMERIC:
            return MATLAB_NON_NUMERIC[class_name]
        if "MATLAB_empty" in item.attrs:
            return tree.EMPTY
        if "MATLAB_object_decode" in item.attrs or not class_name.startswith(MATLAB_PLAIN_CLASSES):
            return tree.matlab_object(class_name)
        if isinstance(item, h5py.Group):
            return self.matlab_struct(item) if class_name == "struct" else tree.SPARSE
        if class_name == "cell":
            return self.referenced(item)
        return _column_major(dataset_node(self.file, item))

    def matlab_struct(self, group: h5py.Group) -> Node:
        """A struct array stores each field as references, like a cell but without a class."""
        fields = {name: child(group, name) for name in group}
        cells: Struct = {
            name: self.referenced(field)
            for name, field in fields.items()
            if isinstance(field, h5py.Dataset)
            and field.dtype == h5py.ref_dtype
            and "MATLAB_class" not in field.attrs
            and not _lies_outside(field)
        }
        return tree.struct_of_cells(cells) if cells else self.members(group)

    def referenced(self, dataset: h5py.Dataset) -> CellArray:
        self.counter.add(dataset.size)
        if dataset.dtype != h5py.ref_dtype:
            raise ValueError("a cell holds no references")
        elements = [self.node(self.file[ref]) if ref else tree.EMPTY for ref in dataset[...].flat]
        return CellArray(dataset.shape[::-1], elements)

    def octave(self, group: h5py.Group, kind: str) -> Node:
        if "OCTAVE_EMPTY_MATRIX" in group.attrs:
            return tree.EMPTY
        if kind in ("class", "object"):
            return tree.matlab_object("")
        if "sparse" in kind:
            return tree.SPARSE
        if kind.endswith("string") or kind.startswith("bool"):
            return tree.TEXT if kind.endswith("string") else tree.LOGICAL
        if not kind.endswith(("matrix", "scalar", "cell", "struct")):
            return Other(kind)
        value = self.node(child(group, "value"))
        if not isinstance(value, dict) or kind == "scalar struct":
            return _column_major(value)
        if kind == "cell":
            lengths = value.pop("dims")
            if not isinstance(lengths, Array):
                raise ValueError("a cell has no size")
            return CellArray(tuple(int(n) for n in lengths.read()[::-1]), list(value.values()))
        return tree.struct_of_cells(value)
