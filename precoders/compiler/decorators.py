"""The decorators that kernels are written with.

Numba takes a second to import, so only the builder's process does (builder.py). Everywhere else
these decorators leave a function as it is, and a `Kernel` runs machine code from the cache.
The rest of the package imports kernels inside functions: the builder must get to them first.
"""

from collections.abc import Callable
from struct import Struct
from typing import Any

import numpy as np

from precoders.compiler import cache, machine

Signature = tuple[Any, ...]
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
    It may return a status, which is a whole number of at least 0.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.version = cache.source_digest(function.__module__)
        self._entries: dict[Signature, tuple[Callable[[bytes], int], Callable[..., bytes]]] = {}

    def __call__(self, *arguments: Any) -> int:
        words: list[Any] = []
        signature = _flatten(arguments, words)
        if signature not in self._entries:
            name = self.function.__module__, self.function.__name__
            entry = machine.link(cache.fetch(*name, signature, self.version))
            layout = "".join("d" if isinstance(word, float) else "q" for word in words)
            self._entries[signature] = entry, Struct(layout).pack
        entry, pack = self._entries[signature]
        status = entry(pack(*words))
        if status < 0:  # kernels raise nothing of their own
            raise MemoryError(f"{self.function.__name__} could not allocate its arrays.")
        return status


def _flatten(values: tuple[Any, ...], words: list[Any]) -> Signature:
    """The values' types. Appends each number, and the address of each array object."""
    kinds: list[Any] = []
    for value in values:
        if isinstance(value, np.ndarray):
            if not value.flags.c_contiguous:
                raise TypeError("A kernel takes only C-contiguous arrays.")
            kinds.append((value.dtype.char, value.ndim))
            words.append(id(value))
        elif isinstance(value, (float, np.floating)):
            kinds.append("float64")
            words.append(float(value))
        elif isinstance(value, tuple):
            kinds.append((type(value).__module__, type(value).__name__, _flatten(value, words)))
        else:
            kinds.append("boolean" if isinstance(value, (bool, np.bool_)) else "int64")
            words.append(int(value))
    return tuple(kinds)
