"""What a job measures, against direct computation."""

import numpy as np
import pytest

from downlink.settings import Cell
from pipeline.results.chunks import BINS_PER_BIT, MEASURES
from pipeline.results.intervals import jain_index, percentile_of
from pipeline.results.measure import measure
from precoders import awamse, siwmmse, sum_capacity
from tests.downlink.links import SERIES, joined, link, sent
from tests.grids import grid_bank


def measured(setups=range(2), **changes):
    made = link(**changes)
    chunk = measure(made, made.settings, setups)
    return chunk, dict(zip(MEASURES, np.moveaxis(chunk.means, -1, 0), strict=True))


def test_the_measures_are_those_of_their_definitions():
    chunk, means = measured(range(1, 2), realizations=130)  # more than one batch
    batches = sent(1000.0, setup=1, realizations=130)
    channels = joined(batches, lambda each: each.channels)
    estimates = joined(batches, lambda each: each.belief.mean)
    result = awamse(estimates, batches[0].belief.covariance, 1000.0)
    gains = np.abs(channels.conj().mT @ result.precoder) ** 2
    signal = np.einsum("rkk->rk", gains)
    rates = np.log2(1 + signal / (gains.sum(-1) - signal + 1))
    shares = np.linalg.norm(result.precoder, axis=1) ** 2 / 1000
    expected = {
        "sum_rate": rates.sum(1).mean(),
        "fairness": np.mean(rates.sum(1) ** 2 / (3 * (rates**2).sum(1))),
        "served_users": (shares > 0.01).sum(1).mean(),
        "nmse": np.linalg.norm(channels - estimates) ** 2 / np.linalg.norm(channels) ** 2,
        "iterations": result.iterations.mean(),
        "converged": result.converged.mean(),
    }
    assert {name: means[name][0, 1] for name in expected} == pytest.approx(expected)
    assert len(np.unique(channels[:, 0, 0])) == 130
    assert chunk.user_means[0, 1] == pytest.approx(np.stack([rates, shares], -1).mean(0))
    assert chunk.instance_users[0, 1, :, 0] == pytest.approx(rates[0])
    assert np.array_equal(chunk.histogram[1], np.histogram(rates, 4096, (0, 64))[0])


@pytest.mark.parametrize(
    "changes",
    [
        {"precoder": "siwmmse", "utility": "proportional_fair"},
        {"pilot_design": "dft", "estimator": "omp", "evaluation": "held_out"},
        {"feedback": "lloyd", "feedback_bits": 3},
    ],
)
def test_another_power_or_setup_changes_no_number(changes):
    _, alone = measured(range(1, 2), power_db=[30.0], **changes)
    _, together = measured(**changes)
    for name in set(MEASURES) - {"seconds"}:
        assert alone[name][0, 0] == together[name][1, 1]


def test_weights_reach_the_precoder():
    plain, favoured = (
        measured(options=SERIES.options | {"weights": weights})[0].user_means[:, 0, 0, 1].mean()
        for weights in ([1, 1, 1], [20, 1, 1])
    )
    assert favoured > max(plain, 0.8)


def test_the_capacity_is_that_of_the_true_channels_and_is_never_scaled():
    chunk, means = measured(
        precoder="capacity", estimator=None, power_limit="per_antenna", options={}
    )
    assert means["sum_rate"][0, 0] == pytest.approx(sum_capacity(sent()[0].channels, 10.0).mean())
    assert not chunk.provenance["scaled_to_limit"]
    assert measured(power_limit="per_antenna")[0].provenance["scaled_to_limit"]


def test_the_interval_of_a_percentile_covers_the_truth_though_a_setups_users_are_alike():
    rng = np.random.default_rng(0)
    rates = (rng.normal(size=(400, 100, 1)) + rng.normal(size=(400, 100, 8))) / np.sqrt(2)
    covered = [(p := percentile_of(each, 0.05)).low < -1.645 < p.high for each in rates]
    assert 0.93 < np.mean(covered) < 1


def test_convergence_starts_at_mmse_and_the_bound_never_falls():
    chunk, _ = measured()
    start_chunk, start = measured(precoder="mmse", options={})
    bounds = chunk.convergence[..., 1]
    assert list(chunk.updates[[0, -1]]) == [0, 100] and start_chunk.updates.size == 0
    assert bounds[:, 0] == pytest.approx(start["bound"][:, 1])
    assert np.diff(bounds).min() > -1e-9 and (bounds[:, -1] > bounds[:, 0]).all()
    assert chunk.instance[..., 2:] == pytest.approx(start_chunk.instance[..., :2])


def test_jain_index():
    assert jain_index(np.array([[2.0, 2, 2, 2], [3, 0, 0, 0], [0, 0, 0, 0]])).tolist() == [
        1,
        0.25,
        1,
    ]


@pytest.mark.parametrize("power_limit", ["total", "per_antenna"])
def test_a_resumed_trace_equals_runs_from_the_beginning(power_limit):
    def anew(estimates, error_cov, power, max_iterations, tolerance, rng, start=None):
        assert start is None  # a user's own parameter of that name is left alone
        return siwmmse(estimates, error_cov, power, max_iterations, tolerance, rng=rng)

    resumed, whole = (
        measured(precoder=each, power_limit=power_limit)[0].convergence
        for each in ("siwmmse", anew)
    )
    assert resumed == pytest.approx(whole, rel=1e-6)
    assert (resumed[:, -1, 0] > resumed[:, 0, 0]).all()


def test_the_histogram_holds_the_rate_of_a_user_with_many_streams():
    cell = Cell(grid_bank(receive=4), None)
    chunk, means = measured(
        range(1), cell=cell, precoder="capacity", users=1, realizations=1, power_db=[90.0]
    )
    (rate,) = np.flatnonzero(chunk.histogram) / BINS_PER_BIT
    assert rate > 64 and rate == pytest.approx(means["sum_rate"].item(), abs=1 / BINS_PER_BIT)
