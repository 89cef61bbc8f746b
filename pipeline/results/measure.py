"""Run a link on a range of setups, and measure what it achieves."""

from typing import Any

import numpy as np

from channel_models.errors import InputError
from channel_models.grid import Grid
from channel_models.layers import receivers, sgcs
from downlink.calibration import in_phase
from downlink.checks import subject
from downlink.link import Link, Transmission
from downlink.stages.precoding import is_scaled_to_limit
from downlink.stages.streams import as_virtual_users, scored
from downlink.stages.users import Setup
from pipeline.results.chunks import BINS_PER_BIT, MAY_BE_EMPTY, MEASURES, RATE_BINS, Chunk
from pipeline.results.intervals import jain_index
from pipeline.results.provenance import versions
from pipeline.results.series import Series
from precoders import mmse
from precoders.scores import SERVED_SHARE

# Convergence is traced at the highest power, on the first realizations of the first setups.
TRACED_SETUPS = 10
TRACED_REALIZATIONS = 8
TRACED_UPDATES = (0, 1, 2, 3, 5, 8, 12, 20, 30, 50, 100, 200, 500, 1000)


def measure(link: Link, series: Series, setups: range, is_traced: bool = True) -> Chunk:
    """Simulate a range of setups at each of the series' powers, and return what was measured.

    Only one batch of realizations is in memory at a time. With `is_traced`, the first setups also
    record how the precoder converges.
    """
    powers, updates = series.powers, _traced_updates(series) if is_traced else []
    bins = RATE_BINS * link.population.grid.receive_antennas  # each stream adds its own rate
    histogram = np.zeros((len(powers), bins), dtype=np.int64)
    points: dict[int, list[dict[str, np.ndarray]]] = {index: [] for index in setups}
    traces, bits = [], {}
    for group in link.sounding.groups(setups):
        for power, counts in zip(powers, histogram, strict=True):
            for setup in group:
                is_first = setup.index == setups.start
                points[setup.index].append(_measure_point(link, setup, power, counts, is_first))
            bits[power] = link.feedback.bits_used(power)
        traced = [setup for setup in group if updates and setup.index < TRACED_SETUPS]
        traces += [_trace(link, setup, powers[-1], updates) for setup in traced]
    rows, attributes = list(points.values()), link.population.cell.bank.attributes
    provenance: dict[str, Any] = {
        "source": attributes.get("source"),
        "input_sha256": attributes.get("input_sha256"),
        "bank_sha256": link.population.cell.bank.checksum(),
        "seed": series.seed,
        "settings": attributes.get("settings", {})
        | {"series": vars(series), "setups": [setups.start, setups.stop]},
        "bits_used": list(bits.values()),
        "scaled_to_limit": is_scaled_to_limit(link.precoding.precoder, series.power_limit),
        "versions": versions(),
    }
    return Chunk(
        **{
            name: np.array([[point[name] for point in row] for row in rows if name in row[0]])
            for name in rows[0][0]
        },
        histogram=histogram,
        updates=np.array(updates, dtype=np.int64),
        convergence=np.reshape(traces, (len(traces), len(updates), 2)),
        provenance=provenance,
    )


def _measure_point(
    link: Link, setup: Setup, power: float, histogram: np.ndarray, with_instance: bool
) -> dict[str, np.ndarray]:
    """One setup's part of a chunk at one power. Adds the users' rates to the histogram."""
    settings, grid, started = link.settings, link.population.grid, link.precoding.seconds
    totals = dict.fromkeys(MEASURES, 0.0)
    user_totals = np.zeros((settings.users, 2))
    channel_energy = 0.0
    point: dict[str, np.ndarray] = {}
    for sent in link.transmit(setup, power):
        users = _over_band(np.stack([sent.scores.user_rates, sent.scores.power_shares], -1), grid)
        target = _target(sent, grid)
        for name, values in _measures(sent, target, grid, settings.streams).items():
            totals[name] += float(np.sum(values)) / grid.subcarriers
        totals["fairness"] += float(jain_index(users[..., 0]).sum())
        if not np.isfinite(sum(totals[name] for name in MEASURES if name not in MAY_BE_EMPTY)):
            raise InputError(
                f"{subject('precoders', settings.precoder, setup, power)} has rates that are not "
                "finite. Check the scale of the covariances."
            )
        user_totals += users.sum(axis=0)
        channel_energy += np.linalg.norm(target) ** 2 / grid.subcarriers
        bins = (users[..., 0].ravel() * BINS_PER_BIT).astype(int).clip(0, len(histogram) - 1)
        histogram += np.bincount(bins, minlength=len(histogram))
        if with_instance and not point:
            point = {"instance": _instance(sent, link, power), "instance_users": users[0]}

    totals["seconds"] = link.precoding.seconds - started
    totals["nmse"] *= settings.realizations / (channel_energy or 1.0)
    means = np.array(list(totals.values())) / settings.realizations
    return point | {"means": means, "user_means": user_totals / settings.realizations}


