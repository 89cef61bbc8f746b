import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from channel_models.errors import InputError
from channel_models.pilots import DESIGNS, pilot_matrix


@settings(max_examples=100, derandomize=True, deadline=None)
@given(design=st.sampled_from(DESIGNS), antennas=st.integers(1, 10), count=st.integers(1, 25))
def test_columns_have_unit_norm_and_span_as_much_as_they_can(design, antennas, count):
    covariances = np.array([np.diag(np.arange(antennas) + user) for user in range(3)])
    pilots = pilot_matrix(design, antennas, count, rng=0, covariances=covariances, power=10.0)
    assert pilots.shape == (antennas, count)
    np.testing.assert_allclose(np.linalg.norm(pilots, axis=0), 1)
    assert np.linalg.matrix_rank(pilots) == min(antennas, count)
    if count <= antennas:
        np.testing.assert_allclose(pilots.conj().T @ pilots, np.eye(count), atol=1e-12)


def test_fixed_designs_are_the_named_columns():
    dft = np.fft.fft(np.eye(32), norm="ortho")
    np.testing.assert_allclose(pilot_matrix("dft", 32, 4), dft[:, ::8], atol=1e-12)
    np.testing.assert_allclose(pilot_matrix("dft", 32, 3), dft[:, [0, 10, 21]], atol=1e-12)
    np.testing.assert_allclose(pilot_matrix("dft_first", 32, 4), dft[:, :4], atol=1e-12)
    np.testing.assert_array_equal(pilot_matrix("antennas", 32, 4), np.eye(32, 4))


@pytest.mark.parametrize("count", [3, 4, 8])
def test_a_rectangle_sweeps_azimuth_with_level_beams(count):
    line = pilot_matrix("dft", 8, count)
    pilots = pilot_matrix("dft", 32, count, array=(4, 8))
    np.testing.assert_allclose(pilots, np.kron(line, np.ones((4, 1)) / 2), atol=1e-12)


def test_random_pilots_favour_no_direction_and_follow_the_seed():
    draws = np.array([pilot_matrix("random", 3, 2, rng=seed) for seed in range(1500)])
    np.testing.assert_allclose(draws.mean(0), 0, atol=0.05)
    np.testing.assert_allclose((np.abs(draws) ** 2).mean(0), 1 / 3, atol=0.03)
    np.testing.assert_array_equal(draws[5], pilot_matrix("random", 3, 2, rng=5))


@pytest.mark.parametrize(
    ("design", "count", "array", "cause"),
    [
        ("optimised", 4, None, "Did you mean 'optimized'"),
        ("optimized", 4, None, "needs covariances"),
        ("dft", 0, None, "at least 1"),
        ("dft", 4, (3, 3), "product is 8"),
    ],
)
def test_bad_requests_are_named(design, count, array, cause):
    with pytest.raises(InputError, match=cause):
        pilot_matrix(design, 8, count, array=array)


def test_evaluation_imports_stay_light():
    code = (
        "import sys, channel_models.pilots, channel_models.estimators, channel_models.mixtures;"
        "print(sorted({'sklearn', 'scipy', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
