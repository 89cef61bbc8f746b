"""Layers, and the score of a report."""

import numpy as np
from numpy.testing import assert_allclose

from channel_models.feedback import sgcs
from channel_models.probability import white


def test_sgcs_follows_its_definition_with_singular_vectors():
    rng = np.random.default_rng(0)
    channels, means = white(rng, 3, 3 * 5, 2), white(rng, 3, 2 * 5, 2)
    for r, k in np.ndindex(3, 2):
        true = np.linalg.svd(channels[r, :, k].reshape(3, 5).T)[0].T
        pairs = zip(true, means[r, :, k].reshape(2, 5), strict=False)
        expected = np.mean([abs(np.vdot(v, w)) ** 2 / np.vdot(w, w).real for v, w in pairs])
        assert_allclose(sgcs(channels, means, 5)[r, k], expected)


def test_an_exact_estimate_scores_one_and_no_report_zero():
    channels = white(np.random.default_rng(0), 3, 2 * 5, 2)
    for layers in 1, 2:
        assert_allclose(sgcs(channels, 2j * channels, 5, layers), 1)
    assert_allclose(sgcs(channels, 0 * channels, 5), 0)
