"""What a file holds, how it will be read, and a scenario that uses it."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from channel_models import array_evidence, bank, channel_set
from channel_models.arrays import AntennaArray, antenna_array
from channel_models.errors import InputError
from channel_models.grid import MAX_COVARIANCE_ENTRIES, MAX_RECEIVE_ANTENNAS, Grid
from channel_models.readers import limits
from channel_models.readers.axes import GRID_AXES
from channel_models.readers.channels import Export, read_channels
from channel_models.readers.choice import NeedsSetting, yaml_lines, yaml_text
from channel_models.readers.containers import one_line, open_tree
from channel_models.readers.covariances import is_low_rank, is_square, read_covariances
from channel_models.readers.inputs import ReadingWarning
from channel_models.readers.sources import Source, expand_sources, listed
from channel_models.readers.variables import Variables
from channel_models.storage import stored_kind

MAX_ROWS = 40
MOST_OFFERED = 273  # subcarriers: one for each resource block of NR's widest band
MAX_VALUE_LENGTH = 200
# A study's defaults, which a small set cannot support.
COMPONENTS, USERS, HELD_OUT_SHARE = 32, 8, 0.2


def describe(source: Source, **hints: Any) -> str:
    """Describe what a file holds and how it will be read, as `fddp inspect` does.

    Parameters
    ----------
    source, **hints
        As for `read_channels`. The file may also hold covariances, a bank or a channel set.

    Returns
    -------
    str
        The file's variables, its reading, and a scenario to paste. If the file lacks a setting,
        the scenario lists the choices. Any other fault raises an `InputError`.

    Examples
    --------
    >>> np.save("set.npy", np.exp(1j * np.outer(np.arange(100) ** 2, np.arange(8))))
    >>> print(describe("set.npy", axes=["sample", "antenna"]))
    set.npy: NumPy .npy
      array  100 x 8, complex128
    <BLANKLINE>
    Read as 100 samples (100 distinct) of 8 antennas:
    ...
    """
    paths = expand_sources(source)
    kind = stored_kind(paths[0]) if len(paths) == 1 and not hints else None
    if kind == channel_set.KIND:
        return _describe_channel_set(paths[0])
    if kind == bank.KIND:
        own = bank.read_bank(paths[0])
        return _join([f"{paths[0]}: a bank", *_rows(own.attributes)], *_as_bank(source, own, {}))
    with open_tree(paths[0]) as (container, root):
        variables = Variables(root)
    more = f" (the first of {len(paths)} files)" if len(paths) > 1 else ""
    contents = [f"{paths[0]}: {container}{more}", *_rows(_summaries(variables))]
    if len(paths) == 1 and set(hints) <= {"variable"} and _may_be_bank(variables, hints):
        with suppress(InputError):  # square matrices that are not covariances are channels
            found = read_covariances(paths, hints.get("variable"))
            return _join(contents, *_as_bank(source, found, hints))
    return _join(contents, *_as_channels(source, hints))


def _may_be_bank(variables: Variables, hints: dict[str, Any]) -> bool:
    large = [v for v in variables.numeric.values() if v.rank > (1 if v.is_complex else 2)]
    return "variable" in hints or is_low_rank(variables) or all(map(is_square, large))


def _as_channels(source: Source, hints: dict[str, Any]) -> list[list[str]]:
    try:
        with catch_warnings(action="ignore", category=ReadingWarning):
            export = read_channels(source, **hints)
    except NeedsSetting as error:
        kept = {key: value for key, value in hints.items() if key not in error.options[0]}
        lines = [f"Not readable yet. {error}"]
        if any("subcarrier" in option.get("axes", ()) for option in error.options):
            lines.append("With a subcarrier axis, also add `subcarriers: all` to use the band.")
        return [lines, _scenario("file", source, kept, _choices(error))]

    samples, grid = len(export.channels), Grid.of(export.channels)
    distinct = channel_set.label_copies(export.channels).max() + 1
    lines = [
        f"Read as {samples} samples ({distinct} distinct) of {grid}:",
        f"  {export.description}",
        *(f"  warning: {warning}" for warning in export.warnings),
    ]
    try:
        normalisation = channel_set.choose_normalisation(export.channels, export.path_gain_db)
        lines.append(f"  normalisation: {normalisation}")
    except InputError as error:
        lines.append(f"  {error}")
        hints = hints | {"normalisation": "per_sample"}
    else:
        warnings = channel_set.spread_warnings(export.channels, export.path_gain_db, normalisation)
        lines += [f"  warning: {warning}" for warning in warnings]
    array, reason = _array(export)
    stated = array.scenario_lines() if array else []
    lines.append(f"  {', '.join(stated) or 'array: taken for a line'} ({reason})")
    smaller = _smaller_bank(int(distinct), antenna_array(array, grid.antennas))
    return [lines, _scenario("file", source, hints, _whole_grid(export) + stated + smaller)]


def _whole_grid(export: Export) -> list[str]:
    """The line that keeps a stored band, and as comments those that would keep or compute more."""
    grid, unused, lines = Grid.of(export.channels), export.unused, []
    receivers = min(unused.get("receiver", grid.receive_antennas), MAX_RECEIVE_ANTENNAS)
    if stored := unused.get("subcarrier"):
        fits = limits.MAX_VALUES // export.channels.size
        most = min(MAX_COVARIANCE_ENTRIES // (receivers * grid.antennas) ** 2, fits, MOST_OFFERED)
        count = "all" if stored <= most else max(most, 1)
        lines.append(f"subcarriers: {count}  # the file has {stored}; remove this line for one")
    elif "path" in unused:
        lines.append("# subcarriers: 13  # computes a band from the paths and their delays")
    if stored := unused.get("receiver"):
        lines.append(f"# receive_antennas: {receivers}  # the file has {stored}")
    if stored := unused.get("snapshot"):
        lines.append(f"# snapshots: {min(stored, 8)}  # consecutive ones; the file has {stored}")
    return lines


def _smaller_bank(distinct: int, array: AntennaArray) -> list[str]:
    """Lines for a bank that the set supports; none if the default one will do."""
    from channel_models.mixtures.em import MAX_ENTRIES  # here, so that reading loads no mixtures

    training = distinct - channel_set.held_out_count(distinct, HELD_OUT_SHARE)
    most = min(COMPONENTS, MAX_ENTRIES // array.antennas**2)
    if most == COMPONENTS <= training // array.antennas:
        return []
    # Each component gets twice the samples that it needs, or few would survive the fit.
    components, structure = min(most, training // (2 * array.antennas)), "full"
    if components < min(most, 2 * USERS):
        components = max(min(most, training // 4), 1)
        structure = "block_toeplitz" if min(array[:2]) > 1 else "toeplitz"
    return [
        f"# {training} training samples of {array.antennas} antennas rule out the default bank.",
        f"bank: {{components: {components}, structure: {structure}}}",
        *["user_draw: independent  # users may share a component"] * (components < 2 * USERS),
    ]


def _choices(error: NeedsSetting) -> list[str]:
    """The offered settings as comments."""
    commented = [[f"# {line}" for line in lines.splitlines()] for lines in error.lines]
    if max(map(len, commented)) == 1:
        return ["# Keep one of these lines, without its #:", *(line for (line,) in commented)]
    groups = [line for lines in commented for line in ("# or", *lines)]
    return ["# Keep one of these groups of lines, without the #:", *groups[1:]]


def _array(export: Export) -> tuple[AntennaArray | None, str]:
    """The array that the file states or else that its channels show, and the reason."""
    evidence = array_evidence.examine(export.channels)
    if export.array is not None:
        objection = array_evidence.contradiction(evidence, export.array)
        reason = f", but {objection}" if objection else f"; {array_evidence.summary(evidence)}"
        return export.array, f"stated in the file{reason}"
    found = antenna_array(evidence["array"]) if evidence["array"] else None
    return found, array_evidence.summary(evidence)


def _as_bank(source: Source, found: bank.Bank, hints: dict[str, Any]) -> list[list[str]]:
    count, antennas, _ = found.covariances.shape
    lines = [
        f"Read as {count} covariances of {antennas} antennas, with weights from "
        f"{found.weights.min():.3g} to {found.weights.max():.3g}."
    ]
    if "description" in found.attributes:
        lines.append(f"  {found.attributes['description']}")
    return [lines, _scenario("covariances", source, hints)]


def _describe_channel_set(path: Path) -> str:
    stored = channel_set.read_channel_set(path)
    grid, training, held_out = stored.grid, len(stored.training), len(stored.held_out)
    title = f"{path}: a channel set, {training} training and {held_out} held-out samples of {grid}"
    sizes = {key: size for key, size in grid._asdict().items() if size > 1 and key != "antennas"}
    keys = {"variable": "training", "axes": GRID_AXES if sizes else ["sample", "antenna"]}
    return _join([title, *_rows(stored.source)], _scenario("file", path, keys | sizes))


def _summaries(variables: Variables) -> dict[str, str]:
    """A few words on each stored variable, arrays first."""
    rows = {name: other.kind for name, other in variables.others.items()}
    for name, variable in variables.numeric.items():
        if not variable.made_from:
            dtype = np.result_type(*{array.dtype for array in variable.arrays.values()})
            rows[name] = f"{variable.shape_text()}, {dtype.name}"
    return dict(sorted(rows.items(), key=lambda row: row[0] not in variables.numeric))


def _rows(values: dict[str, Any]) -> list[str]:
    shown = list(values.items())[:MAX_ROWS]
    width = max((len(name) for name, _ in shown), default=0)
    rows = [f"  {name:{width}}  {str(value)[:MAX_VALUE_LENGTH]}" for name, value in shown]
    return rows + [f"  and {len(values) - MAX_ROWS} more"] * (len(values) > MAX_ROWS)


def _scenario(
    key: str, source: Source, settings: dict[str, Any], more: Iterable[str] = ()
) -> list[str]:
    entries = [Path(entry).expanduser().absolute() for entry in listed(source)]
    stem = unicodedata.normalize("NFKD", entries[0].stem).encode("ascii", "ignore").decode()
    name = re.sub(r"[^a-z0-9]+", "_", stem.lower()).strip("_")[:40] or "mine"
    files = [str(entry) for entry in entries]
    settings = {key: files if len(files) > 1 else files[0]} | settings
    return [
        "# Save this as study.yaml, then run: snakemake -j 8 --configfile study.yaml",
        "scenarios:",
        f"  {yaml_text(name)}:",
        *(f"    {line}" for line in (*yaml_lines(settings), *more)),
    ]


def _join(*sections: list[str]) -> str:
    return "\n\n".join("\n".join(map(one_line, lines)) for lines in sections)
