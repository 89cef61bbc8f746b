"""Checksums of source code, which key the compiled kernels and a study's results.

Python files are hashed by their syntax tree, so comments, docstrings and layout do not count.
"""

import ast
import hashlib
import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

COARSEST_CLOCK_SECONDS = 2
ROOT = Path(__file__).resolve().parents[1]  # the folder of the project's packages


def cache_root() -> Path:
    """The folder for everything that is kept between runs only to save time."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(os.environ.get("FDDP_CACHE_DIR") or Path(user_cache, "fdd-precoding"))


def file_state(path: Path) -> tuple[Any, ...]:
    """Return a key that changes whenever the file is written, whatever its size and time stamp.

    A file that has just changed gets a key of its own each time, since within one tick of a file
    system's clock another change would leave no trace.
    """
    status = path.stat()
    is_settled = time.time() - status.st_ctime > COARSEST_CLOCK_SECONDS
    changed = status.st_ctime_ns if is_settled else os.urandom(8)
    return str(path), status.st_ino, status.st_size, status.st_mtime_ns, changed


def remembered(key: bytes, compute: Callable[[], Any]) -> Any:
    """The JSON value that `compute` returns, read from the cache folder if `key` was seen."""
    path = cache_root() / "checksums" / hashlib.sha256(key).hexdigest()
    with suppress(OSError, ValueError):  # a file that is still being written is no valid JSON
        return json.loads(path.read_bytes())
    value = compute()
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(value), encoding="utf-8")
    return value


def checksum(files: Iterable[Path]) -> str:
    """A short hash of what the files mean. Their names and their order do not count."""
    digests = sorted(_scan(file)[0] for file in files)
    return hashlib.sha256("".join(digests).encode()).hexdigest()[:16]


def imports(file: Path) -> Iterator[tuple[Path | None, str]]:
    """Each dotted name that a file imports, in functions too. It may end in a function's name.

    A relative import comes with the folder that it starts from, and an absolute one with None.
    """
    for level, name in _scan(file)[1]:
        yield file.parents[min(level, len(file.parents)) - 1] if level else None, name


def module_files(name: str, root: Path = ROOT) -> Iterator[Path]:
    """The files that importing a dotted name from the folder `root` runs."""
    folder = str(root)  # text is several times as quick as Path
    for part in name.split("."):
        # A package finds the modules that keep an old import path in its folder `released`.
        folders = [f"{folder}/{part}", f"{folder}/released/{part}"]
        places = (f"{stem}{end}" for stem in folders for end in ("/__init__.py", ".py"))
        yield from map(Path, filter(os.path.isfile, places))
        if not (folder := next(filter(os.path.isdir, folders), "")):
            return


def reachable(files: Iterable[Path], imported: Callable[[Path], Iterable[Path]]) -> frozenset[Path]:
    """These files, and all that `imported` leads to from them in any number of steps."""
    found: set[Path] = set()
    waiting = set(files)
    while waiting:
        found |= waiting
        waiting = {other for file in waiting for other in imported(file)} - found
    return frozenset(found)


def _scan(file: Path) -> tuple[str, list[tuple[int, str]]]:
    try:
        return _scan_file(file, file_state(file))
    except OSError:
        return _digest(b""), []


@lru_cache(4096)
def _scan_file(file: Path, state: tuple[Any, ...]) -> tuple[str, list[tuple[int, str]]]:
    content = file.read_bytes()
    return _scan_python(content) if file.suffix == ".py" else (_digest(content), [])


@cache
def _scan_python(source: bytes) -> tuple[str, list[tuple[int, str]]]:
    """Parsing the whole project takes longer than a light job does, so it is done only once."""
    return remembered(f"tree {sys.version_info[:2]}".encode() + source, lambda: _parse(source))


def _parse(source: bytes) -> tuple[str, list[tuple[int, str]]]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # importing it will say why
        return _digest(source), []
    found = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            prefix = f"{node.module}." if node.module else ""
            found += [(node.level, prefix + alias.name) for alias in node.names]
        elif isinstance(body := getattr(node, "body", None), list):
            body[:] = [line for line in body if not _is_docstring(line)]
    return _digest(ast.dump(tree).encode()), found


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
