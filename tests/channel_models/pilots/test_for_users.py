import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from channel_models.estimation.lmmse import covariance_roots, lmmse
from channel_models.hermitian import adjoint
from channel_models.pilots import pilot_matrix
from channel_models.pilots.for_users import optimized_pilots, rate_slope
from channel_models.probability import white
from precoders import awamse, sum_rate


def clustered_covariances(rng, users, antennas):
    sines = rng.uniform(-0.8, 0.8, (users, 1, 1)) + rng.laplace(0, 0.08, (users, 1, 40))
    waves = np.exp(1j * np.pi * np.arange(antennas)[:, None] * sines)
    return waves @ adjoint(waves) / 40


def test_rate_is_that_of_the_dual_uplink():
    rng, power, q = np.random.default_rng(0), 10.0, np.array([5.0, 3.0, 2.0])
    covariances, pilots = clustered_covariances(rng, 3, 6), pilot_matrix("random", 6, 2, rng=rng)
    draws = white(rng, 3, 2, 1)
    observed = (
        np.linalg.cholesky(adjoint(pilots) @ covariances @ pilots + np.eye(2) / power) @ draws
    )
    estimates, error_cov = lmmse(covariances, pilots, observed[..., 0].T, power)
    total = (estimates * q) @ adjoint(estimates) + np.tensordot(q, error_cov, 1) + np.eye(6)
    expected = sum(
        np.log2(1 + p * np.vdot(h, np.linalg.solve(total - p * np.outer(h, h.conj()), h)).real)
        for p, h in zip(q, estimates.T, strict=True)
    )
    assert rate_slope(covariances, pilots[None], q[None], power, draws).rate == pytest.approx(
        expected
    )


def test_derivatives_match_finite_differences():
    rng, shares, step = np.random.default_rng(1), np.array([0.6, 0.3, 0.1]), 1e-5
    covariances, pilots = clustered_covariances(rng, 3, 6), pilot_matrix("random", 6, 2, rng=rng)
    draws = white(rng, 3, 2, 20_000)
    slope = rate_slope(covariances, pilots[None], shares[None], 10.0, draws)

    def derivative(by_pilots, by_shares):
        moved = [
            np.stack([x + step * dx, x - step * dx])
            for x, dx in [(pilots, by_pilots), (shares, by_shares)]
        ]
        return -np.diff(rate_slope(covariances, *moved, 10.0, draws).rate)[0] * np.log(2) / step / 2

    for change in slope.gradient[0], slope.gradient[0] + 0.1 * white(rng, 6, 2):
        expected = 2 * np.vdot(slope.gradient, change).real
        assert derivative(change, 0) == pytest.approx(expected, rel=0.03)
    for user in range(3):
        assert (derivative(0, np.eye(3)[user]) > 0) == (slope.power_factors[0, user] > 1)


def test_one_user_is_sounded_along_the_strongest_eigenvector():
    pilots = optimized_pilots(np.diag([1, 9, 2, 0.5 + 0j])[None], 1, 10.0)
    assert abs(pilots[1, 0]) > 0.99


@pytest.mark.parametrize("power_db", [5, 20, 40])
def test_beats_the_designs_that_ignore_the_covariances(power_db):
    rng, power = np.random.default_rng(2), 10 ** (power_db / 10)
    rates = dict.fromkeys(["optimized", "dft", "dft_first", "antennas", "random"], 0.0)
    for _ in range(6):
        covariances = clustered_covariances(rng, 6, 16)
        channels = (covariance_roots(covariances) @ white(rng, 6, 16, 20)).T
        noise = white(rng, 20, 3, 6) / np.sqrt(power)
        for design in rates:
            pilots = pilot_matrix(design, 16, 3, rng=rng, covariances=covariances, power=power)
            known = lmmse(covariances, pilots, adjoint(pilots) @ channels + noise, power)
            rates[design] += sum_rate(channels, awamse(*known, power).precoder).mean()
    assert rates.pop("optimized") > 1.05 * max(rates.values())


@pytest.mark.filterwarnings("error")
@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    gains=st.lists(st.sampled_from([0, 1e-14, 1e-3, 1, 1e3]), min_size=1, max_size=8),
    identical=st.booleans(),
    rank=st.integers(1, 6),
    count=st.integers(1, 5),
    power_db=st.integers(-20, 120),
)
def test_degenerate_setups_give_the_same_valid_pilots(gains, identical, rank, count, power_db):
    factors = white(np.random.default_rng(3), 1 if identical else len(gains), 6, rank)
    covariances = np.reshape(gains, (-1, 1, 1)) * (factors @ adjoint(factors))
    pilots, again = (optimized_pilots(covariances, count, 10 ** (power_db / 10)) for _ in range(2))
    np.testing.assert_allclose(adjoint(pilots) @ pilots, np.eye(count), atol=1e-12)
    np.testing.assert_array_equal(pilots, again)
