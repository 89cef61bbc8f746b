"""Completing a scenario: its names, the array that its file states, and what cannot run."""

import json
import re
from bisect import bisect
from collections.abc import Collection
from contextlib import nullcontext, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from channel_models.arrays import antenna_array
from channel_models.errors import InputError
from channel_models.generator.generate import checked_grid
from channel_models.storage import stored_kind
from downlink.catalogue import KINDS
from downlink.stages.feedback import changing_pilots_warning
from downlink.stages.pilots import checked_pilots
from pipeline.config.checks import (
    READER_KEYS,
    array_of,
    check_source,
    check_together,
    grid_settings,
)
from pipeline.config.model import OWN_KEYS, STAGE_KEYS, CompleteScenario, Study
from pipeline.config.names import is_file_name, known_names
from pipeline.config.own_code import matrix_of, own_functions
from pipeline.config.sweeps import idle_keys, list_links
from precoders.source_code import file_state

GENERATED_ANTENNAS = 32


def complete(scenario: CompleteScenario, study: Study, given: Collection[str]) -> None:
    """Fill in the scenario, or raise an InputError that starts with a key.

    `given` holds the keys that the user has set.
    """
    check_source(scenario)
    _settle_names(scenario, study)
    scenario.antennas = antennas = _settle_array(scenario)
    _note_idle_keys(scenario)
    check_together(scenario)
    _fit_matrices(scenario, antennas, "pilots" in given)
    _fit_budgets(scenario, antennas)
    scenario.notes += idle_keys(dict(scenario))
    scenario.notes += _fixed_codebooks(scenario)


def _settle_names(scenario: CompleteScenario, study: Study) -> None:
    scenario.own = {}
    for kind, key in STAGE_KEYS.items():
        own, typed = dict(getattr(study, OWN_KEYS[kind])), list(getattr(scenario, key))
        for place, path in enumerate(typed if kind == "pilot_design" else ()):
            if is_file_name(path):
                typed[place] = name = Path(path).name
                if own.setdefault(name, path) != path or not name[:1].isalnum():
                    raise InputError(
                        f"{key}: {path} needs a file name that no other design has, and that "
                        "starts with a letter or a digit. Rename it."
                    )
        try:
            names = known_names(typed, {**KINDS[kind].table, **own})
        except ValueError as error:
            raise InputError(f"{key}: {error}") from None
        setattr(scenario, key, names)
        scenario.own[kind] = {name: own[name] for name in names if name in own}


