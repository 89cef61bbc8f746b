"""Which files a piece of code is made of, so that results can be keyed by their contents."""

import importlib.util
import sysconfig
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import import_module
from pathlib import Path

from precoders.source_code import ROOT, checksum, imports, module_files, reachable  # noqa: F401

LIBRARIES = ("channel_models", "precoders", "downlink")
PROJECT = (*LIBRARIES, "pipeline", "fddp")
DATA_SUFFIXES = (".toml", ".csv", ".css", ".jinja")
# These list every precoder. What one of them imports is followed from its own file.
TABLES = {ROOT / "precoders" / name for name in ("__init__.py", "table.py")}


@cache
def project_files(*modules: str) -> frozenset[Path]:
    """Return the files of these modules, of all that they import from the project, and their data.

    Examples
    --------
    >>> ROOT / "downlink" / "stage.py" in project_files("downlink.link")
    True
    """
    found = reachable((file for name in modules for file in _files_of(name)), _project_imports)
    folders = {file.parent for file in found if file.parent.parent != ROOT}
    return found.union(*map(_data_files, folders))


def imported_files(files: Iterable[Path], package: str = "") -> frozenset[Path]:
    """Return a user's files, with what they import of the user's code and of the project.

    Installed libraries are left out, but for `package`, which holds the user's function.
    """
    used: set[str] = set()

    def users_imports(file: Path) -> Iterator[Path]:
        for folder, name in imports(file):
            top = name.partition(".")[0]
            if folder is None and top in PROJECT:
                used.add(top)
                continue
            for root in [folder] if folder else _roots(top):
                along = module_files(name, root)
                yield from (f.resolve() for f in along if folder or is_users_file(top, f, package))

    found = reachable((file.resolve() for file in files), users_imports)
    # What `import precoders` will call cannot be told, so a whole package counts.
    return found.union(*((ROOT / name).rglob("*.py") for name in used & set(LIBRARIES)))


def is_users_file(module: str, file: Path, package: str = "") -> bool:
    """Return whether a module belongs neither to Python, nor to a library, nor to the project."""
    top = module.partition(".")[0]
    is_library = {"site-packages", "dist-packages"} & set(file.parts) or any(
        file.is_relative_to(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib")
    )
    return top == package or not (is_library or top in PROJECT or not file.is_file())


@cache
def _project_imports(file: Path) -> set[Path]:
    names = [name for _, name in imports(file) if name.partition(".")[0] in PROJECT]
    return TABLES if file in TABLES else {found for name in names for found in _files_of(name)}


@cache
def _files_of(name: str) -> list[Path]:
    """Return a dotted name's files. One that a package exports counts as its defining module."""
    package, _, rest = name.partition(".")
    exported = getattr(import_module(package), rest, None) if package in LIBRARIES else None
    name = exported.__module__ if callable(exported) else name
    return list(module_files(name))


@cache
def _data_files(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.suffix in DATA_SUFFIXES]


def _roots(top: str) -> list[Path]:
    """Return the folders in which Python finds a top-level name, without importing it."""
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return []
    places = [*(spec.submodule_search_locations or [str(spec.origin)])] if spec else []
    return [Path(place).parent for place in places]
