"""Settings that are valid one by one and impossible together."""

from collections.abc import Iterator
from typing import Any

from channel_models.arrays import PORT_ORDERS, AntennaArray, antenna_array
from channel_models.errors import InputError
from pipeline.config.model import CompleteScenario, Scenario

SOURCES = ("file", "generator", "covariances")
READER_KEYS = (
    *("variable", "axes", "select", "parts"),
    *("path_gain", "frequency_offset_hz", "drop_invalid"),
)
GRID_KEYS = ("snapshots", "subcarriers", "receive_antennas", "spacing_hz")
UNUSED_KEYS = {
    "generator": READER_KEYS,
    "covariances": (*READER_KEYS[1:], *GRID_KEYS, "normalisation", "held_out_share"),
}
MAX_DENSE_COMPONENTS = 1024


def check_source(scenario: Scenario) -> None:
    """Refuse a scenario without exactly one source, or with keys that its source cannot use."""
    given = [key for key in SOURCES if getattr(scenario, key) is not None]
    if len(given) != 1:
        found = " and ".join(given) or "none"
        raise InputError(
            f"needs exactly one of `file:`, `generator:` and `covariances:`, and has {found}."
        )
    for path in scenario.file or [scenario.covariances or ""]:
        if "{" in path or "}" in path:
            raise InputError(f"{path}: Snakemake takes braces in a path for wildcards. Rename it.")
    for key in UNUSED_KEYS.get(given[0], ()):
        if getattr(scenario, key) != Scenario.model_fields[key].default:
            raise InputError(f"{key}: has no effect beside `{given[0]}:`. Remove it.")


def check_together(scenario: CompleteScenario) -> None:
    """Refuse settings of the bank or the link that contradict each other."""
    for problem in (*_bank_problems(scenario), *_evaluation_problems(scenario)):
        raise InputError(problem)


def array_of(scenario: Scenario) -> AntennaArray | None:
    """Return the array that the scenario states, if any. A single number means a line."""
    if scenario.array is None:
        return None
    rows, columns = [1, *scenario.array][-2:]
    order = scenario.port_order or PORT_ORDERS[0]
    return antenna_array((rows, columns, scenario.polarisations or 1, order))


def grid_settings(scenario: Scenario) -> dict[str, Any]:
    """Return the keys of the grid that differ from their defaults, to read or generate with."""
    return scenario.model_dump(include=set(GRID_KEYS), exclude_defaults=True)


def _bank_problems(scenario: Scenario) -> Iterator[str]:
    if scenario.covariances:
        if scenario.evaluation != ["gaussian"]:
            yield "evaluation: covariances come with no held-out channels. Use `gaussian` alone."
        return
    array, bank = array_of(scenario), scenario.bank
    if bank.structure == "block_toeplitz" and not array:
        yield "bank.structure: block_toeplitz needs the array. Add `array: [rows, columns]`."
    if bank.structure == "toeplitz" and array and min(array.rows, array.columns) > 1:
        yield "bank.structure: toeplitz describes a line, and this is a panel. Use block_toeplitz."
    if bank.structure != "low_rank" and max(bank.components) > MAX_DENSE_COMPONENTS:
        yield f"bank.components: at most {MAX_DENSE_COMPONENTS}, or more with structure low_rank."
    if bank.structure == "low_rank" and bank.observations == "pilots":
        yield "bank.observations: low_rank components need whole channels. Use clean or noisy."
    if bank.model == "sklearn" and (bank.observations == "pilots" or bank.structure != "full"):
        yield "bank.model: sklearn fits full covariances to whole channels only. Use circular."
    if scenario.generator:
        samples = scenario.generator.samples
        if samples * (1 - scenario.held_out_share) < max(bank.components):
            yield (
                f"generator.samples: {samples} are too few for {max(bank.components)} components. "
                "Raise it, or lower bank.components."
            )


def _evaluation_problems(scenario: CompleteScenario) -> Iterator[str]:
    if scenario.feedback != ["analog"] and not scenario.feedback_bits:
        yield "feedback: needs a budget for each user. Add a line like `feedback_bits: [10, 30]`."
    history = 1 if scenario.estimator == ["perfect"] else max(scenario.history)
    if (needed := history + max(scenario.delay)) > (snapshots := scenario.grid["snapshots"]):
        remedy = f"Set `snapshots: {needed}`" if not scenario.covariances else "Use channels"
        yield (
            f"{'history' if history > 1 else 'delay'}: a history of {history} and a delay of "
            f"{max(scenario.delay)} need {needed} snapshots, and the scenario has {snapshots}. "
            f"{remedy}, or lower them."
        )
    if scenario.evaluate_on and "gaussian" in scenario.evaluation:
        yield "evaluate_on: takes held-out channels, and `gaussian` has none. Use `held_out`."
    if scenario.weights and scenario.users != [len(scenario.weights)]:
        yield (
            f"weights: there are {len(scenario.weights)}, but users is "
            f"{', '.join(map(str, scenario.users))}. Give one weight for each user."
        )
