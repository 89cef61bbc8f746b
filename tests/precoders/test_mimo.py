"""Users with several antennas: literal transcriptions, optima and awkward cases."""

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import minimize

import precoders
from precoders import (
    MIMO_PRECODERS,
    PRECODERS,
    awamse_mimo,
    block_diagonalisation,
    by_user,
    mimo_sum_capacity,
    mimo_user_rate_bounds,
    mimo_user_rates,
    virtual_users,
)
from tests.precoders.cases import make_case, white
from tests.precoders.plain_mimo import plain_bounds, plain_update, received


def mimo_case(antennas=6, users=3, size=2, count=3, **settings):
    """The posterior of stacked antennas, so that their errors are correlated."""
    settings = {"pilots": 3 * size} | settings
    estimates, error_cov, power = make_case(antennas * size, users, count=count, **settings)
    blocks = error_cov.reshape(users, size, antennas, size, antennas).swapaxes(2, 3)
    return estimates.reshape(count, size, antennas, users).transpose(0, 3, 2, 1), blocks, power


@pytest.mark.parametrize(
    ("shape", "streams"), [((6, 3, 2), None), ((9, 2, 4), 3), ((5, 5, 3), 1), ((2, 2, 3), None)]
)
def test_awamse_mimo_follows_its_equations_and_never_lowers_its_bound(shape, streams):
    estimates, error_cov, power = mimo_case(*shape, count=1)
    known, weights = (estimates[0], error_cov), np.linspace(1, 2, shape[1])
    options = {"streams": streams, "weights": weights}
    ours = [awamse_mimo(*known, power, updates, 0, **options).precoder for updates in range(12)]
    for before, after in zip(ours, ours[1:], strict=False):
        assert after == pytest.approx(plain_update(*known, before, power, weights), abs=1e-8)
    bounds = np.array([mimo_user_rate_bounds(*known, precoder) for precoder in ours])
    assert bounds[-1] == pytest.approx(plain_bounds(*known, ours[-1]))
    assert np.diff(bounds @ weights).min() > -1e-10


def test_with_one_antenna_all_is_as_before():
    estimates, error_cov, power = case = make_case()
    known = estimates.mT[..., None], error_cov[:, None, None]
    ours, theirs = awamse_mimo(*known, power), precoders.awamse(*case)
    assert ours.precoder[..., 0].mT == pytest.approx(theirs.precoder, abs=1e-9)
    assert np.array_equal(ours.iterations, theirs.iterations)
    bounds = precoders.user_rate_bounds(estimates, error_cov, theirs.precoder)
    assert mimo_user_rate_bounds(*known, ours.precoder) == pytest.approx(bounds)


def test_virtual_users_have_the_errors_that_are_measured():
    estimates, error_cov, _ = mimo_case(3, 1, count=1)
    layers, errors = virtual_users(estimates[0], error_cov)
    receivers = np.linalg.pinv(estimates[0, 0]) @ layers
    assert np.linalg.norm(layers, axis=0) == pytest.approx(np.linalg.svd(estimates[0, 0])[1])
    root = np.linalg.cholesky(error_cov[0].swapaxes(1, 2).reshape(6, 6))
    drawn = (root @ white(np.random.default_rng(0), 6, 50_000)).T.reshape(-1, 2, 3).mT @ receivers
    measured = np.einsum("rmd,rnd->dmn", drawn, drawn.conj()) / len(drawn)
    assert np.abs(measured - errors).max() < 0.03 * np.abs(errors).max()


def test_a_common_stream_is_decoded_under_all_private_ones():
    rng = np.random.default_rng(0)
    channels, precoder, common = white(rng, 3, 5, 2), white(rng, 3, 5, 2), white(rng, 5)
    expected = [
        np.log2(1 + (common.conj() @ h @ np.linalg.solve(noise, h.conj().T @ common)).real)
        for h in channels
        for noise in [received(h, np.zeros((2, 2, 5, 5)), precoder, 1)]
    ]
    assert mimo_user_rates(channels, precoder, common) == pytest.approx(expected)


@pytest.mark.parametrize(("shape", "power"), [((3, 4, 2), 10), ((4, 3, 3), 300), ((2, 6, 2), 0.1)])
def test_capacity_is_the_optimum_that_a_general_solver_finds(shape, power):
    rng = np.random.default_rng(1)
    channels = white(rng, *shape)

    def loss(parts):
        roots = parts.view(complex).reshape(shape[0], shape[2], shape[2])
        sent = channels @ roots * np.sqrt(power) / np.linalg.norm(parts)
        return -np.linalg.slogdet(np.eye(shape[1]) + (sent @ sent.conj().mT).sum(0))[1] / np.log(2)

    found = -minimize(loss, rng.standard_normal(2 * shape[0] * shape[2] ** 2)).fun
    assert found - 1e-7 <= mimo_sum_capacity(channels, power) <= found + 1e-4


def plain_block_diagonalisation(channels, served, power):
    gains = []
    for k in served:
        others = [np.zeros((1, channels.shape[1])), *(channels[j].conj().T for j in served - {k})]
        kept = channels[k].conj().T @ null_space(np.vstack(others))
        gains += list(np.linalg.svd(kept, compute_uv=False) ** 2)
    floors = np.sort(1 / np.array(gains))
    level = ((power + floors.cumsum()) / np.arange(1, len(floors) + 1)).min(initial=np.inf)
    return np.log2(np.maximum(level / floors, 1)).sum()


