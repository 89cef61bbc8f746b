"""Users' own stages: from `file.py:function`, `package.module:function` or a matrix's file."""

import importlib
import importlib.util
import sys
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from channel_models.errors import InputError, suggest
from downlink.catalogue import KINDS
from pipeline.config.faults import fault_in_own_code
from pipeline.config.sources_of_code import imported_files, is_users_file

_loaded_for_users: set[str] = set()
_users_folders: list[str] = []


class OwnCode(NamedTuple):
    """A user's function, and the files that its results depend on."""

    function: Callable[..., Any]
    files: frozenset[Path]


def split_reference(reference: str) -> tuple[str, str | None]:
    """Return the module or file of a reference, and its function. A matrix's file has none.

    Examples
    --------
    >>> split_reference("mine.py:precode")
    ('mine.py', 'precode')
    """
    module, _, function = reference.rpartition(":")
    if module and function.strip().isidentifier():
        return module, function.strip()
    return reference, None


@cache
def load_own(kind: str, reference: str) -> OwnCode:
    """Import a user's stage of this kind, and check that the link can call it."""
    source, name = split_reference(reference)
    if name is None and kind == "pilot_design" and not source.endswith(".py"):
        from channel_models.readers import read_matrix

        return OwnCode(fixed_pilots(read_matrix(source)), frozenset([Path(source)]))
    if name is None:
        raise InputError(f"'{reference}' names no function. Write it as my_file.py:my_function.")
    try:
        module, files = _import(source)
    except (Exception, SystemExit) as error:
        cause = fault_in_own_code(error) or f"{type(error).__name__}: {error}"
        raise InputError(
            f"{source} cannot be imported ({cause}). Check the path, and that Python can run it."
        ) from None
    functions = {key: value for key, value in vars(module).items() if callable(value)}
    if name not in functions:
        raise InputError(f"{source} has no function '{name}'. {suggest(name, functions)}")
    KINDS[kind].check(functions[name], name)
    return OwnCode(functions[name], files)


def own_functions(references: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    """Return the function of each reference by kind and name. It may be a function already."""
    return {
        kind: {
            name: load_own(kind, reference).function if isinstance(reference, str) else reference
            for name, reference in named.items()
        }
        for kind, named in references.items()
    }


def forget_own_code() -> None:
    """Make the next study import its code again, which may have been edited."""
    load_own.cache_clear()
    _import.cache_clear()
    importlib.invalidate_caches()


def fixed_pilots(matrix: np.ndarray) -> Callable[..., np.ndarray]:
    """Return the pilot design that always gives this matrix (M, T)."""
    return partial(_matrix, matrix)


def matrix_of(design: Callable[..., Any]) -> np.ndarray | None:
    """Return the matrix of a design that `fixed_pilots` made, and None for any other."""
    return design.args[0] if isinstance(design, partial) and design.func is _matrix else None


def _matrix(matrix: np.ndarray, antennas: int, pilots: int) -> np.ndarray:
    return matrix


@cache
def _import(source: str) -> tuple[ModuleType, frozenset[Path]]:
    """Import afresh, so that the modules which appear are the ones that this one needs."""
    for name in _loaded_for_users:
        sys.modules.pop(name, None)
    _loaded_for_users.clear()
    is_file = source.endswith(".py")
    path = Path(source).resolve()
    _search_last(path.parent if is_file else Path.cwd(), Path.cwd())
    before = set(sys.modules)
    # Python's bytecode cache misses an edit that keeps a file's size and second.
    was_off, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        module = _import_file(path) if is_file else importlib.import_module(source)
    finally:
        sys.dont_write_bytecode = was_off
    package = "" if is_file else source.partition(".")[0]
    files = {Path(module.__file__ or path)}
    for name in sys.modules.keys() - before:
        file = vars(sys.modules[name]).get("__file__") if sys.modules[name] else None
        if file and is_users_file(name, Path(file), package):
            files.add(Path(file))
            _loaded_for_users.update([name] * file.endswith(".py"))
    return module, imported_files(files, package)


def _import_file(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"own_code_{path.stem}", path)
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _search_last(*folders: Path) -> None:
    """Let a file import its neighbours, which then cannot hide a library."""
    sys.path[:] = [entry for entry in sys.path if entry not in _users_folders]
    ordered = dict.fromkeys([*map(str, folders), *_users_folders])
    _users_folders[:] = [entry for entry in ordered if entry not in sys.path]
    sys.path += _users_folders
