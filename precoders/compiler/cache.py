"""Machine code on disk, and the builder processes that make what is missing."""

import atexit
import hashlib
import json
import os
import sys
from contextlib import ExitStack, suppress
from inspect import ismodule
from pathlib import Path
from threading import Semaphore
from typing import Any

import llvmlite

from precoders.compiler.machine import CPU_FEATURES, CPU_NAME
from precoders.source_code import cache_root, checksum

_COMPILER = "builder", "instructions", "machine", "runtime", "translation"
# Each builder translates the shared steps anew, so more than four gain little.
_cores = Semaphore(min(os.cpu_count() or 1, 4))
_idle_builders: list[Any] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle_builders.clear)


class BuildError(RuntimeError):
    """The builder could not compile a kernel."""


def cache_folder() -> Path:
    """The folder for this type of CPU."""
    return cache_root() / f"{CPU_NAME}-{_digest(llvmlite.__version__, CPU_FEATURES)}"


def kernel_version(function: Any) -> str:
    """Return a digest of all that decides a kernel's machine code, apart from the CPU.

    That is the compiler, and the bytecode and constants of the functions that the kernel reaches.
    So comments, docstrings and the other functions of a file can change without a new compilation.
    """
    reached, facts = [function], [checksum(Path(__file__).with_stem(name) for name in _COMPILER)]
    for each in reached:
        code = each.__code__
        constants = [value for value in code.co_consts if value is None or value != each.__doc__]
        facts.append(repr((code.co_code, code.co_names, constants)))
        for value in map(each.__globals__.get, code.co_names):
            if not hasattr(value, "kernel_role"):
                facts.append("" if ismodule(value) else repr(getattr(value, "_fields", value)))
            elif value not in reached:
                reached.append(value)
    return _digest(*facts)


def fetch(module: str, name: str, signature: tuple[Any, ...], version: str) -> bytes:
    """A kernel's object code. Of the processes that miss it at once, only one compiles."""
    path = cache_folder() / f"{name}-{_digest(version, repr(signature))}.kernel"
    if code := _read(path):
        return code
    from filelock import FileLock

    with ExitStack() as held:
        # A full disk, or one without locks or the right to write, costs time only.
        with suppress(OSError, NotImplementedError):
            path.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(path.with_suffix(".lock")))
        if code := _read(path):
            return code
        code = _build(module, name, signature, version)
        with suppress(OSError):
            path.write_bytes(hashlib.sha256(code).digest() + code)
        return code


def _read(path: Path) -> bytes | None:
    """None if the entry is missing, damaged or still being written."""
    with suppress(OSError):
        stored = path.read_bytes()
        if stored[:32] == hashlib.sha256(stored[32:]).digest():
            return stored[32:]
    return None


def _build(module: str, name: str, signature: tuple[Any, ...], version: str) -> bytes:
    """A builder stays for the next kernel, which shares most of its steps with this one."""
    with _cores:
        builder = _take_builder()
        with suppress(BrokenPipeError):
            print(json.dumps([module, name, signature]), file=builder.stdin, flush=True)
        reply = json.loads(builder.stdout.readline() or "{}")
        if "code" not in reply:
            raise BuildError(reply.get("error", "its process died, perhaps for lack of memory"))
        _idle_builders.append(builder)
    if reply["version"] != version:
        raise RuntimeError(f"The source of {name} has changed since its import. Start again.")
    return bytes.fromhex(reply["code"])


def _take_builder() -> Any:
    from subprocess import PIPE, Popen

    with suppress(IndexError):
        while (builder := _idle_builders.pop()).poll() is not None:
            pass  # ended by a Ctrl-C
        return builder
    # This package first, and the caller's folders last, where they cannot hide a library.
    folders = [str(Path(__file__).parents[2]), *map(str, sys.path)]
    program = (
        "import gc, json, sys; sys.path = [sys.argv[1], *sys.path, *sys.argv[2:]]"
        "; sys.excepthook = lambda t, e, _: print(json.dumps({'error': f'{t.__name__}: {e}'}))"
        # Nearly all that Numba allocates stays in use, and it would import SciPy only to find BLAS.
        "; gc.disable(); sys.modules['scipy'] = None"
        "; from precoders.compiler.builder import main; main()"
    )
    environment = os.environ | {"OMP_NUM_THREADS": "1", "NUMBA_DISABLE_JIT": "0"}
    command = [sys.executable, "-P", "-c", program, *folders]
    builder = Popen(command, stdin=PIPE, stdout=PIPE, text=True, env=environment)
    # Exit functions run last to first.
    atexit.register(builder.communicate)
    atexit.register(builder.kill)
    return builder


def _digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]