@pytest.mark.parametrize(("shape", "power"), [((5, 6, 2), 1e3), ((4, 5, 2), 1e4), ((4, 8, 3), 3)])
def test_block_diagonalisation_is_greedy_water_filling_in_null_spaces(shape, power):
    batch = white(np.random.default_rng(2), 4, *shape)
    rates = mimo_user_rates(batch, block_diagonalisation(batch, None, power).precoder).sum(1)
    for channels, ours in zip(batch, rates, strict=True):
        served, record = set(), 0
        for _ in channels:
            trials = [served | {k} for k in range(len(channels))]
            worth = [plain_block_diagonalisation(channels, trial, power) for trial in trials]
            served, record = trials[np.argmax(worth)], max(worth)
        assert ours == pytest.approx(record)


def awkward(name):
    shapes = {"more streams than M": (5, 3, 2), "N > M": (2, 2, 4), "one user": (1, 4, 2)}
    channels = white(np.random.default_rng(3), 2, *shapes.get(name, (3, 8, 2)))
    if name == "identical antennas":
        channels[..., 1] = channels[..., 0]
    channels[:, 0, :, 1] *= name != "a dead antenna"
    channels[:, 0] *= name != "a zero user"
    if name == "identical users":
        channels[:, 1] = channels[:, 0]
    return channels * (name != "nothing")


def rates_of_all(channels, power):
    results = {name: form(channels, None, power).precoder for name, form in MIMO_PRECODERS.items()}
    for name in PRECODERS.keys() - results.keys() - {"siwmmse_bisection", "siwmmse"}:
        result = PRECODERS[name](*virtual_users(channels, None), power)
        results[name] = by_user(result.precoder, channels.shape[1])
    for precoder in results.values():
        assert (np.abs(precoder) ** 2).sum((1, 2, 3)).max() <= power * (1 + 1e-9)
    return {name: mimo_user_rates(channels, each).sum(1) for name, each in results.items()}


@pytest.mark.parametrize("power", [0.01, 100, 1e6])
@pytest.mark.parametrize(
    "name",
    ["plain", "more streams than M", "N > M", "one user", "identical antennas"]
    + ["a dead antenna", "a zero user", "identical users", "nothing"],
)
def test_no_precoder_passes_the_references(name, power):
    channels = awkward(name)
    rates, capacity = rates_of_all(channels, power), mimo_sum_capacity(channels, power)
    assert all((rate >= 0).all() and (rate <= capacity + 1e-6).all() for rate in rates.values())
    for rival in ("awamse_mimo", "block_diagonalisation"):
        assert (rates["perfect_linear"] >= rates[rival] - 1e-6).all()
    assert (rates["ergodic"] >= rates["awamse_mimo"] - 2e-3).all()
    if name == "one user":
        assert rates["block_diagonalisation"] == pytest.approx(capacity, abs=1e-6)


def test_identical_antennas_are_one_antenna_of_twice_the_gain():
    channels = awkward("identical antennas")
    single, rates = channels[..., 0].mT * np.sqrt(2), rates_of_all(channels, 100)
    assert mimo_sum_capacity(channels, 100) == pytest.approx(precoders.sum_capacity(single, 100))
    for name in ("zero_forcing", "matched_filter", "fast_awamse", "perfect_linear", "ergodic"):
        expected = precoders.sum_rate(single, PRECODERS[name](single, None, 100).precoder)
        assert rates[name] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("name", MIMO_PRECODERS)
def test_a_realization_does_not_depend_on_its_batch_and_streams_are_capped(name):
    estimates, error_cov, power = mimo_case()
    whole = MIMO_PRECODERS[name](estimates, np.array(3 * [error_cov]), power, streams=5)
    single = MIMO_PRECODERS[name](estimates[1], error_cov, power)
    assert single.precoder == pytest.approx(whole.precoder[1], abs=1e-6)
    assert single.iterations.shape == ()
    one = MIMO_PRECODERS[name](estimates, error_cov, power, streams=1, weights=[1, 0, 1])
    assert one.precoder.shape == (3, 3, 6, 1) and np.abs(one.precoder[:, 1]).max() < 1e-9


@pytest.mark.parametrize("name", ["ergodic", "perfect_linear"])
def test_each_antenna_keeps_its_limit(name):
    estimates, error_cov, power = mimo_case()
    result = MIMO_PRECODERS[name](estimates, error_cov, power, power_limit="per_antenna")
    assert (np.abs(result.precoder) ** 2).sum((1, 3)).max(1) == pytest.approx(3 * [power / 6])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda h, e: (h[0, 0], e), r"must be \(K, M, N\)"),
        (lambda h, e: (h, e[:, 0, 0]), r"need \(3, 2, 2, 6, 6\) or"),
        (lambda h, e: (h * np.nan, e), "estimates holds NaN"),
        (lambda h, e: (h, e * np.nan), "error_cov holds NaN"),
        (lambda h, e: (h, -e), "positive semidefinite"),
        (lambda h, e: (h, np.triu(e)), "conjugate transpose"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        awamse_mimo(*change(*mimo_case()[:2]), 10.0)
