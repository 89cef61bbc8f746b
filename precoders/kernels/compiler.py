"""The decorators that kernels are written with.

Numba takes a second to import, so only the builder's process does (builder.py). Everywhere else
these decorators leave a function as it is, and a `Kernel` runs machine code from the cache.
"""

import struct
from collections.abc import Callable
from typing import Any

import numpy as np

from precoders.kernels import cache, machine

Decorator = Callable[[Callable[..., Any]], Any]
# The builder puts Numba's decorators here before it imports a kernel.
TRANSLATORS: dict[str, Decorator] = {}


def _decorator(kind: str) -> Decorator:
    return lambda function: TRANSLATORS[kind](function) if TRANSLATORS else function


# A step works in arrays that it is given. Without reference counts, views of them are free.
step = _decorator("step")
# A step whose values must stay in the caller's registers.
inlined = _decorator("inlined")
# Only this way can a function without reference counts return a view.
view = _decorator("view")
allocator = _decorator("allocator")
# A declaration, which stands for the function of the same name in instructions.py.
instruction = _decorator("instruction")


class Kernel:
    """A function that Python calls: compiled or loaded on first use, and free of the GIL.

    It takes C-contiguous arrays, numbers and tuples of those, and writes its results to arrays.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        self.function = function
        self.version = cache.source_digest(function.__module__)
        self._entries: dict[tuple[Any, ...], Callable[[bytes], int]] = {}

    def __call__(self, *arguments: Any) -> None:
        words: list[int] = []
        signature = _flatten(arguments, words)
        if signature not in self._entries:
            name = self.function.__module__, self.function.__name__
            self._entries[signature] = machine.link(cache.fetch(*name, signature, self.version))
        if self._entries[signature](struct.pack(f"{len(words)}q", *words)):
            # Kernels raise nothing of their own.
            raise MemoryError(f"{self.function.__name__} could not allocate its arrays.")


_DOUBLE, _WORD = struct.Struct("d"), struct.Struct("q")


def _flatten(values: tuple[Any, ...], words: list[int]) -> tuple[Any, ...]:
    """The values' types. Appends each array's address and shape, and each number's bits."""
    kinds: list[tuple[Any, ...]] = []
    for value in values:
        if isinstance(value, np.ndarray):
            if not value.flags.c_contiguous:
                raise TypeError("A kernel takes only C-contiguous arrays.")
            kinds.append(("array", value.dtype.char, value.ndim))
            words += value.ctypes.data, *value.shape
        elif isinstance(value, float):
            kinds.append(("float64",))
            words += _WORD.unpack(_DOUBLE.pack(value))
        elif isinstance(value, tuple):
            kind = type(value)
            kinds.append(("tuple", kind.__module__, kind.__name__, _flatten(value, words)))
        elif isinstance(value, (bool, np.bool_)):
            kinds.append(("boolean",))
            words.append(int(value))
        else:
            kinds.append(("int64",))
            words.append(value)
    return tuple(kinds)
