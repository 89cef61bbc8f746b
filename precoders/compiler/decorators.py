"""The decorators that kernels are written with.

They only mark a function with its role, because Numba takes a second to import. A `Kernel` runs
machine code from the cache, and Numba sees the marked functions only when that code is missing.
"""

import warnings
from collections.abc import Callable
from functools import cached_property, lru_cache
from struct import Struct
from typing import Any

import numpy as np

from precoders.compiler import cache, machine

Signature = tuple[Any, ...]


class PlainKernelWarning(RuntimeWarning):
    """The project's own compiler has failed, and plain `numba.njit` takes over."""


def _marking(role: str) -> Callable[[Any], Any]:
    def mark(function: Any) -> Any:
        function.kernel_role = role
        return function

    return mark


# A step works in arrays that it is given. Without reference counts, views of them are free.
step = _marking("step")
# A step whose values must stay in the caller's registers.
inlined = _marking("inlined")
# Only this way can a function without reference counts return a view.
view = _marking("view")
allocator = _marking("allocator")
# A declaration, which stands for the function of the same name in instructions.py.
instruction = _marking("instruction")


class Kernel:
    """A function that Python calls: compiled or loaded on first use, and free of the GIL.

    It takes C-contiguous arrays, numbers and tuples of those, and writes its results to arrays.
    It may return a status, which is a whole number of at least 0.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = allocator(function)
        self._entries: dict[Signature, Callable[[list[Any], tuple[Any, ...]], int]] = {}

    @cached_property
    def version(self) -> str:
        """The digest under which the cache keeps this kernel."""
        return cache.kernel_version(self.function)

    def __call__(self, *arguments: Any) -> int:
        words: list[Any] = []
        signature = _flatten(arguments, words)
        if signature not in self._entries:
            self._entries[signature] = self._load(signature, words)
        status = self._entries[signature](words, arguments)
        if status < 0:  # kernels raise nothing of their own
            raise MemoryError(f"{self.function.__name__} could not allocate its arrays.")
        return status

    def _load(self, signature: Signature, words: list[Any]) -> Callable[..., int]:
        name = self.function.__module__, self.function.__name__
        try:
            entry = machine.link(cache.fetch(*name, signature, self.version))
        except cache.BuildError as error:
            from precoders.compiler.translation import PLAIN

            _warn_once(str(error))
            compiled = PLAIN.translate(self.function)
            return lambda _, arguments: compiled(*arguments) or 0
        pack = Struct("".join("d" if isinstance(word, float) else "q" for word in words)).pack
        return lambda words, _: entry(pack(*words))


@lru_cache
def _warn_once(cause: str) -> None:
    warnings.warn(
        f"The kernels' own compiler failed ({cause}), so plain numba.njit compiles them. The "
        "results are the same, but every process takes a minute or more to start, and runs slower. "
        "Install a version of Numba that fdd-precoding supports.",
        PlainKernelWarning,
        stacklevel=1,
    )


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
            kind, items = type(value), _flatten(value, words)
            kinds.append((kind.__module__, kind.__name__, getattr(kind, "_fields", ()), items))
        else:
            kinds.append("boolean" if isinstance(value, (bool, np.bool_)) else "int64")
            words.append(int(value))
    return tuple(kinds)
