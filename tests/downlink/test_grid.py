"""The link's stages together, on a grid."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from channel_models import InputError, generate_channels
from channel_models.mixtures.fit import fit_mixture
from channel_models.mixtures.stored import extract_bank
from channel_models.observations import observe
from downlink.settings import Cell
from downlink.stages.estimation import ESTIMATORS
from downlink.stages.pilots import PILOT_DESIGNS
from tests.downlink.links import distance, joined, link, sent
from tests.grids import draws, grid_bank


@cache
def cell(*grid):
    bank = grid_bank(*grid)
    return Cell(bank, lambda: draws(bank, 1500, 1), draws(bank, 1500, 2))


def run(grid=(4, 3, 2), **changes):
    defaults = {"precoder": "mmse", "evaluation": "held_out", "pilots": 1, "realizations": 100}
    return sent(**{"cell": cell(*grid)} | defaults | changes)


def errors(batches):
    """The measured and the stated mean error power."""
    measured = joined(batches, lambda s: np.abs(s.channels - s.belief.mean) ** 2).mean()
    return measured, np.mean([s.belief.covariance.diagonal(0, -2, -1).real.mean() for s in batches])


@pytest.mark.parametrize("evaluation", ["gaussian", "held_out", "held_out_one_covariance"])
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator_states_its_error_with_the_ageing(estimator, evaluation):
    settings = {"history": 2, "delay": 1, "pilot_hopping": True, "realizations": 400}
    if evaluation == "gaussian" and estimator not in ("auto", "perfect"):
        settings |= {"users": 60, "realizations": 20}  # a baseline is right on average over users
        settings |= {"user_draw": "independent"}
    measured, stated = errors(run(estimator=estimator, evaluation=evaluation, **settings))
    assert measured == pytest.approx(stated, rel=0.15)


def test_each_baseline_loses_what_it_ignores():
    settings = {"history": 3, "delay": 1, "pilot_hopping": True}
    names = "auto", "wiener", "latest", "per_subcarrier"
    auto, wiener, latest, alone = (errors(run(estimator=name, **settings))[0] for name in names)
    assert auto < 0.95 * wiener < 0.9 * latest
    assert auto < 0.95 * alone


@pytest.mark.parametrize("design", PILOT_DESIGNS)
@pytest.mark.parametrize("axis", [{"grid": (1, 4, 1)}, {"grid": (4, 1, 1), "history": 4}])
def test_every_design_gains_from_hopping_at_equal_energy(design, axis):
    fixed, hopping = (
        run(pilot_design=design, pilot_hopping=hops, **axis) for hops in (False, True)
    )
    assert_allclose(np.linalg.norm(hopping[0].observation.pilots, axis=(2, 3)), 1)
    assert errors(hopping)[0] < errors(fixed)[0]


@pytest.mark.parametrize("evaluation", ["gaussian", "held_out"])
def test_more_history_keeps_the_channels_and_lowers_the_error(evaluation):
    runs = [run(history=h, evaluation=evaluation, pilot_hopping=True) for h in (1, 2, 4)]
    for longer in runs[1:]:
        assert_allclose(longer[0].channels, runs[0][0].channels)
        assert_allclose(*(r[0].observation.observations[:, -1] for r in (longer, runs[0])))
    assert errors(runs[2])[0] < errors(runs[1])[0] < errors(runs[0])[0]


def test_own_stages_get_their_released_shapes_or_the_whole_grid():
    shapes = set()

    def narrow(observations, pilots, power, training):
        shapes.add((observations.shape[1:], pilots.shape, training.shape[1:]))
        return np.linalg.pinv(pilots.conj().T) @ observations

    def whole(observations, pilots, power, grid, delay, training):
        shapes.add((observations.shape[1:], pilots.shape, training.shape[1:], tuple(grid), delay))
        return np.linalg.pinv(pilots[-1].conj().mT)[:, None] @ observations[:, -1]

    settings = {"history": 2, "delay": 1, "pilot_hopping": True, "realizations": 3}
    builtin = run(estimator="least_squares", **settings)[0].belief
    for function in narrow, whole:
        belief = run(estimator=function, **settings)[0].belief
        assert (
            distance(belief.mean, builtin.mean) + distance(belief.covariance, builtin.covariance)
            < 1e-9
        )
    on_grid = (2, 3, 2, 1, 3), (2, 3, 4, 1), (4, 3, 2, 4), (4, 3, 2, 4), 1
    assert shapes == {((1, 3), (4, 1), (4,)), on_grid}


def test_stated_covariances_of_single_antennas_become_blocks():
    def estimator(observations, pilots, power):
        return pilots @ observations, 0.5 * np.eye(4)

    assert_allclose(
        run(estimator=estimator, realizations=2)[0].belief.covariance[4, 1], 0.5 * np.eye(8)
    )


def test_an_own_design_hops_by_itself_or_is_shifted():
    def whole(antennas, pilots, grid, history):
        return np.eye(antennas)[: grid.subcarriers].reshape(history, -1, antennas, pilots)

    for design in whole, lambda antennas, pilots: np.eye(antennas, pilots):
        pilots = run(pilot_design=design, pilot_hopping=True, realizations=1)[0].observation.pilots
        assert_allclose(np.abs(pilots[0, ..., 0]), np.eye(3, 4), atol=1e-12)


def test_too_few_snapshots_and_too_many_users_are_refused():
    with pytest.raises(InputError, match="need 5 snapshots"):
        link(cell(4, 3, 2), history=3, delay=2)
    with pytest.raises(InputError, match="Use at most 1398101 users"):
        link(cell(4, 3, 2), users=10**7)


def test_beams_predict_better_than_one_spectrum_for_all_and_state_their_error():
    channels = generate_channels(
        "uma_38901", 900, array=(1, 16), indoor=0, snapshots=5, speed_kmh=25
    )
    channels = channels.channels
    channels /= np.sqrt(np.mean(np.abs(channels) ** 2, (1, 2, 3, 4), keepdims=True))
    training, held_out = channels[:700], channels[700:]
    seen = observe(training, "clean"), observe(held_out, "clean")
    bank = extract_bank(fit_mixture(*seen, components=4, time_components=4))
    settings = {
        "cell": Cell(bank, lambda: training, held_out),
        "pilots": 16,
        "history": 4,
        "delay": 1,
    }
    auto, wiener = (
        errors(run(estimator=name, power=100, **settings)) for name in ("auto", "wiener")
    )
    assert auto[0] < 0.7 * wiener[0]
    assert auto[0] == pytest.approx(auto[1], rel=0.25)
