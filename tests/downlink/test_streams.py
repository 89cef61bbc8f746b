"""Users with several antennas and subcarriers, from the belief to the rates."""

from dataclasses import replace

import numpy as np
import pytest

from channel_models.grid import Grid
from channel_models.probability import white
from downlink.belief import Belief
from downlink.stage import Stage
from downlink.stages.precoding import PRECODER_STAGES, Precoding
from downlink.stages.streams import as_virtual_users, scored
from precoders import mimo_user_rates, rzf
from tests.downlink.links import SERIES, link

ROWS, M, K, POWER = 6, 4, 3, 30.0
SETUP = link().population.setup(0)


def believed(receive=2):
    rng, size = np.random.default_rng(0), receive * M
    mean, roots = white(rng, ROWS, size, K), 0.1 * white(rng, ROWS, K, size, size)
    channels = mean + (roots @ white(rng, ROWS, K, size, 1))[..., 0].mT
    return channels, Belief(mean, roots @ roots.conj().mT)


def serve(stage, channels, belief, subcarriers=2, **changes):
    grid = Grid(1, subcarriers, channels.shape[1] // M, M)
    scheduler = Precoding(stage, replace(SERIES, **changes), grid).scheduler(SETUP, POWER)
    return scored(channels, belief, scheduler.serve(0, belief, channels))


@pytest.mark.parametrize("name", PRECODER_STAGES)
@pytest.mark.parametrize(
    ("receive", "changes"),
    [(1, {}), (2, {}), (3, {"streams": 2, "power_limit": "per_antenna"})]
    + [(2, {"utility": "proportional_fair"})],
)
def test_every_precoder_serves_several_antennas(name, receive, changes):
    channels, belief = believed(receive)
    result, scores = serve(PRECODER_STAGES[name], channels, belief, **changes)
    assert scores.user_rates.shape == scores.power_shares.shape == (ROWS, K)
    assert (scores.served_streams >= (scores.power_shares > 0.01).sum(1)).all()
    if name == "capacity":
        return
    assert np.isnan(scores.expected).all() == (receive > 1)
    assert (scores.bound <= scores.estimated + 1e-9).all() or name == "awamse_rs"
    _, capacity = serve(PRECODER_STAGES["capacity"], channels, Belief(channels, belief.covariance))
    assert 0 < scores.sum_rate.sum() < capacity.sum_rate.sum()
    if "power_limit" in changes:
        assert (np.abs(result.precoder) ** 2).sum(2).max() <= POWER / M * (1 + 1e-9)
    if result.common is None:
        streams = result.precoder.shape[2] // K
        matrices = np.stack([channels[:, a * M : (a + 1) * M].mT for a in range(receive)], -1)
        beams = np.stack([result.precoder[..., d::streams].mT for d in range(streams)], -1)
        assert scores.user_rates == pytest.approx(mimo_user_rates(matrices, beams))


def test_an_own_precoder_gets_virtual_users_and_fair_weights_that_follow_the_band():
    calls = []

    def mine(estimates, error_cov, power, weights):
        calls.append((estimates.shape, error_cov.shape, weights))
        return rzf(estimates, error_cov, power).precoder

    _, scores = serve(Stage(mine, own_name="mine"), *believed(), 3, utility="proportional_fair")
    shape, cov_shape, weights = calls[-1]
    assert (shape, cov_shape) == ((3, M, 2 * K), (3, 2 * K, M, M))
    due = 1 / (0.1 + scores.user_rates[:3].mean(0))
    assert weights == pytest.approx(np.repeat(due / due.max(), 2))


def test_reported_layers_are_served_as_they_are_and_scored_on_all_antennas():
    channels, belief = believed(3)
    layers = Belief(belief.mean[:, : 2 * M], belief.covariance[..., : 2 * M, : 2 * M], True)
    virtual = as_virtual_users(layers, M, None)
    assert virtual.mean[..., 1::2] == pytest.approx(layers.mean[:, M:])
    assert virtual.covariance[:, 1::2] == pytest.approx(layers.covariance[..., M:, M:])
    _, three = serve(PRECODER_STAGES["ergodic"], channels, layers)
    _, two = serve(PRECODER_STAGES["ergodic"], channels[:, : 2 * M], layers)
    assert three.bound == pytest.approx(two.bound) and (three.sum_rate > two.sum_rate).all()
