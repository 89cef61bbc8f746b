"""From config files to a checked study. Later layers override earlier ones, key by key."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from glob import glob
from itertools import product
from pathlib import Path
from typing import Any
from unicodedata import normalize

from channel_models.errors import InputError, suggest
from channel_models.readers.sources import expand_sources
from downlink.catalogue import KINDS
from pipeline.config import sweeps
from pipeline.config.checks import SOURCES
from pipeline.config.completion import complete
from pipeline.config.model import OWN_KEYS, CompleteScenario, Scenario, Shared, Study
from pipeline.config.names import is_file_name, split_names
from pipeline.config.own_code import forget_own_code, load_own, split_reference
from pipeline.config.yaml_files import read_yaml
from pipeline.locations import HOME

# These always mean the built-in. Any other name may be a user's, so that adding one breaks nobody.
RESERVED_NAMES = {
    "pilot_design": ("dft", "dft_first", "antennas", "random", "optimized"),
    "estimator": ("auto",),
    "feedback": ("analog",),
    "precoder": (
        *("perfect_csi", "mmse", "iwmmse", "awamse", "siwmmse", "fast_awamse", "ergodic"),
        *("awamse_rs", "gpip", "zero_forcing", "matched_filter"),
        *("iwmmse_bisection", "siwmmse_bisection"),
    ),
}
SCENARIO_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")


@dataclass(frozen=True)
class Layer:
    """Settings from one place. `where` names it in messages, and paths start from `folder`."""

    settings: Any
    where: str
    folder: Path = Path()

    @classmethod
    def from_file(cls, path: Path) -> "Layer":
        """Return the settings of a YAML file."""
        path = Path(_short(path))
        return cls(read_yaml(path), str(path), path.parent)

    def locate(self, path: str) -> str:
        """Return a typed path, found beside the file that names it or in the working directory."""
        typed = os.path.expanduser(path)  # noqa: PTH111 (Path's own raises on `~unknown`)
        # macOS stores an accent apart from its letter, and editors join them.
        spellings = (typed, normalize("NFC", typed), normalize("NFD", typed))
        for folder, name in product((self.folder, Path()), spellings):
            if os.path.lexists(folder / name) or glob(name, root_dir=folder, recursive=True):  # noqa: PTH207
                return _short(folder / name)
        return typed


def load_study(
    layers: Sequence[Layer], home: Path = HOME
) -> tuple[Study, dict[str, CompleteScenario]]:
    """Merge and check the layers of a study's config.

    Parameters
    ----------
    layers : sequence of Layer
        Each overrides the earlier ones, key by key. Below them all lies config/default.yaml.
    home : path
        A folder whose config/default.yaml and config/scenarios come before the shipped ones.

    Returns
    -------
    study : Study
        The top-level settings.
    scenarios : dict
        Each scenario's complete settings by its name.

    Examples
    --------
    >>> _, scenarios = load_study([Layer({"scenarios": "synthetic_uma", "pilots": "2:4"}, "mine")])
    >>> scenarios["synthetic_uma"].pilots
    [2, 3, 4]
    """
    forget_own_code()
    homes = [home, HOME]
    default = next(path for h in homes if (path := h / "config" / "default.yaml").is_file())
    layers = [Layer.from_file(default), *layers]
    study, origins, listing = _merge_layers(layers)
    given = {key for key, origin in origins.items() if origin != layers[0].where}
    files = scenario_files([listing.folder, *(h / "config" for h in homes)])
    shared = study.model_dump(include=set(Shared.model_fields))
    scenarios: dict[str, CompleteScenario] = {}
    for family, block in _listed_scenarios(study.scenarios, listing.where):
        layer = Layer(block, f"{listing.where}: scenario '{family}'", listing.folder)
        common = _scenario_settings(layer, family, files)
        if family.lower() in files:
            family = files[family.lower()].stem
        sweep = merged(shared, common)["sweep"]
        for name, swept in sweeps.expand(family, sweep, layer.where):
            if name.lower() in map(str.lower, scenarios):
                raise InputError(f"{layer.where}: '{name}' appears twice. Remove or rename one.")
            own = merged(common, _scenario_settings(replace(layer, settings=swept), None, files))
            shown = {key: sweeps.shown(value) for key, value in swept.items()}
            extra = {"family": family, "swept": shown, "sweep": {}}
            scenarios[name] = CompleteScenario.model_validate(merged(shared, own) | extra)
            try:
                complete(scenarios[name], study, given | own.keys())
            except InputError as error:
                key = str(error).partition(":")[0]
                is_inherited = key in origins and key not in _dotted_keys(own)
                where = f"{origins[key]}: scenario '{family}'" if is_inherited else layer.where
                raise InputError(f"{where}: {error}") from None
    _check_other_cells(scenarios, listing.where)
    return study, scenarios


def scenario_files(folders: Sequence[Path]) -> dict[str, Path]:
    """Return the scenario files of these folders by their lower-case name. The first one wins."""
    return {
        path.stem.lower(): path
        for folder in reversed(folders)
        for path in sorted(folder.glob("scenarios/*.y*ml"))
    }


def _merge_layers(layers: Sequence[Layer]) -> tuple[Study, dict[str, str], Layer]:
    """Return the top level, the place that set each key, and the layer that lists the scenarios."""
    settings: dict[str, Any] = {}
    origins: dict[str, str] = {}
    listing = layers[0]
    for layer in layers:
        own = Study.checked(layer.settings, layer.where).model_dump(exclude_unset=True)
        _locate_designs(own, layer)
        for kind, key in OWN_KEYS.items():
            for name, reference in own.get(key, {}).items():
                own[key][name] = _check_own(kind, name, reference, layer)
        if "scenarios" in own:
            settings.pop("scenarios", None)
            listing = layer
        settings = merged(settings, own)
        origins |= dict.fromkeys(_dotted_keys(own), layer.where)
    study = Study.model_validate(settings)
    if re.search(r"[{}\x00-\x1f]", study.results):
        raise InputError("results: braces and control characters break the rules. Leave them out.")
    study.results = os.path.normpath(os.path.expanduser(study.results))  # noqa: PTH111
    return study, origins, listing


def _check_other_cells(scenarios: dict[str, CompleteScenario], where: str) -> None:
    with_channels = [name for name, scenario in scenarios.items() if not scenario.covariances]
    for name, scenario in scenarios.items():
        if not (other := scenario.evaluate_on):
            continue
        start = f"{where}: scenario '{name}': evaluate_on: '{other}'"
        if other not in with_channels:
            remedy = suggest(other, with_channels)
            raise InputError(f"{start} is no scenario of this study that has channels. {remedy}")
        for key, size in scenarios[other].grid.items():
            if size != (own := scenario.grid[key]):
                raise InputError(
                    f"{start} has {size} {key}, and this scenario has {own}. Give both the same."
                )


def _listed_scenarios(listed: Any, where: str) -> list[tuple[str, Any]]:
    """Return names with their inline settings, from a name, a mapping, or a list of either."""
    pairs: list[tuple[Any, Any]] = []
    for item in listed if isinstance(listed, list | tuple) else [listed]:
        if isinstance(item, Mapping):
            pairs += item.items()
        elif item is not None:
            pairs += [(name, None) for name in split_names(item)]
    if not pairs:
        raise InputError(f"{where}: scenarios: is empty. Name at least one, such as uma.")
    for name, block in pairs:
        if not SCENARIO_NAME.fullmatch(str(name)) or str(name).lower() == "report.html":
            raise InputError(
                f"{where}: scenarios: {name!r} cannot name a folder of results. Use up to 64 "
                "ASCII letters, digits, '_', '-' and '.', and put the full text in `title:`."
            )
        if not isinstance(block, Mapping | None):
            raise InputError(
                f"{where}: scenarios: '{name}' must be a scenario's name, with its settings "
                "indented below it, such as `file: export.mat`."
            )
    return [(str(name), block) for name, block in pairs]


def _scenario_settings(
    layer: Layer, default_base: str | None, files: dict[str, Path], seen: tuple[str, ...] = ()
) -> dict[str, Any]:
    """Return a scenario's own settings, over those of the scenario file that it is based on."""
    own = Scenario.checked(layer.settings, layer.where).model_dump(exclude_unset=True)
    _locate_designs(own, layer)
    try:
        if own.get("file"):
            found = expand_sources([layer.locate(path) for path in own["file"]])
            own["file"] = [str(path) for path in found]
        if own.get("covariances"):
            own["covariances"] = layer.locate(own["covariances"])
            if not Path(own["covariances"]).is_file():
                raise InputError(f"{own['covariances']}: no such file. Check the path.")
    except InputError as error:
        raise InputError(f"{layer.where}: {error}") from None

    has_source = any(own.get(key) is not None for key in SOURCES)
    base = own.pop("base", None) or (None if has_source else default_base)
    if not base and default_base and _adjusts_generator(own, files.get(default_base.lower())):
        base = default_base
    if base is None:
        return own
    if base.lower() not in files:
        raise InputError(
            f"{layer.where}: there is no config/scenarios/{base}.yaml, and no `file:`, "
            f"`generator:` or `covariances:` in its place. {suggest(base, files)}"
        )
    if base.lower() in seen:
        raise InputError(f"{layer.where}: base: '{base}' leads back here. Remove `base:`.")
    parent = Layer.from_file(files[base.lower()])
    inherited = _scenario_settings(parent, None, files, (*seen, base.lower()))
    if has_source:
        inherited |= {key: None for key in SOURCES if key not in own}
    return merged(inherited, own)


