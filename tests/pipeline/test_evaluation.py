"""What a job draws and measures, against direct computation."""

from dataclasses import replace

import numpy as np
import pytest

from channel_models.bank import Bank
from channel_models.errors import InputError
from pipeline.evaluation import Series
from pipeline.results.chunks import MEASURES
from pipeline.evaluation.draws import Setup
from pipeline.results.held_out import HeldOut
from pipeline.results.measure import jain_index, measure
from precoders import awamse

ANTENNAS = 6
SERIES = Series(
    precoder="awamse",
    pilot_design="random",
    pilots=2,
    users=3,
    evaluation="gaussian",
    power_db=[10.0, 30.0],
    realizations=5,
    seed=4,
    user_draw="distinct",
    options={"max_iterations": 100, "tolerance": 1e-4},
)


def complex_normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


FACTORS = complex_normal(np.random.default_rng(0), 4, ANTENNAS, 2)
BANK = Bank(FACTORS @ FACTORS.conj().mT / 2, np.array([0.4, 0.3, 0.2, 0.1]))


def measured(series, setups=range(2), held_out=None):
    chunk = measure(series, (Setup(series, index, BANK, held_out) for index in setups), {})
    return chunk, dict(zip(MEASURES, np.moveaxis(chunk.means, -1, 0), strict=True))


def first_batch(power=10.0, setup=0, **changes):
    return next(Setup(replace(SERIES, **changes), setup, BANK, None).batches(power))


def test_the_measures_are_those_of_their_definitions():
    series = replace(SERIES, realizations=130)  # more than one batch
    chunk, means = measured(series, setups=[1])
    batches = list(Setup(series, 1, BANK, None).batches(1000.0))
    channels = np.concatenate([batch.channels for batch in batches])
    estimates = np.concatenate([batch.estimates for batch in batches])
    result = awamse(estimates, batches[0].error_cov, 1000.0)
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


def test_dft_pilots_are_the_beams_of_the_scenarios_array():
    batch = first_batch(power=1e9, pilot_design="dft_first", array=[2, 3])
    beams = np.kron(np.fft.fft(np.eye(3)), np.fft.fft(np.eye(2)))[:, :2]
    assert abs(beams.conj().T @ (batch.channels - batch.estimates)).max() < 1e-3


def test_channels_and_errors_have_the_covariances_that_the_precoder_is_told():
    setup = Setup(replace(SERIES, realizations=20_000), 0, BANK, None)
    batches = list(setup.batches(3.0))
    channels = np.concatenate([batch.channels for batch in batches])
    errors = channels - np.concatenate([batch.estimates for batch in batches])
    for values, covariances in ((channels, setup.covariances), (errors, batches[0].error_cov)):
        sample = np.einsum("rmk,rnk->kmn", values, values.conj()) / len(values)
        assert np.linalg.norm(sample - covariances) < 0.03 * np.linalg.norm(covariances)


def test_all_precoders_powers_and_pilots_see_the_same_channels():
    batch = first_batch()
    assert np.array_equal(first_batch(precoder="siwmmse").estimates, batch.estimates)
    for other in (first_batch(1e4), first_batch(pilots=5), first_batch(precoder="perfect_csi")):
        assert np.array_equal(other.channels, batch.channels)
    assert np.array_equal(first_batch(users=5).channels[..., :3], batch.channels)
    for other in (first_batch(seed=5), first_batch(setup=1)):
        assert not np.isin(other.channels, batch.channels).any()


@pytest.mark.parametrize("precoder", ["awamse", "siwmmse"])
def test_another_power_or_setup_changes_no_number(precoder):
    series = replace(SERIES, precoder=precoder)
    _, alone = measured(replace(series, power_db=[30.0]), setups=[1])
    _, together = measured(series)
    for name in set(MEASURES) - {"seconds"}:
        assert alone[name][0, 0] == together[name][1, 1]


def components(setups, **changes):
    series = replace(SERIES, **changes)
    drawn = np.array([Setup(series, index, BANK, None).covariances for index in range(setups)])
    return (drawn[..., 0, 0, None] == BANK.covariances[:, 0, 0]).argmax(-1)


def test_users_are_drawn_by_weight():
    distinct, independent = components(1500), components(500, user_draw="independent")
    assert all(len(set(row)) == 3 for row in distinct)
    assert any(len(set(row)) < 3 for row in independent)
    for drawn in (distinct[:, 0], independent.ravel()):
        assert np.bincount(drawn) / 1500 == pytest.approx(BANK.weights, abs=0.04)
    assert list(np.bincount(components(1, users=8)[0])) == [2, 2, 2, 2]


def test_on_held_out_channels_the_mixture_beats_one_covariance():
    rng = np.random.default_rng(1)
    factors = FACTORS[rng.choice(4, 500, p=BANK.weights)]
    pool = (factors @ complex_normal(rng, 500, 2, 1))[..., 0] / np.sqrt(2)
    held_out = HeldOut(pool, np.tensordot(BANK.weights, BANK.covariances, 1), {})
    nmse, drawn = {}, []
    for evaluation in ("held_out", "held_out_one_covariance"):
        series = replace(SERIES, evaluation=evaluation, pilots=3, realizations=20)
        nmse[evaluation] = measured(series, held_out=held_out)[1]["nmse"][:, 1].mean()
        drawn.append(next(Setup(series, 0, BANK, held_out).batches(10.0)).channels)
    assert nmse["held_out"] < 0.2 * nmse["held_out_one_covariance"]
    assert np.array_equal(*drawn) and np.isin(drawn[0], pool).all()


def test_weights_reach_the_precoder():
    weighted = replace(SERIES, options=SERIES.options | {"weights": [20, 1, 1]})
    plain, favoured = (measured(s)[0].user_means[:, 0, 0, 1].mean() for s in (SERIES, weighted))
    assert favoured > max(plain, 0.8)


def test_convergence_starts_at_mmse_and_the_bound_never_falls():
    chunk, _ = measured(SERIES)
    start_chunk, start = measured(replace(SERIES, precoder="mmse", options={}))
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


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ("estimates[0]", "has shape"),
        ("None", "has shape"),
        ("estimates * float('nan')", "holds NaN"),
        ("estimates * 1e3", "uses more than the power"),
    ],
)
def test_a_faulty_precoder_is_stopped(tmp_path, result, message):
    path = tmp_path / "faulty.py"
    path.write_text(f"def faulty(estimates, error_cov, power):\n    return {result}\n")
    series = replace(SERIES, precoder="faulty", reference=f"{path}:faulty", options={})
    with pytest.raises(InputError, match=f"faulty in setup 0 at 10 dB {message}"):
        measured(series)
