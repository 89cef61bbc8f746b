"""The limit of ρ/M on each antenna."""

import numpy as np
import pytest
from scipy.optimize import minimize

import precoders
from precoders import ergodic, expected_user_rates, fast_awamse, user_rate_bounds
from tests.precoders.cases import POWERS_DB, SHAPES, make_case

SOLVERS = [(fast_awamse, user_rate_bounds), (ergodic, expected_user_rates)]
LIMITED = {"power_limit": "per_antenna"}


def loads(precoder, power):
    """(..., M): each antenna's power as a share of its limit."""
    return np.linalg.norm(precoder, axis=-1) ** 2 * precoder.shape[-2] / power


@pytest.mark.parametrize("shape", [*SHAPES.values(), {"oddity": "far apart", "rank": 1}], ids=str)
@pytest.mark.parametrize(("precode", "rates"), SOLVERS)
def test_the_limit_is_met_and_scaling_does_no_better(precode, rates, shape):
    for power_db in (-100, *POWERS_DB, 100):
        case = make_case(**shape, power_db=power_db)
        found, free = precode(*case, **LIMITED).precoder, precode(*case)
        np.testing.assert_allclose(loads(found, case.power).max(-1), 1, rtol=1e-12)
        scaled = precoders.scale_to_antenna_limit(free, case.power).precoder
        equalised = free.precoder / np.sqrt(loads(free.precoder, case.power))[..., None]
        totals = [rates(*case[:2], p).sum(-1) for p in (found, scaled, equalised)]
        assert (totals[0] >= totals[1] - 1e-9).all()
        assert (totals[0] >= 0.998 * totals[2] - 1e-6).all()


@pytest.mark.parametrize("power_db", [0, 15, 30])
@pytest.mark.parametrize("weights", [[1, 1, 1], [1, 0.6, 0.3]])
@pytest.mark.parametrize(("precode", "rates"), SOLVERS)
def test_slsqp_finds_nothing_to_add(precode, rates, weights, power_db):
    case = make_case(antennas=4, users=3, pilots=3, power_db=power_db).single(0)

    def beams(x):
        return np.ascontiguousarray(x).view(complex).reshape(4, 3) * case.power**0.5

    def loss(x):
        return -rates(*case[:2], beams(x)) @ weights

    found, free = (
        result.precoder.ravel().view(float) / case.power**0.5
        for result in (
            precode(*case, 300, 1e-7, weights=weights, **LIMITED),
            precode(*case, weights=weights),
        )
    )
    limits = {"type": "ineq", "fun": lambda x: 1 - loads(beams(x), case.power)}
    for start in (found, free / 2):
        assert loss(found) <= minimize(loss, start, constraints=limits, tol=1e-7).fun + 2e-3


@pytest.mark.parametrize("precode", [fast_awamse, ergodic, precoders.perfect_linear])
def test_one_known_user_gets_equal_gain_transmission(precode):
    channel = np.array([[2], [0.1j], [-1], [0]])
    found = precode(channel, None, 40, **LIMITED).precoder
    assert precoders.sum_rate(channel, found) == pytest.approx(np.log2(1 + 10 * 3.1**2), rel=1e-3)
    for silent in (0 * channel, np.zeros((0, 4, 1))):
        np.testing.assert_allclose(loads(precode(silent, None, 40, **LIMITED).precoder, 40), 1)


@pytest.mark.parametrize("precode", [fast_awamse, ergodic, precoders.perfect_linear])
def test_batches_and_threads_change_nothing(precode):
    case = make_case(users=5, count=9)
    alone = [precode(*case.single(r), **LIMITED).precoder for r in range(9)]
    np.testing.assert_allclose(precode(*case, threads=2, **LIMITED).precoder, alone, atol=1e-10)


def test_scaling_counts_the_common_beam():
    case = make_case(power_db=40)
    result = precoders.scale_to_antenna_limit(precoders.awamse_rs(*case), case.power)
    assert result.common.any()
    beams = np.concatenate([result.precoder, result.common[..., None]], 2)
    np.testing.assert_allclose(loads(beams, case.power).max(-1), 1)


def test_an_unknown_limit_is_refused():
    with pytest.raises(ValueError, match="choose from total, per_antenna"):
        ergodic(*make_case(), power_limit="antenna")