def _adjusts_generator(settings: dict[str, Any], file: Path | None) -> bool:
    """Return whether generator settings name no model, and so change those of the file."""
    if not (file and settings.get("generator")) or "model" in settings["generator"]:
        return False
    return bool(Scenario.checked(read_yaml(file), str(file)).generator)


def _locate_designs(settings: dict[str, Any], layer: Layer) -> None:
    if designs := settings.get("pilot_design"):
        settings["pilot_design"] = [layer.locate(d) if is_file_name(d) else d for d in designs]


def _check_own(kind: str, name: str, reference: Any, layer: Layer) -> Any:
    """Check a user's stage, and return its reference with the file located, or its function."""
    try:
        if name in RESERVED_NAMES[kind] or not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
            raise InputError("needs a new name of up to 40 ASCII letters, digits and '_'.")
        if callable(reference):
            KINDS[kind].check(reference, name)
            return reference
        source, function = split_reference(str(reference))
        if function is None or source.endswith(".py"):
            source = layer.locate(source)
        reference = f"{source}:{function}" if function else source
        load_own(kind, reference)
    except InputError as error:
        raise InputError(f"{layer.where}: {OWN_KEYS[kind]}.{name}: {error}") from None
    return reference


def merged(below: dict[str, Any], above: dict[str, Any]) -> dict[str, Any]:
    """Return the settings `below` overridden by those `above`, key by key within each section."""
    return below | {
        key: merged(below[key], value)
        if isinstance(value, dict) and isinstance(below.get(key), dict)
        else value
        for key, value in above.items()
    }


def _dotted_keys(settings: dict[str, Any]) -> set[str]:
    blocks = {name: block for name, block in settings.items() if isinstance(block, dict)}
    return {*settings, *(f"{name}.{key}" for name, block in blocks.items() for key in block)}


def _short(path: Path) -> str:
    """Return a path relative to the working directory if it is in it, so that a study can move."""
    full = path.parent.resolve() / path.name
    return str(full.relative_to(Path.cwd()) if full.is_relative_to(Path.cwd()) else full)
