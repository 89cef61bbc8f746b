"""Memory and run time to ask a cluster for, from the size of the problem. Retries ask for more."""

from collections.abc import Callable
from functools import cache
from math import ceil
from pathlib import Path
from typing import Any

import h5py

from channel_models.grid import Grid
from channel_models.mixtures.online import BATCH, STEPS
from downlink.stages.users import MAX_COVARIANCE_VALUES
from pipeline.planning.commands import per_job
from pipeline.planning.costs import USUAL_ANTENNAS, precoder_ms, setup_seconds
from pipeline.planning.plan import Plan
from pipeline.results.held_out import MAX_VALUES_ON_GRID
from pipeline.results.link_files import MAX_TRAINING_VALUES, MAX_TRAINING_VALUES_ON_GRID

BASE_MB = 500
BASE_MINUTES = 3
SAFETY = 4  # a cluster's cores may be slower than the one measured
POSTERIORS_BYTES = 2**29  # on a grid, two of them keep 256 MB of factorisations each
USUAL_SAMPLES = 10_000  # of a file that has not been read yet
SET_BYTES_ON_A_GRID = 40  # for each value: five copies in single precision
TRAINING_SECONDS = 20
JOB_SECONDS = 0.2
USUAL_SECONDS = {"draw_figures": 6.0, "compare_scenarios": 1.5, "write_report": 1.5}
USUAL_SHARE_OF_EM_STEPS = 0.3
USUAL_SHARE_OF_A_TRAINING = 0.1

Estimate = Callable[[Plan, Any], tuple[float, float]]


def needs(plan: Plan, estimate: Estimate | None = None) -> dict[str, Callable[..., int]]:
    """Return a rule's `resources`. `estimate` gives the MB and seconds beyond a small job's."""

    def mem_mb(wildcards: Any, attempt: int) -> int:
        extra = estimate(plan, wildcards)[0] if estimate else 0
        return ceil(BASE_MB + extra) * 2 ** (attempt - 1)

    def runtime(wildcards: Any, attempt: int) -> int:
        extra = estimate(plan, wildcards)[1] if estimate else 0
        return ceil(BASE_MINUTES + SAFETY * extra / 60) * 2 ** (attempt - 1)

    return {"mem_mb": per_job(mem_mb), "runtime": per_job(runtime)}


def slow_first(plan: Plan) -> Callable[..., float]:
    """A priority below 1 for evaluation jobs, so that no long one is left to run alone."""

    def priority(wildcards: Any) -> float:
        return 1 - 1 / (1 + precoder_ms(plan.series_of(wildcards).precoder))

    return per_job(priority)


def expected_seconds(plan: Plan, rule: str, wildcards: Any) -> float:
    """What a job usually takes, to weigh it in the progress bar."""
    if rule == "evaluate":
        return JOB_SECONDS + evaluating(plan, wildcards)[1]
    if rule == "fit_mixture":
        return JOB_SECONDS + USUAL_SHARE_OF_EM_STEPS * fitting(plan, wildcards)[1]
    if rule in ("design_pilots", "learn_feedback"):
        return USUAL_SHARE_OF_A_TRAINING * learning(plan, wildcards)[1]
    return USUAL_SECONDS.get(rule, JOB_SECONDS)


def compiling(plan: Plan, wildcards: Any) -> tuple[float, float]:
    """Estimate the compilation of the kernels. Like those below, it returns (MB, seconds)."""
    return 1000, 60


def reading(plan: Plan, wildcards: Any) -> tuple[float, float]:
    """Estimate the import of a user's files, whose paths may unfold into a far larger grid."""
    megabytes = sum(path.stat().st_size for path in plan.sources(wildcards.scenario)) / 1e6
    grid = _grid(plan, wildcards.scenario)
    unfolded = USUAL_SAMPLES * grid.size * (not grid.is_plain)
    # Single precision and compression make a set larger in memory than on disk.
    memory = min(8 * megabytes, 2000 + 2 * megabytes) + SET_BYTES_ON_A_GRID * unfolded / 1e6
    return memory, megabytes / 20 + unfolded / 3e6


def holding_channels(plan: Plan, wildcards: Any) -> tuple[float, float]:
    """Estimate a job that holds the whole channel set."""
    grid = _grid(plan, wildcards.scenario)
    values = _samples(plan, wildcards.scenario) * grid.size
    if grid.is_plain:
        return 64 * values / 1e6, values / 300_000
    return SET_BYTES_ON_A_GRID * values / 1e6, values / 1e6


