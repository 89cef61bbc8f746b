"""What holds for every precoder."""

from inspect import signature

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import precoders
from precoders import PRECODERS
from tests.precoders.cases import POWERS_DB, SHAPES, make_case, white
from tests.precoders.test_equations import samples_of

ITERATIVE = [name for name, f in PRECODERS.items() if "max_iterations" in signature(f).parameters]


def transmitted_power(result):
    common = 0 if result.common is None else np.linalg.norm(result.common, axis=-1) ** 2
    return np.linalg.norm(result.precoder, axis=(-2, -1)) ** 2 + common


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("name", PRECODERS)
def test_the_power_is_met(name, shape):
    for power_db in POWERS_DB:
        case = make_case(**SHAPES[shape], power_db=power_db, count=2)
        np.testing.assert_allclose(transmitted_power(PRECODERS[name](*case)), case.power)


@pytest.mark.parametrize("error", [0, 1])
@pytest.mark.parametrize("name", PRECODERS)
def test_the_power_is_met_when_nothing_is_known(name, error):
    result = PRECODERS[name](np.zeros((3, 2)), error * np.array([np.eye(3)] * 2), 4)
    assert transmitted_power(result) == pytest.approx(4)


def objective(name, case, precoder):
    if name.startswith("siwmmse"):
        samples = samples_of(*case[:2]).transpose(1, 2, 0)
        return precoders.sum_rate(samples, np.broadcast_to(precoder, samples.shape)).mean()
    if name == "ergodic":
        return precoders.expected_sum_rate(*case[:2], precoder)
    return precoders.sum_rate_bound(case.estimates, case.error_cov * ("awamse" in name), precoder)


@pytest.mark.parametrize("power_db", POWERS_DB)
@pytest.mark.parametrize("name", ["awamse", "iwmmse", "siwmmse", "fast_awamse", "ergodic"])
def test_the_objective_never_falls(name, power_db):
    case = make_case(users=6, power_db=power_db).single(0)
    options = {"precision": "double"} if name.startswith("siwmmse") else {}
    history = [
        objective(name, case, PRECODERS[name](*case, updates, 0, **options).precoder)
        for updates in range(1, 25)
    ]
    # The ergodic precoder climbs on a coarser quadrature than the one that scores it.
    slack = 2e-4 if name == "ergodic" else 1e-8
    assert np.diff(history).min() >= -slack * history[-1]


@pytest.mark.parametrize("name", PRECODERS)
def test_a_realization_does_not_depend_on_its_batch(name):
    cases = [make_case(seed=seed, oddity=oddity) for seed, oddity in enumerate(["", "zero", ""])]
    estimates = np.array([case.estimates[0] for case in cases])
    own = np.array([case.error_cov for case in cases])
    for error_cov, per_realization in ((own, own), (own[0], [own[0]] * 3)):
        together = PRECODERS[name](estimates, error_cov, 100)
        for r in range(3):
            alone = PRECODERS[name](estimates[r], per_realization[r], 100)
            np.testing.assert_allclose(alone.precoder, together.precoder[r], atol=1e-10)
            assert alone.iterations == together.iterations[r]
            assert np.shape(alone.iterations) == np.shape(alone.converged) == ()


def test_siwmmse_does_not_depend_on_who_goes_in_step():
    estimates, error_cov, power = make_case(count=131)
    together = precoders.siwmmse(estimates, error_cov, power).precoder
    np.testing.assert_array_equal(
        precoders.siwmmse(estimates[120:], error_cov, power).precoder, together[120:]
    )


@pytest.mark.parametrize("name", ["mmse", *ITERATIVE])
def test_threads_change_nothing(name):
    case = make_case(count=11)
    threaded = PRECODERS[name](*case, threads=3)
    np.testing.assert_array_equal(threaded.precoder, PRECODERS[name](*case).precoder)


@pytest.mark.parametrize("name", PRECODERS)
def test_any_array_will_do_and_none_is_changed(name):
    estimates, error_cov, power = make_case()
    estimates, error_cov = estimates.astype(np.complex64), np.asfortranarray(error_cov)
    error_cov.flags.writeable = False
    clean = np.ascontiguousarray(estimates, complex), np.ascontiguousarray(error_cov)
    before = [array.copy() for array in clean]
    expected = PRECODERS[name](*clean, power).precoder
    np.testing.assert_array_equal(PRECODERS[name](estimates, error_cov, 100).precoder, expected)
    assert all(map(np.array_equal, clean, before))
    assert PRECODERS[name](estimates[:0], error_cov, power).precoder.shape == (0, 12, 4)


@pytest.mark.parametrize("name", ["awamse", "iwmmse", "siwmmse", "fast_awamse", "ergodic", "gpip"])
def test_raw_path_gains_give_the_rates_of_normalised_ones(name):
    estimates, error_cov, power = make_case()
    rates = [
        precoders.sum_rate(
            a * estimates, PRECODERS[name](a * estimates, a * a * error_cov, power / a**2).precoder
        )
        for a in (1, 2.0**-24)
    ]
    np.testing.assert_allclose(*rates, rtol=1e-4)


