"""The CPU time that a link takes, as far as its settings tell. See benchmarks/job_sizes.py."""

from math import ceil

from pipeline.config.model import CompleteScenario
from pipeline.results.series import Series

USUAL_ANTENNAS = 32
# Milliseconds per instance at 32 antennas, 8 users, 100 updates and 100 samples, with scoring.
COST_MS = {
    **dict.fromkeys(("mmse", "rzf", "zero_forcing", "matched_filter"), 0.15),
    **dict.fromkeys(("perfect_csi", "iwmmse"), 0.2),
    **dict.fromkeys(("awamse", "fast_awamse", "gpip"), 0.5),
    "ergodic": 1.3,
    "siwmmse": 3.0,
}
OTHER_COST_MS = 5.0
BISECTION_COST_MS = 50.0
POSTERIOR_COST_MS = 3.0
HOPPING_SLOWDOWN = 2
PILOT_DESIGN_MS = 50.0
FAIR_SLOWDOWN = 3  # one realization at a time
# On a grid, a job takes fewer setups than `setups_per_job` if it would run longer than this.
JOB_SECONDS_ON_A_GRID = 60
MAX_JOBS_OF_A_SERIES = 200


def precoder_ms(precoder: str | None) -> float:
    """Return the milliseconds that a precoder takes for one instance of the usual size."""
    if str(precoder).endswith("_bisection"):
        return BISECTION_COST_MS
    return COST_MS.get(str(precoder), OTHER_COST_MS)


def setup_seconds(scenario: CompleteScenario, series: Series, antennas: int | None = None) -> float:
    """Return the seconds that one setup of a series takes at all its powers."""
    antennas = antennas or scenario.antennas or USUAL_ANTENNAS
    subcarriers, receive = scenario.grid["subcarriers"], scenario.grid["receive_antennas"]
    streams = series.users * min(series.streams or receive, receive)
    updates, samples = (
        max(series.options.get(k, 0) / 100, 1) for k in ("max_iterations", "samples")
    )
    precoding = precoder_ms(series.precoder) * updates * samples * _growth(antennas, streams)
    precoding *= FAIR_SLOWDOWN if series.utility == "proportional_fair" else 1
    is_on_grid = max(scenario.grid.values()) > 1
    has_posterior = series.estimator and (is_on_grid or series.evaluation == "held_out")
    posterior = POSTERIOR_COST_MS * _growth(antennas, series.users) * receive * bool(has_posterior)
    posterior *= (series.history or 1) * (HOPPING_SLOWDOWN if series.pilot_hopping else 1)
    design = (
        PILOT_DESIGN_MS * _growth(antennas, series.users) * (series.pilot_design == "optimized")
    )
    point = (precoding + posterior) * subcarriers * series.realizations + design
    return point * len(series.power_db) / 1e3


def setups_per_job(scenario: CompleteScenario, series: Series) -> int:
    """Return how many setups one job computes. A grid makes each slower, and so they are fewer."""
    if max(scenario.grid.values()) == 1:
        return scenario.setups_per_job
    fitting = JOB_SECONDS_ON_A_GRID / setup_seconds(scenario, series)
    return min(ceil(max(fitting, scenario.setups / MAX_JOBS_OF_A_SERIES)), scenario.setups_per_job)


def _growth(antennas: int, users: int) -> float:
    return max((antennas / 32) ** 2 * (users / 8), 1) * max(antennas / 128, users / 8, 1)
