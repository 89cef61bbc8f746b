"""Machine code on disk, and the builder processes that make what is missing."""

import atexit
import hashlib
import json
import os
import re
import sys
from contextlib import ExitStack, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from threading import Semaphore
from typing import Any

import llvmlite

from precoders.compiler.machine import CPU_FEATURES, CPU_NAME

_BUILDER = "precoders.compiler.builder"
_IMPORT = re.compile(
    r"^ *from (precoders\.(?:kernels|compiler)[\w.]*) import ([\w, ]*)", re.MULTILINE
)
# Each builder translates the shared steps anew, so more than four gain little.
_cores = Semaphore(min(os.cpu_count() or 1, 4))
_idle_builders: list[Any] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle_builders.clear)


def cache_folder() -> Path:
    """The folder for this type of CPU."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    root = os.environ.get("FDDP_CACHE_DIR") or Path(user_cache, "fdd-precoding")
    return Path(root, f"{CPU_NAME}-{_digest(llvmlite.__version__, CPU_FEATURES)}")


def source_digest(module: str) -> str:
    """Of a module, the builder, and the kernel files that they import, however indirectly."""
    modules = [module, _BUILDER]
    for name in modules:
        modules += [imported for imported in _imports(name) if imported not in modules]
    # This file decides where code is kept, and not what it is.
    return _digest(*(_source(name) for name in modules if name != __name__))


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
        print(json.dumps([module, name, signature]), file=builder.stdin, flush=True)
        reply = json.loads(builder.stdout.readline() or "{}")
        if "code" not in reply:
            cause = reply.get("error", "The compiler's process died, perhaps for lack of memory.")
            raise RuntimeError(f"{name} could not be compiled. {cause}")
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
        "import gc, sys; sys.path = [sys.argv[1], *sys.path, *sys.argv[2:]]"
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


@cache
def _source(module: str) -> str:
    spec = find_spec(module)
    return Path(spec.origin).read_text(encoding="utf-8") if spec and spec.origin else ""


@cache
def _imports(module: str) -> list[str]:
    found = []
    for origin, names in _IMPORT.findall(_source(module)):
        is_package = origin == __package__
        found += (
            [f"{origin}.{name.strip()}" for name in names.split(",")] if is_package else [origin]
        )
    return found


def _digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]
