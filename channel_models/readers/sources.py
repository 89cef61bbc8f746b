"""The files that a scenario's `file` names."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

from channel_models.errors import InputError

Source = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

# What lies beside the channels in an export's folder. Anything else must be readable.
NOT_CHANNELS = re.compile(
    r".*\.(m|asv|py|ipynb|sh|md|log|json|ya?ml|conf|ini|png|jpg|fig|pdf|db)"
    r"|(readme|licen[sc]e|notes)(\..*)?",
    re.IGNORECASE,
)


def expand_sources(source: Source) -> list[Path]:
    """Return the files of a path, a folder, a pattern or a list of these, each once.

    A folder's or pattern's files come in natural order: part2 before part10.
    """
    entries = listed(source)
    if not entries or "" in entries:
        raise InputError("file: is empty. Name a file, a folder or a pattern.")
    files: dict[Path, Path] = {}
    for entry in entries:
        for path in _expand(Path(entry).expanduser()):
            files.setdefault(path.resolve(), path)
    return list(files.values())


def listed(source: Source) -> Sequence[str | os.PathLike[str]]:
    """Return a source as a list of its paths, folders or patterns."""
    return [source] if isinstance(source, str | os.PathLike) else source


def natural_key(name: str) -> list[str | int]:
    """Return a sort key that compares runs of digits as numbers."""
    return [int(part) if n % 2 else part for n, part in enumerate(re.split(r"(\d+)", name))]


def _expand(path: Path) -> list[Path]:
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on an overlong name)
        return [path]
    if os.path.isdir(path):  # noqa: PTH112
        found = [Path(name) for name in _matches(f"{glob.escape(str(path))}/*")]
        found = [file for file in found if not NOT_CHANNELS.fullmatch(file.name)]
        problem = "the folder holds no channel files. For subfolders use a pattern: FOLDER/**/*.mat"
    else:
        found = [Path(name) for name in _matches(_pattern(path))]
        is_pattern = re.search(r"[*?[]", str(path))
        problem = f"{'no file matches' if is_pattern else 'no such file'}. Check the path"
    if not found:
        raise InputError(f"{path}: {problem}.")
    return found


def _pattern(path: Path) -> str:
    """The path as a pattern in which existing folders, such as 'run [2]', stand for themselves."""
    folder = next((parent for parent in path.parents if os.path.isdir(parent)), Path())  # noqa: PTH112
    return str(Path(glob.escape(str(folder))) / path.relative_to(folder))


def _matches(pattern: str) -> list[str]:
    names = glob.glob(pattern, recursive=True)  # noqa: PTH207 (Path.glob lists hidden files)
    return sorted((name for name in names if Path(name).is_file()), key=natural_key)