def _over_band(values: np.ndarray, grid: Grid) -> np.ndarray:
    """Return the means (R, ...) over the subcarriers of values (R F, ...)."""
    return values.reshape(-1, grid.subcarriers, *values.shape[1:]).mean(1)


def _target(sent: Transmission, grid: Grid) -> np.ndarray:
    """Return what the belief's mean stands for: the channels, or their layers in its phase."""
    channels, mean = sent.channels, sent.belief.mean
    if not sent.belief.is_phase_free:
        return channels
    count, _, users = mean.shape
    by_antenna = channels.mT.reshape(count, users, -1, grid.antennas)
    layers = receivers(by_antenna, mean.shape[1] // grid.antennas) @ by_antenna
    layers = np.moveaxis(layers, 1, -1).reshape(-1, grid.antennas, users)
    return in_phase(layers, mean.reshape(layers.shape)).reshape(mean.shape)


def _measures(
    sent: Transmission, target: np.ndarray, grid: Grid, streams: int | None
) -> dict[str, Any]:
    """Return values that add up to each measure's sum over realizations and subcarriers."""
    scores, belief, channels = sent.scores, sent.belief, sent.channels
    layers = None if belief.is_phase_free else streams or grid.receive_antennas
    return {
        "sum_rate": scores.sum_rate,
        "bound": scores.bound,
        "expected_sum_rate": scores.expected,
        "estimated_sum_rate": scores.estimated,
        "served_users": scores.power_shares > SERVED_SHARE,
        "served_streams": scores.served_streams,
        "nmse": np.abs(target - belief.mean) ** 2,
        "sgcs": sgcs(channels, belief.mean, grid.antennas, layers).mean(1),
        "iterations": sent.result.iterations if sent.result else 0,
        "converged": sent.result.converged if sent.result else len(channels),
    }


def _instance(sent: Transmission, link: Link, power: float) -> np.ndarray:
    """The first realization's true and estimated sum rate, and those of MMSE on it."""
    grid = link.population.grid
    first = sent.belief[: grid.subcarriers]
    virtual = as_virtual_users(first, grid.antennas, link.settings.streams)
    result = mmse(virtual.mean, virtual.covariance, power)
    _, start = scored(sent.channels[: grid.subcarriers], first, result)
    return np.array(
        [
            rate[: grid.subcarriers].mean()
            for s in (sent.scores, start)
            for rate in (s.sum_rate, s.estimated)
        ]
    )


def _traced_updates(series: Series) -> list[int]:
    if not {"max_iterations", "tolerance"} <= series.options.keys():
        return []
    limit = min(series.options["max_iterations"], TRACED_UPDATES[-1])
    return sorted({min(updates, limit) for updates in TRACED_UPDATES})


def _trace(link: Link, setup: Setup, power: float, lengths: list[int]) -> list[tuple[float, float]]:
    """Return the expected rate and its bound after each number of updates.

    A precoder that takes a `start` goes on from its last result. Any other is run anew each time.
    """
    observation, belief = next(link.acquire(setup, power))
    channels, belief = observation.draw.channels[:TRACED_REALIZATIONS], belief[:TRACED_REALIZATIONS]
    resumes = link.precoding.precoder.takes("start") and not link.precoding.precoder.own_name
    trace, done, options = [], 0, {"tolerance": 0.0}
    for updates in lengths:
        options["max_iterations"] = updates - done
        result = link.precoding.precode(setup, power, belief, 0, **options)
        if resumes:
            done, options["start"] = updates, result.precoder
        _, scores = scored(channels, belief, result)
        trace.append((scores.expected.mean(), scores.bound.mean()))
    return trace
