"""Hand the marked functions to Numba, through its public interface alone."""

from threading import RLock
from types import FunctionType
from typing import Any

import numba

from precoders.compiler import instructions


class Translator:
    """Makes Numba functions of marked ones, with the options of `njit` given for each role.

    It works on copies, so the kernels' modules stay as they are.
    """

    def __init__(self, **options: dict[str, Any]) -> None:
        self._options, self._lock = options, RLock()
        self._translated: dict[Any, Any] = {}

    def translate(self, function: Any) -> Any:
        """Return the Numba function, in which the marked functions that it calls are translated."""
        if function.kernel_role == "instruction":
            return getattr(instructions, function.__name__)
        with self._lock:
            if function not in self._translated:
                names = dict(function.__globals__)
                for name in function.__code__.co_names:
                    if hasattr(names.get(name), "kernel_role"):
                        names[name] = self.translate(names[name])
                options = self._options.get(function.kernel_role, {})
                jit = numba.njit(error_model="numpy", **options)
                self._translated[function] = jit(FunctionType(function.__code__, names))
            return self._translated[function]


PLAIN = Translator(inlined={"forceinline": True}, allocator={"nogil": True})
