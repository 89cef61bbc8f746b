"""Large arrays: the subspace must change nothing but the time."""

import numpy as np
import pytest

from precoders import PRECODERS, expected_sum_rate, subspace
from precoders.batch import Batch
from tests.precoders.cases import Case, make_case, white

ANTENNAS = subspace.FEWEST_ANTENNAS


def low_rank_case(floor=0.0, rank=5, seed=0):
    """LMMSE estimates of 3 users, each of whose covariances lies on a floor of its own."""
    rng = np.random.default_rng(seed)
    roots, pilots = white(rng, 3, ANTENNAS, rank) / 2, white(rng, ANTENNAS, 3) / ANTENNAS**0.5
    covariances = roots @ roots.conj().mT + floor * np.arange(3)[:, None, None] * np.eye(ANTENNAS)
    cross = covariances @ pilots
    root = np.linalg.cholesky(pilots.conj().T @ cross + np.eye(3) / 100)
    known = cross @ np.linalg.inv(root).conj().mT
    return Case((known @ white(rng, 3, 3, 2)).T, covariances - known @ known.conj().mT, 100)


def ring_case():
    """Errors whose eigenvalues fade away instead of ending, in sectors that overlap."""
    rng, lags = np.random.default_rng(0), np.subtract.outer(*2 * [np.arange(ANTENNAS)])
    error_cov = np.exp(0.05j * np.arange(3)[:, None, None] * lags) * np.sinc(0.02 * lags)
    return Case(white(rng, 2, ANTENNAS, 3) / 3, error_cov, 1000)


def dimension(case):
    (part,) = subspace.subspaces(Batch(*case))
    return part.batch.estimates.shape[1]


CASES = {
    "low rank": low_rank_case(),
    "on a floor": low_rank_case(0.01),
    "no error": low_rank_case()._replace(error_cov=np.zeros((3, ANTENNAS, ANTENNAS))),
    "diagonal": Case(np.eye(ANTENNAS, 3), np.diag(np.arange(ANTENNAS) < 4) * np.ones((3, 1, 1)), 9),
    "silent user": Case(low_rank_case().estimates * [1, 1, 0], low_rank_case(0.01).error_cov, 100),
    "a narrow ring": ring_case(),
    "60 dB": make_case(ANTENNAS, 3, rank=6, power_db=60, count=2),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("name", ["awamse", "gpip", "fast_awamse", "ergodic"])
def test_the_rates_are_those_of_the_whole_space(name, case, monkeypatch):
    case = CASES[case]
    assert dimension(case) < 40
    monkeypatch.setattr(subspace, "FEWEST_SHARED_ENTRIES", 0)
    reduced = PRECODERS[name](*case)
    monkeypatch.setattr(subspace, "FEWEST_ANTENNAS", ANTENNAS + 1)
    whole = PRECODERS[name](*case)
    rates = [expected_sum_rate(*case[:2], result.precoder) for result in (reduced, whole)]
    np.testing.assert_allclose(*rates, rtol=1e-6)
    np.testing.assert_array_equal(reduced.iterations, whole.iterations)


def test_one_quick_call_skips_the_search():
    (part,) = subspace.subspaces(Batch(*low_rank_case()), is_quick=True)
    assert part.shared is None


def test_what_is_left_out_stays_within_the_tolerance():
    estimates, error_cov, power = low_rank_case()
    # What one user has too much another lacks, so the sum of the errors does not show it.
    ripple = np.diag(np.linspace(-1, 1, ANTENNAS)) * np.array([1, -1, 0])[:, None, None]
    ripple *= subspace.TOLERANCE * (0.01 + 1 / power) / np.linalg.norm(ripple[0])
    floored = error_cov + 0.01 * np.eye(ANTENNAS)
    assert dimension((estimates, floored + 0.5 * ripple, power)) < 40
    assert dimension((estimates, floored + 2 * ripple, power)) == ANTENNAS
    assert dimension(low_rank_case(rank=40)) == ANTENNAS


@pytest.mark.parametrize("name", ["awamse", "ergodic"])
def test_each_realization_gets_its_own_subspace(name):
    cases = [low_rank_case(rank=rank, seed=rank).single(0) for rank in (3, 40, 8)]
    together = PRECODERS[name](*(np.array([case[i] for case in cases]) for i in (0, 1)), 100)
    for r, case in enumerate(cases):
        alone = PRECODERS[name](*case)
        np.testing.assert_allclose(alone.precoder, together.precoder[r], atol=1e-9)
        assert alone.iterations == together.iterations[r]
