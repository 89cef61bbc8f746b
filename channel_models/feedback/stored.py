"""A codec's file: HDF5, with a group for each dataclass or list and a dataset for each array."""

import sys
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from channel_models.errors import InputError
from channel_models.feedback.codec import Codec
from channel_models.storage import create_stored, open_stored

KIND = "codec"
FORMAT_VERSION = 3
# A file names each class as `module:name`. These have moved since a release stored them.
MOVED = {"channel_models.low_rank:LowRank": "channel_models.covariance:LowRank"}


def write_codec(path: str | Path, codec: Codec) -> None:
    """Write a codec as HDF5, atomically.

    Parameters
    ----------
    path : str or Path
    codec : Codec
        A dataclass of arrays, numbers, text, None, and lists or dataclasses of those.

    Examples
    --------
    >>> from channel_models.feedback import SCHEMES, Training
    >>> write_codec("codec.h5", SCHEMES["rvq"](Training.of_known(np.eye(4, dtype=complex)), 2))
    >>> read_codec("codec.h5").bits
    2
    """
    with create_stored(path, KIND, FORMAT_VERSION) as file:
        _store(file, "codec", codec)


def read_codec(path: str | Path) -> Codec:
    """Return the codec that `write_codec` wrote, in this or an earlier release.

    Reading imports nothing and calls nothing that the file names.

    Parameters
    ----------
    path : str or Path

    Returns
    -------
    Codec

    Examples
    --------
    >>> from channel_models.feedback import SCHEMES, Training
    >>> write_codec("codec.h5", SCHEMES["lloyd"](Training.of_known(np.eye(4, dtype=complex)), 1))
    >>> read_codec("codec.h5").words.shape
    (1, 2, 4)
    """
    with open_stored(path, KIND, FORMAT_VERSION) as file:
        return _load(file["codec"])


def _store(parent: h5py.Group, name: str, value: Any) -> None:
    kind = type(value)
    if is_dataclass(value) or hasattr(value, "_fields"):
        names = getattr(value, "_fields", None) or [field.name for field in fields(value)]
        label = f"{kind.__module__}:{kind.__qualname__}"
        members = {key: getattr(value, key) for key in names}
    elif isinstance(value, list | tuple):
        label, members = kind.__name__, {str(at): item for at, item in enumerate(value)}
    elif value is None:
        label, members = "None", {}
    elif isinstance(value, str):
        parent[name] = value
        return
    elif (array := np.asarray(value)).dtype.kind in "biufc":
        parent.create_dataset(name, data=array, fletcher32=bool(array.ndim and array.size))
        return
    else:
        raise InputError(
            f"feedback: '{name}' is a {kind.__name__}, which cannot be stored. Make the codec a "
            "dataclass of arrays, numbers and text."
        )
    group = parent.create_group(name, track_order=True)
    group.attrs["type"] = label
    for key, member in members.items():
        _store(group, key, member)


def _load(node: h5py.Group | h5py.Dataset) -> Any:
    if isinstance(node, h5py.Dataset):
        value = node[()]
        return value.decode() if isinstance(value, bytes) else value if node.ndim else value.item()
    label, members = node.attrs["type"], {key: _load(node[key]) for key in node}
    if label == "None":
        return None
    if label in ("list", "tuple"):
        return (list if label == "list" else tuple)(members.values())
    module, _, name = MOVED.get(label, label).partition(":")
    kind = vars(sys.modules[module]).get(name) if module in sys.modules else None
    if isinstance(kind, type) and issubclass(kind, tuple) and hasattr(kind, "_fields"):
        return tuple.__new__(kind, [members[key] for key in kind._fields])
    if not (isinstance(kind, type) and is_dataclass(kind)):
        raise InputError(
            f"{node.file.filename}: holds a {label}, which is no dataclass of a loaded module. "
            "Define the codec at the top level of its file, and import that first."
        )
    result = object.__new__(kind)
    for field in fields(kind):
        object.__setattr__(result, field.name, members[field.name])
    return result