def _settle_array(scenario: CompleteScenario) -> int | None:
    """Take from the file what the config leaves open. Returns M, if it is known by now."""
    antennas, stated = None, None
    is_ours = scenario.covariances and stored_kind(scenario.covariances)  # it may have a grid
    if is_ours or scenario.file or scenario.array or scenario.feedback != ["analog"]:
        # Unless the grid depends on it, a faulty file is left for the job that reads it to report.
        with nullcontext() if grid_settings(scenario) else suppress(InputError):
            antennas, stated = open_source(scenario)
    if stated and scenario.array in (None, list(stated[:2])):
        scenario.array = list(stated[:2])
        scenario.polarisations = scenario.polarisations or stated.polarisations
        scenario.port_order = scenario.port_order or stated.port_order
    if scenario.generator and scenario.array is None:
        scenario.array = [1, GENERATED_ANTENNAS // (scenario.polarisations or 1)]
    array = array_of(scenario)
    if array is None and scenario.polarisations == 2:
        raise InputError("polarisations: needs the array's elements. Add `array: [rows, columns]`.")
    if array and (generator := scenario.generator):
        sizes = [getattr(scenario, key) for key in scenario.grid] + [array.antennas]
        try:
            grid = checked_grid(generator.model, generator.samples, sizes)
        except InputError as error:
            raise InputError(re.sub("^samples", "generator.samples", str(error))) from None
        scenario.grid = dict(zip(scenario.grid, grid, strict=False))
    return antenna_array(array, antennas).antennas if array else antennas


def _note_idle_keys(scenario: CompleteScenario) -> None:
    given = grid_settings(scenario)
    if scenario.generator:
        given |= scenario.generator.model_dump(exclude_defaults=True)
    axes = {"spacing_hz": "subcarriers", "speed_kmh": "snapshots", "interval_ms": "snapshots"}
    for key, axis in axes.items():
        if key in given and scenario.grid[axis] == 1:
            scenario.notes.append(f"{key} has no effect: `{axis}` is 1.")


def open_source(scenario: CompleteScenario) -> tuple[int | None, Any]:
    """Settle a file's grid, and return its antennas and its array. A faulty file is refused."""
    from channel_models import readers

    if scenario.covariances:
        grid, array = readers.read_covariances(scenario.covariances, scenario.variable).grid, None
    elif scenario.file:
        keys = scenario.model_dump(include=set(READER_KEYS)) | grid_settings(scenario)
        grid, array = _peek(tuple(file_state(Path(f)) for f in scenario.file), json.dumps(keys))
    else:
        return None, None
    scenario.grid = dict(zip(scenario.grid, grid, strict=False))
    return grid.antennas, array


@lru_cache(256)
def _peek(states: tuple[tuple[Any, ...], ...], keys: str) -> Any:
    from channel_models import readers

    return readers.peek_grid([path for path, *_ in states], **json.loads(keys))


def _fit_matrices(scenario: CompleteScenario, antennas: int | None, has_pilots: bool) -> None:
    """Check each pilot matrix, and let it run with as many pilots as it has columns."""
    try:
        designs = own_functions({"pilot_design": scenario.own["pilot_design"]})["pilot_design"]
    except InputError as error:
        raise InputError(f"pilot_design: {error}") from None
    matrices = {name: m for name, f in designs.items() if (m := matrix_of(f)) is not None}
    if matrices and not has_pilots:
        scenario.pilots = sorted({matrix.shape[1] for matrix in matrices.values()})
    for name, matrix in matrices.items():
        rows, columns = matrix.shape
        if antennas not in (None, rows):
            raise InputError(
                f"pilot_design: {name} is {rows} × {columns}, and the channels have {antennas} "
                "antennas. Give it a row for each antenna and a column for each pilot."
            )
        checked_pilots(matrix, rows, columns, f"pilot_design: {name}")
        if columns not in scenario.pilots:
            raise InputError(
                f"pilots: {name} holds {columns} pilots, which this list lacks. Add {columns}, "
                "or remove the key."
            )
        others = [count for count in scenario.pilots if count != columns]
        scenario.left_out += [("pilot_design", name, t) for t in others]
        if others:
            scenario.notes.append(f"{name} runs with its {columns} pilots only.")


def _fixed_codebooks(scenario: CompleteScenario) -> list[str]:
    """Return a warning for each built-in scheme that cannot follow one of the pilot designs."""
    own, warnings = own_functions({"pilot_design": scenario.own["pilot_design"]}), []
    for link in list_links(dict(scenario)):
        scheme, name = link["feedback"], link["pilot_design"]
        if name and scheme and scheme not in scenario.own["feedback"]:
            design = KINDS["pilot_design"].stage(name, own["pilot_design"])
            bits = link["feedback_bits"] if scenario.grid["subcarriers"] == 1 else None
            keys = link["evaluation"], link["nr_ports"], bits, max(scenario.bank.components)
            warnings.append(changing_pilots_warning(scheme, name, design, *keys))
    return [warning for warning in dict.fromkeys(warnings) if warning]


def _fit_budgets(scenario: CompleteScenario, antennas: int | None) -> None:
    """Leave out each budget that a scheme cannot take, with a note, so that mixed sweeps run."""
    budgets, table = scenario.feedback_bits or [], KINDS["feedback"].table
    runnable = 0
    for name in scenario.feedback:
        scheme = None if name in scenario.own["feedback"] else table[name].scheme
        if not (scheme and antennas):
            runnable += 1
            continue
        from channel_models.feedback import largest_budget, nr, smallest_budget

        subcarriers, receive = scenario.grid["subcarriers"], scenario.grid["receive_antennas"]
        layers = min(receive if n == "all" else min(int(n), receive) for n in scenario.streams)
        least = smallest_budget(scheme, array_of(scenario), antennas, subcarriers)
        most = largest_budget(scheme, subcarriers, layers)
        if outside := [bits for bits in budgets if not least <= bits <= most]:
            scenario.left_out += [("feedback", name, bits) for bits in outside]
            limit = f"needs at least {least}" if outside[-1] < least else f"takes {least} to {most}"
            at = ", ".join(map(str, outside))
            scenario.notes.append(f"{name} {limit} bits, and is left out at {at}.")
        if scheme == "nr_etype2" and layers == 1:
            sizes = nr.report_sizes(scheme, antenna_array(array_of(scenario)), subcarriers)
            for bits in sorted(set(budgets) - {*sizes, *outside}):
                nearest = sizes[bisect(sizes, bits) - 1 :][:2]
                scenario.notes.append(
                    f"{name} has no report of {bits} bits on this panel, and sends a shorter one. "
                    f"The nearest sizes: {' and '.join(map(str, nearest))}."
                )
        runnable += len(outside) < len(budgets)
    if not runnable:
        raise InputError(f"feedback_bits: {scenario.notes[-1]} Change the budget.")