@pytest.mark.parametrize("name", ITERATIVE)
def test_a_weight_raises_that_users_rate(name):
    case = make_case(users=6, count=20)
    rates = [
        precoders.user_rates(case.estimates, PRECODERS[name](*case, weights=weights).precoder)
        for weights in (None, [5, 1, 1, 1, 1, 1])
    ]
    assert rates[1][:, 0].mean() > rates[0][:, 0].mean() + 0.5


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    shape=st.fixed_dictionaries(
        {
            "antennas": st.integers(1, 12),
            "users": st.integers(2, 6),
            "rank": st.integers(1, 3),
            "power_db": st.sampled_from([-100, -30, 0, 30, 60, 100]),
            "oddity": st.sampled_from(["", "twins", "zero", "far apart"]),
        }
    ),
    perfect=st.booleans(),
    unweighted=st.booleans(),
)
@pytest.mark.parametrize("name", PRECODERS)
def test_awkward_instances_get_sound_precoders(name, perfect, unweighted, shape):
    """No rate exceeds that of a user who has all the power, and somebody is served."""
    estimates, error_cov, power = make_case(**shape, pilots=2, count=1).single(0)
    error_cov = None if perfect else error_cov
    weights = np.ones(shape["users"])
    weights[0] = not unweighted
    options = {"weights": weights} if name in ITERATIVE else {}
    result = PRECODERS[name](estimates, error_cov, power, **options)
    assert transmitted_power(result) == pytest.approx(power)
    rates = precoders.score(estimates, estimates, error_cov, result)
    alone = np.log2(1 + power * np.linalg.norm(estimates, axis=0) ** 2)
    assert np.isfinite([rates.bound, rates.expected]).all()
    assert 0 < rates.sum_rate <= alone.sum() * (1 + 1e-5) + 1e-15
    assert rates.bound <= rates.expected + 2e-3 * len(weights)


@pytest.mark.parametrize("weights", [None, [1, 1, 1, 0]])
@pytest.mark.parametrize("second", [0, 1])
def test_bisection_leaves_single_precision_where_it_is_too_coarse(second, weights):
    channels = white(np.random.default_rng(0), 16, 4)[:, [0, second, 2, 3]]
    rates = [
        precoders.sum_rate(
            channels,
            precoders.siwmmse_bisection(
                channels, None, 1e3, weights=weights, precision=precision
            ).precoder,
        )
        for precision in ("auto", "double")
    ]
    np.testing.assert_allclose(*rates, rtol=1e-4)


@pytest.mark.parametrize("name", PRECODERS)
def test_no_error_covariance_means_perfect_knowledge(name):
    estimates, error_cov, power = make_case()
    results = [PRECODERS[name](estimates, errors, power) for errors in (None, 0 * error_cov)]
    np.testing.assert_array_equal(results[0].precoder, results[1].precoder)
    scores = precoders.score(estimates, estimates, None, results[0])
    np.testing.assert_allclose(scores.bound, scores.sum_rate)


@pytest.mark.parametrize("name", ["mmse", "awamse", "siwmmse", "fast_awamse", "ergodic"])
def test_single_precision_gives_the_right_rates_or_is_refused(name):
    rng = np.random.default_rng(0)
    estimates, roots = white(rng, 16, 4), white(rng, 4, 16, 2)
    low_rank = roots @ roots.conj().mT

    def rate(error_cov, power, dtype):
        found = PRECODERS[name](estimates, error_cov.astype(dtype), power).precoder
        return precoders.expected_sum_rate(estimates, error_cov, found)

    for sound in ((low_rank, 1e5), (low_rank + 0.01 * np.eye(16), 1e9)):
        assert rate(*sound, np.complex64) == pytest.approx(rate(*sound, complex), rel=0.01)
    with pytest.raises(ValueError, match=r"single precision .* up to 5\d dB"):
        rate(low_rank, 1e9, np.complex64)
    with pytest.raises(ValueError, match="single precision"):
        precoders.sum_rate_bound(estimates, low_rank.astype(np.complex64), 1e4 * estimates)


CASE = make_case()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"estimates": CASE.estimates[0] * np.nan}, "estimates holds NaN"),
        ({"estimates": None}, "it is None"),
        ({"error_cov": CASE.error_cov + np.diag([np.inf], -11)}, "error_cov holds NaN"),
        ({"error_cov": np.tril(CASE.error_cov)}, "Hermitian"),
        ({"error_cov": CASE.error_cov[1:]}, "one column per user"),
        ({"power": 0}, "linear, not dB"),
    ],
)
def test_the_short_way_of_mmse_checks_as_much(change, message):
    arguments = {"estimates": CASE.estimates[0].copy(), "error_cov": CASE.error_cov, "power": 10}
    with pytest.raises(ValueError, match=message):
        precoders.mmse(**arguments | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"estimates": CASE.estimates.mT}, "one column per user"),
        ({"estimates": CASE.estimates[0, 0]}, r"must be \(M, K\)"),
        ({"estimates": CASE.estimates * np.nan}, "estimates holds NaN"),
        ({"estimates": "text"}, "array of numbers"),
        ({"error_cov": np.array([CASE.error_cov] * 2)}, r"or \(3, 4, 12, 12\)"),
        ({"error_cov": np.tril(CASE.error_cov)}, "Hermitian"),
        ({"error_cov": -CASE.error_cov}, "positive semidefinite"),
        ({"power": -5}, "linear, not dB"),
        ({"power": [1, 2]}, "must be a number"),
        ({"weights": [1, 2]}, "must be 4 numbers"),
        ({"weights": [0, 0, 0, 0]}, "not all zero"),
        ({"max_iterations": 2.5}, "whole number"),
        ({"tolerance": np.nan}, "tolerance"),
        ({"threads": 0}, "at least 1"),
        ({"samples": 10**9}, "the limit is"),
        ({"precision": "half"}, "choose from"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        precoders.siwmmse(**CASE._asdict() | change)
