"""The files of QuaDRiGa's mat_save and of quadriga-lib, both as one struct array of links."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import h5py
import numpy as np

from channel_models.errors import InputError
from channel_models.readers import limits, tree
from channel_models.readers.containers.hdf5 import child, dataset_node
from channel_models.readers.tree import Array, CellArray, Node, Other, Piece, Struct

LINK_AXES = ("receiver", "antenna", "path", "snapshot")
MAT_SAVE_NAME = re.compile(r"channel_(\d+)_(.+)")
MAT_SAVE_FIELDS = {"Coeffs": "coeff", "Delays": "delay", "CenterFrequency": "center_frequency"}


def gather_mat_save(container: str, variables: Struct) -> tuple[str, Struct]:
    """Gather the flat variables channel_00001_... of QuaDRiGa's mat_save into a struct array.

    The name of the format and the variables are returned, unchanged for any other file.
    """
    order = variables.get("Order")
    if not isinstance(order, Array) or "ChannelDims" not in variables:
        return container, variables
    links: dict[int, Struct] = defaultdict(dict)
    for name, node in variables.items():
        if match := MAT_SAVE_NAME.fullmatch(name):
            field = MAT_SAVE_FIELDS.get(match[2], match[2].replace("par_", "par.", 1))
            if field == "coeff" and isinstance(node, Array):
                node = replace(node, axes=LINK_AXES)
            links[int(match[1])][field] = node
    if not links:
        return container, variables
    numbers = _filled_slots(order)
    if missing := set(numbers) - set(links):
        raise EOFError(f"{len(missing)} of {len(numbers)} channels are missing")
    return f"QuaDRiGa mat_save, {container}", _by_carrier([links[number] for number in numbers])


def is_quadriga_lib(file: h5py.File) -> bool:
    """Return whether a file has quadriga-lib's layout. Older ones lack the `Version` dataset."""
    has_order = isinstance(child(file, "Order"), h5py.Dataset)
    return has_order and child(file, "channel_1") is not tree.EMPTY


def read_quadriga_lib(file: h5py.File) -> Struct:
    """Return the links in the order of their slots, which is not the order of writing."""
    order = _array(file, file, "Order")
    if order is None:
        raise ValueError("the order of the channels is missing")
    return _by_carrier([_link(file, _group(file, f"channel_{n}")) for n in _filled_slots(order)])


def _filled_slots(order: Array) -> list[int]:
    """The number of the channel in each slot; zero marks an empty one."""
    slots = order.read().ravel(order="F")
    limits.EntryCounter().add(int(np.count_nonzero(slots)))
    return [int(number) for number in slots[slots != 0]]


def _by_carrier(links: list[Struct]) -> Struct:
    """One variable per carrier, so that uplink and downlink are never pooled."""
    groups: dict[str, list[Node]] = defaultdict(list)
    for link in links:
        if "coeff" in link:
            carrier = link.get("center_frequency")
            hertz = carrier.read().max(initial=0) if isinstance(carrier, Array) else np.nan
            groups[f"channels_{hertz / 1e6:.0f}MHz" if hertz > 0 else "channels"].append(link)
    return {
        name if len(groups) > 1 else "channels": CellArray((len(group), 1), group)
        for name, group in groups.items()
    }


def _link(file: h5py.File, group: h5py.Group) -> Struct:
    levels = sum(name.startswith("Snap_") for name in group)
    count = max(int(np.ravel(group.attrs.get("NumSnap", 0))[0]), levels)
    snapshots = [_group(group, f"Snap_{n}") for n in range(count)] if levels else [group]
    real, imaginary, delay = (
        _stack([_array(file, snapshot, name) for snapshot in snapshots])
        for name in ("coeff_re", "coeff_im", "delay")
    )
    if real is None and imaginary is None:
        return {}
    if real is None or imaginary is None:
        raise ValueError("a channel lacks its real or its imaginary part")
    data = child(group, "Data")
    fields = {
        "coeff": replace(tree.join_parts(real, imaginary), axes=LINK_AXES),
        "delay": delay,
        "rx_position": _array(file, group, "rx_position") or _attribute(group, "rx_position"),
        "center_frequency": _attribute(group, "CenterFrequency"),
    }
    for name in data if isinstance(data, h5py.Group) else ():
        fields[name.replace("par_", "par.", 1)] = _array(file, data, name)
    return {name: array for name, array in fields.items() if array is not None}


def _group(parent: h5py.Group, name: str) -> h5py.Group:
    group = child(parent, name)
    if isinstance(group, h5py.Group):
        return group
    _refuse_link(name, group)
    raise ValueError(f"{name} is missing")


def _array(file: h5py.File, group: h5py.Group, name: str) -> Array | None:
    """A dataset as the column-major array that quadriga-lib was given."""
    item = child(group, name)
    node = dataset_node(file, item) if isinstance(item, h5py.Dataset) else item
    _refuse_link(name, node)
    return node.from_column_major() if isinstance(node, Array) else None


def _refuse_link(name: str, node: object) -> None:
    if isinstance(node, Other) and node.remedy:
        raise InputError(f"{name} is {node.kind}. {node.remedy}")


def _attribute(group: h5py.Group, name: str) -> Array | None:
    values = np.asarray(group.attrs.get(name, np.nan), dtype=float)
    return tree.in_memory(values) if np.isfinite(values).all() else None


def _stack(snapshots: list[Array | None]) -> Array | None:
    """Snapshots along a fourth axis. Those with fewer paths are padded with zeros."""
    present = {n: array for n, array in enumerate(snapshots) if array is not None}
    if not present:
        return None

    def pieces() -> Iterator[Piece]:
        for n, array in present.items():
            yield from (((*corner, n), block[..., None]) for corner, block in array.pieces())

    shape = map(max, zip(*(array.shape for array in present.values()), strict=True))
    dtype = np.result_type(*{array.dtype for array in present.values()})
    return Array((*shape, len(snapshots)), dtype, pieces, column_major=True)