def fitting(plan: Plan, wildcards: Any) -> tuple[float, float]:
    """Estimate the fit of a bank, whose spatial covariances span all receive antennas."""
    bank, grid = plan.scenarios[wildcards.scenario].bank, _grid(plan, wildcards.scenario)
    samples, side = _samples(plan, wildcards.scenario), grid.receive_antennas * grid.antennas
    components = max(bank.components)
    memory = (80 if grid.is_plain else SET_BYTES_ON_A_GRID) * samples * grid.size
    if bank.structure == "low_rank":
        memory += 160 * components * side * bank.rank
        return memory / 1e6, 8 * STEPS * BATCH * sum(bank.components) * side * bank.rank / 2e10
    memory += 40 * samples * components + 160 * components * side**2
    flops = 16 * samples * sum(bank.components) * side**2 * bank.max_iterations
    return memory / 1e6, flops / 2e10 + samples * grid.size / 5e5 * (not grid.is_plain)


def evaluating(plan: Plan, wildcards: Any) -> tuple[float, float]:
    """Estimate an evaluation. It works in batches, so its memory has no term for realizations."""
    series, scenario = plan.series_of(wildcards), plan.scenarios[wildcards.scenario]
    memory, antennas = _link_bytes(plan, wildcards)
    streams = series.users * scenario.grid["receive_antennas"]
    memory += 16 * 128 * series.options.get("samples", 0) * streams**2
    setups = int(wildcards.stop) - int(wildcards.first)
    return memory / 1e6, setups * setup_seconds(scenario, series, antennas)


def learning(plan: Plan, wildcards: Any) -> tuple[float, float]:
    """Estimate the training of pilots or of a codec."""
    values, grid = _training_values(plan, wildcards.scenario), _grid(plan, wildcards.scenario)
    memory = 160 * values if grid.is_plain else 64 * values + _link_bytes(plan, wildcards)[0]
    return 500 + memory / 1e6, TRAINING_SECONDS * max(values / 2**19, 1)


def tabulating(plan: Plan, wildcards: Any) -> tuple[float, float]:
    """Estimate a job that reads all of a scenario's results."""
    scenario = plan.scenarios[wildcards.scenario]
    series = len(plan.series[wildcards.scenario])
    chunks = series * ceil(scenario.setups / scenario.setups_per_job)
    rates = scenario.setups * len(scenario.power_db) * max(scenario.users)
    return 4 * rates / 1e6, 0.01 * chunks + 3e-5 * series * scenario.setups * len(scenario.power_db)


def _link_bytes(plan: Plan, wildcards: Any) -> tuple[int, int]:
    """Return the memory of a link's bank, channels and batches, and its number of antennas."""
    series, grid = plan.series_of(wildcards), _grid(plan, wildcards.scenario)
    bank = Path(plan.results, wildcards.scenario, "bank.h5")
    dense, thin = (_stored_shape(bank, name) for name in ("covariances", "factors"))
    components, antennas, width = dense or thin or (32, grid.antennas, grid.antennas)
    side, files = grid.receive_antennas * antennas, plan.link_files(wildcards)
    memory = 64 * (components * width * grid.receive_antennas + 16 * series.users * antennas) * side
    memory += 32 * _training_values(plan, wildcards.scenario) * bool(files["channels"])
    if not grid.is_plain:
        held_out = min(_samples(plan, wildcards.scenario) * grid.size, MAX_VALUES_ON_GRID)
        errors = max(series.users * grid.subcarriers * side**2, MAX_COVARIANCE_VALUES)
        memory += 8 * held_out * len(files["held_out"]) + POSTERIORS_BYTES + 6 * 16 * errors
    return memory, antennas


def _grid(plan: Plan, name: str) -> Grid:
    scenario = plan.scenarios[name]
    return Grid(**scenario.grid, antennas=scenario.antennas or USUAL_ANTENNAS)


def _samples(plan: Plan, name: str) -> int:
    if generator := plan.scenarios[name].generator:
        return generator.samples
    shape = _stored_shape(Path(plan.results, name, "channels.h5"), "training")
    return shape[0] if shape else USUAL_SAMPLES


def _training_values(plan: Plan, name: str) -> int:
    grid = _grid(plan, name)
    most = MAX_TRAINING_VALUES if grid.is_plain else MAX_TRAINING_VALUES_ON_GRID
    return min(_samples(plan, name) * grid.size, most)


def _stored_shape(path: Path, dataset: str) -> tuple[int, ...] | None:
    """None until the file is there. Snakemake asks again before it submits the job."""
    try:
        return _read_shape(path, dataset, path.stat().st_mtime_ns)
    except (OSError, KeyError):
        return None


@cache
def _read_shape(path: Path, dataset: str, modified: int) -> tuple[int, ...]:
    with h5py.File(path, locking=False) as file:
        return file[dataset].shape
