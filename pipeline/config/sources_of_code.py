"""Which files a piece of code is made of, so that results can be keyed by their contents."""

import hashlib
import importlib.util
import re
import sysconfig
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import precoders
from pipeline.locations import PACKAGE

PROJECT = ("channel_models", "precoders", "downlink", "pipeline", "fddp")
DATA_SUFFIXES = (".toml", ".csv", ".css", ".jinja")
# These list every precoder. What one of them imports is followed from its own file.
TABLES = {PACKAGE.parent / "precoders" / name for name in ("__init__.py", "table.py")}
# It also finds imports inside functions, and matching too much only adds files.
_IMPORT = re.compile(
    r"(?m)(?:^|[;:])[ \t]*(?:from[ \t]+([\w.]+)[ \t]+)?import[ \t]+(\([^)]*\)|(?:.*\\\n)*.*)"
)


def checksum(files: Iterable[Path]) -> str:
    """Of the contents alone, so that moving a study or an install changes nothing."""
    digests = sorted(hashlib.sha256(_read(file)).digest() for file in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


@cache
def project_files(*modules: str) -> frozenset[Path]:
    """These modules of the project, all that they import of it, and their data files."""
    found: set[Path] = set()
    waiting = [file for module in modules for file in _project_module(module)]
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += [] if file in TABLES else _project_imports(file)
    folders = {file.parent for file in found if file.parent.parent != PACKAGE.parent}
    return frozenset(found.union(*map(_data_files, folders)))


def imported_files(files: Iterable[Path], package: str = "") -> frozenset[Path]:
    """A user's files, with what they import of the user's code and of the project.

    Installed libraries are left out, but for `package`, which holds the user's function.
    """
    found: set[Path] = set()
    used: set[str] = set()
    waiting = [file.resolve() for file in files]
    while waiting:
        if (file := waiting.pop()) in found:
            continue
        found.add(file)
        for folder, module in _imports(file) if file.suffix == ".py" else ():
            top = module.partition(".")[0]
            if folder is None and top in PROJECT:
                used.add(top)
                continue
            for root in [folder] if folder else _roots(top):
                along = _files_along(root, module)
                waiting += [f.resolve() for f in along if folder or is_users_file(top, f, package)]
    # What `import precoders` will call cannot be told, so a whole package counts.
    libraries = (PACKAGE.parent / name for name in used & set(PROJECT[:3]))
    return frozenset(found.union(*(library.rglob("*.py") for library in libraries)))


def is_users_file(module: str, file: Path, package: str = "") -> bool:
    top = module.partition(".")[0]
    is_library = {"site-packages", "dist-packages"} & set(file.parts) or any(
        file.is_relative_to(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib")
    )
    return top == package or not (is_library or top in PROJECT or not file.is_file())


@cache
def _project_imports(file: Path) -> list[Path]:
    modules = [module for _, module in _imports(file) if module.partition(".")[0] in PROJECT]
    return [found for module in modules for found in _project_module(module)]


@cache
def _project_module(module: str) -> list[Path]:
    parent, _, name = module.rpartition(".")
    if parent == "precoders" and callable(exported := getattr(precoders, name, None)):
        name = exported.__module__.removeprefix("precoders.")
    return [
        *(_project_module(parent) if parent else ()),
        *_files_along(PACKAGE.parent.joinpath(*parent.split(".")), name),
    ]


@cache
def _data_files(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.suffix in DATA_SUFFIXES]


def _imports(file: Path) -> Iterator[tuple[Path | None, str]]:
    """Each dotted name that may be a module, and the folder that a relative one starts from."""
    text = re.sub("#.*", "", _read(file).decode("utf-8-sig", "replace").replace("\r", ""))
    for origin, listed in _IMPORT.findall(text):
        module = origin.lstrip(".")
        level = len(origin) - len(module)
        folder = file.parents[min(level, len(file.parents)) - 1] if level else None
        for name in re.findall(r"([\w.]+|\*)(?:\s+as\s+\w+)?", listed):
            yield folder, f"{module}.{name}".strip(".")


def _files_along(root: Path, module: str) -> Iterator[Path]:
    """The files that importing a dotted name runs. Its end may be a function or a class."""
    for part in module.split("."):
        root = root / part
        yield from filter(Path.is_file, (root / "__init__.py", Path(f"{root}.py")))


def _roots(top: str) -> list[Path]:
    """The folders in which Python finds a top-level name, without importing it."""
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return []
    places = [*(spec.submodule_search_locations or [str(spec.origin)])] if spec else []
    return [Path(place).parent for place in places]


def _read(file: Path) -> bytes:
    return file.read_bytes() if file.is_file() else b""
