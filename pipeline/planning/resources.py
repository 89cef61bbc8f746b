"""Memory and run time to ask a cluster for, from the size of the problem. Retries ask for more."""

from collections.abc import Callable
from functools import cache
from math import ceil, prod
from pathlib import Path
from typing import Any

import h5py

from channel_models.mixtures.online import BATCH, STEPS
from pipeline.config.checks import array_of
from pipeline.planning.commands import per_job
from pipeline.planning.plan import Plan
from pipeline.results.link_files import MAX_TRAINING_VALUES

BASE_MB = 500
BASE_MINUTES = 3
SAFETY = 4  # a cluster's cores may be slower than the one measured
# Milliseconds per instance at 32 antennas, 8 users, 100 updates and 100 samples, with scoring.
COST_MS = {
    **dict.fromkeys(("mmse", "zero_forcing", "matched_filter"), 0.15),
    **dict.fromkeys(("perfect_csi", "iwmmse"), 0.2),
    **dict.fromkeys(("awamse", "fast_awamse", "gpip"), 0.5),
    "ergodic": 1.3,
    "siwmmse": 3.0,
}
OTHER_COST_MS = 5.0
BISECTION_COST_MS = 50.0
HELD_OUT_COST_MS = 3.0
PILOT_DESIGN_MS = 50.0
FAIR_SLOWDOWN = 3  # one realization at a time
TRAINING_SECONDS = 20
JOB_SECONDS = 0.2
USUAL_SECONDS = {"draw_figures": 6.0, "compare_scenarios": 1.5, "write_report": 1.5}
USUAL_SHARE_OF_EM_STEPS = 0.3
USUAL_SHARE_OF_A_TRAINING = 0.1

Estimate = Callable[[Plan, Any], tuple[float, float]]


def needs(plan: Plan, estimate: Estimate | None = None) -> dict[str, Callable[..., int]]:
    """A rule's `resources`. `estimate` gives the megabytes and seconds beyond a small job's."""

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
        return 1 - 1 / (1 + _cost_ms(plan.series_of(wildcards).precoder))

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
    return 1000, 60


def reading(plan: Plan, wildcards: Any) -> tuple[float, float]:
    megabytes = sum(path.stat().st_size for path in plan.sources(wildcards.scenario)) / 1e6
    # Single precision and compression make a set larger in memory than on disk.
    return min(8 * megabytes, 2000 + 2 * megabytes), megabytes / 20


def holding_channels(plan: Plan, wildcards: Any) -> tuple[float, float]:
    values = prod(_channel_shape(plan, wildcards.scenario))
    return 64 * values / 1e6, values / 300_000


def fitting(plan: Plan, wildcards: Any) -> tuple[float, float]:
    bank = plan.scenarios[wildcards.scenario].bank
    samples, antennas = _channel_shape(plan, wildcards.scenario)
    components = max(bank.components)
    if bank.structure == "low_rank":
        entries = antennas * bank.rank
        memory = 80 * samples * antennas + 160 * components * entries
        return memory / 1e6, 8 * STEPS * BATCH * sum(bank.components) * entries / 2e10
    memory = 80 * samples * antennas + 40 * samples * components + 160 * components * antennas**2
    flops = 16 * samples * sum(bank.components) * antennas**2 * bank.max_iterations
    return memory / 1e6, flops / 2e10


def evaluating(plan: Plan, wildcards: Any) -> tuple[float, float]:
    series = plan.series_of(wildcards)
    bank = Path(plan.results, wildcards.scenario, "bank.h5")
    dense, thin = (_stored_shape(bank, name) for name in ("covariances", "factors"))
    components, antennas, width = dense or thin or (32, 32, 32)
    samples = series.options.get("samples", 0)
    cost_ms = _cost_ms(series.precoder)
    cost_ms *= max(series.options.get("max_iterations", 0) / 100, 1) * max(samples / 100, 1)
    cost_ms *= FAIR_SLOWDOWN if series.utility == "proportional_fair" else 1
    cost_ms += HELD_OUT_COST_MS * (series.evaluation == "held_out")
    point_ms = cost_ms * series.realizations + PILOT_DESIGN_MS * (
        series.pilot_design == "optimized"
    )
    points = (int(wildcards.stop) - int(wildcards.first)) * len(series.power_db)
    size = max((antennas / 32) ** 2 * (series.users / 8), 1)
    memory = 64 * (components * width + 16 * series.users * antennas) * antennas
    if plan.link_files(wildcards)["channels"]:
        memory += 32 * min(prod(_channel_shape(plan, wildcards.scenario)), MAX_TRAINING_VALUES)
    memory += 16 * 128 * samples * series.users * series.users
    return memory / 1e6, points * point_ms * size * max(antennas / 128, series.users / 8, 1) / 1e3


def learning(plan: Plan, wildcards: Any) -> tuple[float, float]:
    samples, antennas = _channel_shape(plan, wildcards.scenario)
    values = min(samples * antennas, MAX_TRAINING_VALUES)
    return 500 + 160 * values / 1e6, TRAINING_SECONDS * max(values / 2**19, 1)


def tabulating(plan: Plan, wildcards: Any) -> tuple[float, float]:
    scenario = plan.scenarios[wildcards.scenario]
    series = len(plan.series[wildcards.scenario])
    chunks = series * ceil(scenario.setups / scenario.setups_per_job)
    rates = scenario.setups * len(scenario.power_db) * max(scenario.users)
    return 4 * rates / 1e6, 0.01 * chunks + 3e-5 * series * scenario.setups * len(scenario.power_db)


def _cost_ms(precoder: str | None) -> float:
    if str(precoder).endswith("_bisection"):
        return BISECTION_COST_MS
    return COST_MS.get(str(precoder), OTHER_COST_MS)


def _channel_shape(plan: Plan, name: str) -> tuple[int, ...]:
    scenario = plan.scenarios[name]
    if scenario.generator and (array := array_of(scenario)):
        return scenario.generator.samples, array.antennas
    shape = _stored_shape(Path(plan.results, name, "channels.h5"), "training") or (10_000, 32)
    return prod(shape[:-1]), shape[-1]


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
