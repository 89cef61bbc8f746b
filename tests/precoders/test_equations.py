"""The kernels against the plain equations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import precoders
from precoders.siwmmse import square_roots, white_draws
from tests.precoders import plain
from tests.precoders.cases import POWERS_DB, SHAPES, make_case


def samples_of(estimates, error_cov, count=100):
    draws = white_draws(estimates.shape[1], count, len(estimates), rng=0)
    return estimates.T[:, None] + draws @ square_roots(error_cov).mT


UPDATES = {
    "awamse": lambda H, E, rho, w: plain.wmmse(H, E, rho, w),
    "iwmmse": lambda H, E, rho, w: plain.wmmse(H, None, rho, w),
    "perfect_csi": lambda H, E, rho, w: plain.wmmse(H, None, rho, w),
    "gpip": plain.gpip,
    "siwmmse": lambda H, E, rho, w: plain.siwmmse(samples_of(H, E), rho, w),
    "iwmmse_bisection": lambda H, E, rho, w: plain.wmmse(H, None, rho, w, classic=True),
    "siwmmse_bisection": lambda H, E, rho, w: plain.siwmmse(samples_of(H, E), rho, w, classic=True),
}


def assert_follows_equations(name, case, weights=None, rtol=1e-6):
    options = {"precision": "double"} if name.startswith("siwmmse") else {}
    result = precoders.PRECODERS[name](*case, weights=weights, **options)
    w = np.ones(case.estimates.shape[2]) if weights is None else weights
    for r, H in enumerate(case.estimates):
        E = case.error_cov * (name != "perfect_csi")
        update = UPDATES[name](H, E, case.power, w)
        expected, updates = plain.run(update, plain.mmse(H, E, case.power), case.power)
        assert result.iterations[r] == updates
        assert result.converged[r] == (updates < 100)
        for errors in (E, 0 * E):
            ours = plain.rate_bounds(H, errors, result.precoder[r]).sum()
            assert ours == pytest.approx(plain.rate_bounds(H, errors, expected).sum(), rel=rtol)


@pytest.mark.parametrize("power_db", POWERS_DB)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("name", ["awamse", "iwmmse", "perfect_csi", "gpip", "siwmmse"])
def test_iterations_follow_their_equations(name, shape, power_db):
    assert_follows_equations(name, make_case(**SHAPES[shape], power_db=power_db, count=2))


@pytest.mark.parametrize("power_db", [-20, 10, 30])
@pytest.mark.parametrize("shape", ["paper", "more users than antennas", "one user", "zero channel"])
@pytest.mark.parametrize("name", ["iwmmse_bisection", "siwmmse_bisection"])
def test_classic_iterations_follow_their_equations(name, shape, power_db):
    case = make_case(**SHAPES[shape], power_db=power_db, count=1)
    assert_follows_equations(name, case, rtol=1e-5)


@pytest.mark.parametrize("name", UPDATES)
def test_weighted_iterations_follow_their_equations(name):
    assert_follows_equations(name, make_case(), np.array([3.0, 1.0, 0.0, 0.5]), rtol=1e-5)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(1, 40), st.integers(1, 20), st.integers(1, 12), st.integers(-20, 45))
def test_any_size_follows_the_equations(antennas, users, pilots, power_db):
    case = make_case(antennas, users, pilots, power_db, count=1)
    for name in ("awamse", "iwmmse"):
        assert_follows_equations(name, case)


@pytest.mark.parametrize("power_db", POWERS_DB)
@pytest.mark.parametrize("shape", SHAPES)
def test_mmse_follows_its_equation(shape, power_db):
    case = make_case(**SHAPES[shape], power_db=power_db)
    expected = [plain.mmse(*case.single(r)) for r in range(3)]
    found = precoders.mmse(*case).precoder
    np.testing.assert_allclose(found, expected, atol=1e-7 * case.power**0.5)
    alone = precoders.mmse(case.estimates[0].copy(), *case[1:])
    np.testing.assert_allclose(alone.precoder, found[0], atol=1e-14 * case.power**0.5)


@pytest.mark.parametrize("power_db", [-20, 10, 40])
@pytest.mark.parametrize("shape", ["paper", "ragged", "rank deficient", "gains 60 dB apart"])
def test_single_precision_gives_the_rates_of_double(shape, power_db):
    case = make_case(**SHAPES[shape], power_db=power_db)
    single, double = (
        precoders.siwmmse(*case, 30, 0, precision=precision).precoder
        for precision in ("auto", "double")
    )
    assert not np.array_equal(single, double)
    rates = [precoders.expected_sum_rate(*case[:2], found) for found in (single, double)]
    np.testing.assert_allclose(*rates, rtol=1e-3)


@pytest.mark.parametrize("antennas", [9, 70])
def test_siwmmse_follows_its_equations_with_and_without_its_table(antennas):
    case = make_case(antennas, users=5, count=3)
    assert_follows_equations("siwmmse", case)
    found = [precoders.siwmmse(*case, 5, precision=p).precoder for p in ("auto", "double")]
    np.testing.assert_allclose(*found, atol=1e-3)


def test_siwmmse_turns_to_double_precision_at_high_power():
    case = make_case(power_db=60)
    double = precoders.siwmmse(*case, precision="double")
    np.testing.assert_array_equal(precoders.siwmmse(*case).precoder, double.precoder)


@pytest.mark.parametrize("rank", [3, 12])
def test_samples_have_the_error_covariance(rank):
    case = make_case(rank=rank).single(0)
    errors = samples_of(*case[:2], count=40_000) - case.estimates.T[:, None]
    measured = errors.mT @ errors.conj() / 40_000
    np.testing.assert_allclose(measured, case.error_cov, atol=0.03 * abs(case.error_cov).max())


def test_zero_forcing_leaves_no_estimated_interference():
    case = make_case(oddity="gains")
    found = precoders.zero_forcing(*case).precoder
    gains = abs(case.estimates.conj().mT @ found)
    assert (gains * (1 - np.eye(4)) < 1e-9 * gains.max(2, keepdims=True)).all()
    np.testing.assert_allclose(np.linalg.norm(found, axis=1) ** 2, case.power / 4)


def test_matched_filter_points_at_the_estimates():
    case = make_case()
    gains = np.vecdot(case.estimates, precoders.matched_filter(*case).precoder, axis=1)
    np.testing.assert_allclose(gains, np.linalg.norm(case.estimates, axis=1) * 5)
