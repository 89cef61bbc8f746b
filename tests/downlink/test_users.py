"""What a link draws, against direct computation."""

import numpy as np
import pytest

from channel_models import estimators
from tests.downlink.links import BANK, CELL, covariances_of, distance, joined, link, sent


def test_dft_pilots_are_the_beams_of_the_scenarios_array():
    (batch,) = sent(1e9, pilot_design="dft_first", array=[2, 3], precoder="mmse")
    beams = np.kron(np.fft.fft(np.eye(3)), np.fft.fft(np.eye(2)))[:, :2]
    assert abs(beams.conj().T @ (batch.channels - batch.belief.mean)).max() < 1e-3


def test_channels_and_errors_have_the_covariances_that_the_precoder_is_told():
    batches = sent(3.0, realizations=20_000, precoder="matched_filter")
    channels = joined(batches, lambda each: each.channels)
    errors = channels - joined(batches, lambda each: each.belief.mean)
    assert distance(covariances_of(channels), batches[0].heard.setup.prior.covariances) < 0.03
    assert distance(covariances_of(errors), batches[0].belief.covariance) < 0.03


def test_all_stages_and_powers_see_the_same_channels():
    (batch,) = sent()
    assert np.array_equal(sent(precoder="siwmmse")[0].belief.mean, batch.belief.mean)
    others = ({"power": 1e4}, {"pilots": 5}, {"estimator": "omp"}, {"estimator": None})
    for changes in (*others, {"feedback": "rvq", "feedback_bits": 2}):
        assert np.array_equal(sent(**changes)[0].channels, batch.channels)
    assert np.array_equal(sent(users=5)[0].channels[..., :3], batch.channels)
    for changes in ({"seed": 5}, {"setup": 1}):
        assert not np.isin(sent(**changes)[0].channels, batch.channels).any()


def components(setups, **changes):
    population = link(**changes).population
    drawn = np.array([population.setup(index).prior.covariances for index in range(setups)])
    return (drawn[..., 0, 0, None] == BANK.covariances[:, 0, 0]).argmax(-1)


def test_users_are_drawn_by_weight():
    distinct, independent = components(1500), components(500, user_draw="independent")
    assert all(len(set(row)) == 3 for row in distinct)
    assert any(len(set(row)) < 3 for row in independent)
    for drawn in (distinct[:, 0], independent.ravel()):
        assert np.bincount(drawn) / 1500 == pytest.approx(BANK.weights, abs=0.04)
    assert list(np.bincount(components(1, users=8)[0])) == [2, 2, 2, 2]


def test_on_held_out_channels_the_mixture_beats_one_covariance():
    mixture, single = (
        sent(1000.0, evaluation=name, pilots=3, realizations=40)[0]
        for name in ("held_out", "held_out_one_covariance")
    )
    errors = [distance(batch.belief.mean, batch.channels) for batch in (mixture, single)]
    assert errors[0] < 0.45 * errors[1]
    assert np.array_equal(mixture.channels, single.channels)
    assert np.isin(mixture.channels, CELL.held_out).all()


def test_the_bank_is_decomposed_once_for_fixed_pilots(monkeypatch):
    made, decompose = [], estimators.PilotModes.__init__
    monkeypatch.setattr(
        estimators.PilotModes, "__init__", lambda *given: made.append(1) or decompose(*given)
    )
    shared = link(evaluation="held_out", pilot_design="dft", realizations=130, precoder="mmse")
    for setup in range(2):
        for power in (1.0, 100.0):
            assert len(list(shared.transmit(shared.population.setup(setup), power))) == 2
    assert len(made) == 1


def test_a_setup_gives_as_many_realizations_as_each_call_asks_for():
    setup = link().population.setup(0)
    assert [len(next(setup.draws(count)).channels) for count in (2, 7, 3)] == [2, 7, 3]
