"""From the arguments of a Python call to the plan that the same config would give."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from channel_models import bank
from channel_models.errors import InputError
from channel_models.readers import array_source
from channel_models.storage import atomic_path, stored_kind
from downlink.catalogue import KINDS
from pipeline.config.checks import GRID_KEYS, SOURCES
from pipeline.config.loading import RESERVED_NAMES, Layer, load_study, merged, scenario_files
from pipeline.config.model import OWN_KEYS, STAGE_KEYS, Shared, Study
from pipeline.config.names import fold, is_file_name, spellings
from pipeline.config.numbers import listed
from pipeline.config.own_code import fixed_pilots
from pipeline.locations import HOME
from pipeline.planning.plan import Plan

STUDY_KEYS = Study.model_fields.keys() - Shared.model_fields.keys()
OPTIONAL = ("bank", "figures", "results", "scenarios")  # None is their default in the signature
SAVED_ARRAY = re.compile(r"(?:(?<=: )|^)[^:]*[0-9a-f]{20}.channels\.npy")


def plan_call(
    where: str, source: Any, keywords: dict[str, Any], inputs: Path
) -> tuple[Plan, list[str]]:
    """Return the plan of a Python call, and the names of the scenarios that it asked for.

    `where` names the function in messages. A source that is an array is saved under `inputs`.
    """
    settings = {k: _as_text(v) for k, v in keywords.items() if v is not None or k not in OPTIONAL}
    _name_objects(settings)
    home = Path() if Path("Snakefile").is_file() and Path("config/scenarios").is_dir() else HOME
    source = _as_text(settings.pop("scenarios", None) if source is None else source)
    if isinstance(source, str) and source.endswith((".yaml", ".yml")):
        plan = Plan(*load_study([Layer.from_file(Path(source)), Layer(settings, where)], home))
        return plan, list(plan.scenarios)
    top = {key: value for key, value in settings.items() if _key(key) in STUDY_KEYS}
    rest = {key: value for key, value in settings.items() if key not in top}
    known = scenario_files([Path(), home / "config", HOME / "config"])
    blocks = {name: merged(block, rest) for name, block in _scenarios(source, rest, known, inputs)}
    # The other cell lends its channels, on the same grid and split by the same seed.
    other = rest.get("evaluate_on")
    shared = {key: rest[key] for key in ("seed", *GRID_KEYS) if key in rest}
    lender = {other: {"seed": 0} | shared} if other and other not in blocks else {}
    plan = Plan(*load_study([Layer(top | {"scenarios": blocks | lender}, where)], home))
    return plan, [name for name in plan.scenarios if name not in lender]


def _key(typed: str) -> str:
    return spellings(typed.partition(".")[0])[0]


def _as_text(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_as_text(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _scenarios(
    source: Any, settings: dict[str, Any], known: Mapping[str, Path], inputs: Path
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the name and the settings of each scenario that a `source` stands for."""
    names = listed(source) if isinstance(source, str | list) else []
    if isinstance(source, Mapping):
        yield from ((name, dict(block or {})) for name, block in source.items())
    elif source is None and settings.keys() & set(SOURCES):
        yield "mine", {}
    elif isinstance(source, bank.Bank):
        yield "bank", {"covariances": _saved_bank(source, inputs)}
    elif names and all(isinstance(name, str) for name in names):
        if all(n.lower() in known or not (is_file_name(n) or Path(n).exists()) for n in names):
            yield from ((name, {"base": name}) for name in names)
            return
        name = re.sub(r"[^A-Za-z0-9_]+", "_", Path(names[0]).stem).strip("_")[:40] or "mine"
        is_bank = len(names) == 1 and stored_kind(names[0]) == bank.KIND
        yield name, {"covariances": names[0]} if is_bank else {"file": names}
    else:
        given = next((value for key, value in settings.items() if _key(key) == "axes"), None)
        channels, axes = array_source(source, given)
        implied = {"axes": axes} if given is None else {}
        yield "channels", {"file": _saved(channels, inputs)} | implied


def _numbers(value: Any) -> np.ndarray | None:
    try:
        values = np.asarray(value)
    except (TypeError, ValueError):
        return None
    return (
        values.astype(np.result_type(values, np.complex64)) if values.dtype.kind in "iufc" else None
    )


def _saved(channels: np.ndarray, inputs: Path) -> str:
    channels = np.ascontiguousarray(channels)
    digest = hashlib.sha256(f"{channels.shape} {channels.dtype}".encode())
    digest.update(channels.data)
    path = inputs / digest.hexdigest()[:20] / "channels.npy"
    if not path.is_file():
        with atomic_path(path) as partial:
            np.save(partial, channels)
    return str(path)


def _saved_bank(given: bank.Bank, inputs: Path) -> str:
    path = inputs / given.checksum()[:20] / "bank.h5"
    if not path.is_file():
        bank.write_bank(path, given)
    return str(path)


def _name_objects(settings: dict[str, Any]) -> None:
    """Move functions and matrices from the lists of stages to the `own_` keys, under a name."""
    for kind, key in STAGE_KEYS.items():
        own = settings.get(OWN_KEYS[kind]) or {}
        if not isinstance(own, Mapping):
            continue
        own = {fold(name): _as_stage(kind, item) for name, item in own.items()}
        if key in settings:
            items = _items(kind, settings[key])
            taken = {fold(item) for item in items if isinstance(item, str)}
            settings[key] = [name for item in items for name in _names(kind, item, own, taken)]
        settings[OWN_KEYS[kind]] = own


def _items(kind: str, value: Any) -> list[Any]:
    matrix = _numbers(value) if kind == "pilot_design" else None
    return [value] if matrix is not None and matrix.ndim == 2 else listed(value)


def _names(kind: str, item: Any, own: dict[str, Any], taken: set[str]) -> list[Any]:
    """Return the names of one item of a list of stages, and enter its functions in `own`."""
    if isinstance(item, Mapping):
        own |= {fold(name): _as_stage(kind, value) for name, value in item.items()}
        return [fold(name) for name in item]
    stage = _as_stage(kind, item)
    if not callable(stage):
        return [item]
    if built_in := [name for name, each in KINDS[kind].table.items() if each.function is item]:
        return built_in[:1]
    typed = getattr(getattr(item, "func", item), "__name__", type(item).__name__)
    base = re.sub(r"[^a-z0-9_]", "", fold(typed)).lstrip("_0123456789")[:32] or "own"
    base = base if callable(item) else "matrix"
    base = f"own_{base}" if base in RESERVED_NAMES[kind] else base
    numbered = (f"{base}_{number}" if number > 1 else base for number in count(1))
    name = next(name for name in numbered if name not in own and name not in taken)
    own[name] = stage
    return [name]


def _as_stage(kind: str, item: Any) -> Callable[..., Any] | Any:
    if kind != "pilot_design" or callable(item) or isinstance(item, str | os.PathLike):
        return _as_text(item)
    matrix = _numbers(item)
    if matrix is None or matrix.ndim != 2:
        raise InputError("pilot_design: give a name, a function or a matrix (M, T).")
    return fixed_pilots(matrix.astype(complex))
