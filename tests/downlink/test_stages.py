"""Estimators, feedback and users' own stages, as the link calls them."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from downlink.acquisition import Learned

from channel_models.errors import InputError
from downlink.calibration import in_phase
from downlink.link import Link
from tests.downlink.links import CELL, SERIES, covariances_of, distance, joined, link, sent

MANY = {"realizations": 2500, "precoder": "matched_filter", "evaluation": "held_out"}


def matched(observations, pilots, power):
    return pilots @ observations


def knowing(observations, pilots, power, covariances):
    return np.einsum("kmn,nt,rtk->rmk", covariances, pilots, observations) / 6


def signs(estimates, bits):
    return np.sign(estimates.real) + 1j * np.sign(estimates.imag)


@pytest.mark.parametrize(
    "changes",
    [
        {"estimator": "least_squares"},
        {"estimator": "omp", "pilots": 4},
        {"estimator": matched},
        {"estimator": knowing, "evaluation": "gaussian"},
        {"feedback": signs, "feedback_bits": 12, "pilot_design": "dft"},
    ],
)
def test_a_measured_error_covariance_holds_on_other_channels(changes):
    batches = sent(**MANY | changes)
    channels = joined(batches, lambda each: each.channels)
    means = joined(batches, lambda each: each.belief.mean)
    errors = (in_phase(channels, means) if "feedback" in changes else channels) - means
    assert distance(batches[0].belief.covariance, covariances_of(errors)) < 0.12


@pytest.mark.parametrize(
    "changes",
    [
        {"estimator": "omp"},
        {"feedback": "lloyd", "feedback_bits": 3},
        {"feedback": signs, "feedback_bits": 12},
        {"pilot_design": lambda antennas, pilots, training: np.linalg.qr(training[:pilots].T)[0]},
    ],
)
def test_nothing_is_learned_from_held_out_channels(changes):
    """Channels that the setup does not draw can be anything."""
    (before,) = sent(evaluation="held_out", **changes)
    is_drawn = np.isin(CELL.held_out[:, :1], before.channels)
    spoilt = replace(CELL, held_out=np.where(is_drawn, CELL.held_out, np.nan))
    (after,) = sent(cell=spoilt, evaluation="held_out", **changes)
    assert np.array_equal(before.result.precoder, after.result.precoder)


@dataclass
class Eavesdropped:
    bits: int
    length: int

    def encode(self, seen, user):
        return 0.5 + seen.estimates.real[:, : self.length].round()  # more than booleans

    def decode(self, messages, user):
        self.received = messages
        return np.ones((len(messages), 6), complex), np.eye(6)


def test_the_decoder_gets_booleans_within_the_budget_and_nothing_else():
    def run(codec):
        series = replace(SERIES, feedback="rvq", feedback_bits=4)
        made = Link(series, CELL, learned=lambda power: Learned(codec=codec))
        return list(made.transmit(made.population.setup(0), 10.0))

    (batch,) = run(codec := Eavesdropped(3, 3))
    assert (codec.received.dtype, codec.received.shape) == (bool, (5, 3))
    assert (batch.belief.mean == 1).all()
    for cheat in (Eavesdropped(3, 4), Eavesdropped(5, 5)):
        with pytest.raises(ValueError, match="budget of 4 bits"):
            run(cheat)


def test_own_stages_that_repeat_the_built_in_ones_give_their_rates():
    from channel_models import lmmse, pilot_matrix
    from precoders import awamse

    def spoiling(estimates, error_cov, power, max_iterations, tolerance):
        result = awamse(estimates, error_cov, power, max_iterations, tolerance)
        estimates[:], error_cov[:] = 0, 0
        return result

    (own,) = sent(
        pilot_design=lambda antennas, pilots, rng: pilot_matrix(
            "random", antennas, pilots, rng=rng
        ),
        estimator=lambda y, pilots, power, covariances: lmmse(covariances, pilots, y, power),
        feedback=lambda estimates, bits, error_cov: (estimates, error_cov),
        feedback_bits=1,
        precoder=spoiling,
    )
    (built_in,) = sent()
    assert own.scores.user_rates == pytest.approx(built_in.scores.user_rates)
    assert own.scores.bound == pytest.approx(built_in.scores.bound)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"precoder": lambda h, e, p: h[0]}, "precoders: .* mine in setup 0 at 10 dB has shape"),
        ({"precoder": lambda h, e, p: None}, "has shape"),
        ({"precoder": lambda h, e, p: "text"}, "is no array of numbers"),
        ({"precoder": lambda h, e, p: h * np.nan}, "holds NaN"),
        ({"precoder": lambda h, e, p: h * 1e3}, "uses more than the power"),
        ({"pilot_design": lambda m, t: np.eye(t, m)}, r"pilot_design: mine has shape \(2, 6\)"),
        ({"pilot_design": lambda m, t: np.ones((m, t))}, "has the energy .* 12.* unit norm"),
        ({"estimator": lambda y, pilots, p: y}, "estimator: .* has shape"),
        ({"estimator": lambda y, f, p: (f @ y, -np.eye(6))}, "error covariance .* semidefinite"),
        ({"estimator": lambda y, f, p: (f @ y, np.tri(6))}, "is not Hermitian"),
        ({"estimator": lambda y, f, p: (f @ y, 0.1)}, r"error covariance .* has shape \(\)"),
        ({"feedback": lambda h, bits: h * np.inf, "feedback_bits": 1}, "feedback: .* holds NaN"),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_faulty_stage_is_stopped(changes, message):
    with pytest.raises(InputError, match=message):
        sent(**changes)


@pytest.mark.parametrize("precoder", ["mmse", "awamse_rs", "fast_awamse"])
def test_every_precoder_keeps_the_limit_of_each_antenna(precoder):
    (batch,) = sent(100.0, precoder=precoder, power_limit="per_antenna")
    rows = (abs(batch.result.precoder) ** 2).sum(2)
    rows += 0 if batch.result.common is None else abs(batch.result.common) ** 2
    assert rows.max(1) == pytest.approx(100 / 6, rel=1e-9)


def test_a_stage_is_called_as_seldom_as_its_arguments_allow():
    calls = []

    def by_power(antennas, pilots, power):
        calls.append(power)
        return np.eye(antennas, pilots)

    made = link(pilot_design=by_power, precoder="mmse")
    for setup in range(3):
        for power in (1.0, 2.0):
            list(made.transmit(made.population.setup(setup), power))
    assert calls == [1.0, 2.0]
