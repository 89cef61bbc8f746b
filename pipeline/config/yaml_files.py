"""YAML files, read so that no value changes its meaning on the way."""

import codecs
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml

from channel_models.errors import InputError

MAX_BYTES = 1_000_000
MAX_VALUES = 200_000  # aliases let a small file stand for any number of values
MAX_DEPTH = 20
_compose = lru_cache(64)(yaml.compose)
_NULL, _MERGE = "tag:yaml.org,2002:null", "tag:yaml.org,2002:merge"


def read_yaml(path: Path) -> dict[str, Any]:
    """Return the mapping in a file. Values stay text, until the type of their key converts them.

    So `1e-4` is a number, `010` is ten, and a scenario may be called `no` or `3.50`.

    Examples
    --------
    >>> _ = Path("study.yaml").write_text("seed: 010")
    >>> read_yaml(Path("study.yaml"))
    {'seed': '010'}
    """
    # Text copied from a web page has no-break spaces where YAML needs plain ones.
    text = re.sub(r"(?m)(?:^|(?<=[:,-]))[ \xa0]+", lambda run: " " * len(run[0]), _decode(path))
    try:
        root = _compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(
            f"{path}, line {line}: is not valid YAML ({error.problem}). Indent with spaces, and "
            "put text that holds a colon or a backslash in single quotes."
        ) from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{path}: is not YAML text. Save it as plain text in UTF-8.") from None
    content = _Converter(path).convert(root) if root else {}
    if not isinstance(content, dict | None):
        raise InputError(f"{path}: holds no settings. Write one `key: value` a line.")
    return content or {}


def _decode(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: a config file holds at most 1 MB. Is this the right file?")
    encoding = "utf-8-sig"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: is not UTF-8 or UTF-16. Save as UTF-8.") from None


class _Converter:
    """Turns YAML nodes into dicts, lists, text and None, and refuses a repeated key."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.values = 0

    def convert(self, node: yaml.Node, depth: int = 0) -> Any:
        """Return a node's value in Python."""
        self.values += 1
        if self.values > MAX_VALUES or depth > MAX_DEPTH:
            raise self.error(node, "aliases or nesting make the file too large. Write it out.")
        if isinstance(node, yaml.ScalarNode):
            return None if node.tag == _NULL else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self.convert(item, depth + 1) for item in node.value]
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key, value_node in node.value:
            value = self.convert(value_node, depth + 1)
            if not isinstance(key, yaml.ScalarNode):
                raise self.error(key, "a key must be a plain name. Put text with braces in quotes.")
            if key.value in own:
                raise self.error(key, f"the key '{key.value}' appears twice. Remove one.")
            if key.tag != _MERGE:
                own[key.value] = value
                continue
            for part in value if isinstance(value, list) else [value]:
                if not isinstance(part, dict):
                    raise self.error(key, "`<<` takes the alias of a block of settings.")
                merged = part | merged
        return merged | own

    def error(self, node: yaml.Node, problem: str) -> InputError:
        """Return the error for a problem at a node, with the file and the line."""
        return InputError(f"{self.path}, line {node.start_mark.line + 1}: {problem}")
