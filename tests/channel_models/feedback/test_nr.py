"""NR's codebooks against TS 38.214, and the user's search against an exhaustive one."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from channel_models import generate_channels
from channel_models.arrays import AntennaArray
from channel_models.errors import InputError
from channel_models.feedback.codec import Training, UserEstimates
from channel_models.feedback.nr import codebooks, nr_type1, nr_type2, smallest_nr_budget
from channel_models.feedback.nr_codebooks import PANELS, TypeOne, TypeTwo
from pipeline.locations import HOME
from precoders import ergodic, score
from tests.channel_models.readers.files import gaussian

seen = UserEstimates.of_known


def panel(n1, n2):
    return AntennaArray(n2, n1, 2, "polarisation_slowest")


def beam(n1, n2, across, upward):
    """v_lm, as section 5.2.2.2.1 writes it."""
    u = np.exp(2j * np.pi * upward * np.arange(n2) / (4 * n2))
    return np.concatenate([np.exp(2j * np.pi * across * k / (4 * n1)) * u for k in range(n1)])


def training(array, count=600):
    channels = generate_channels("uma", count, array=array).channels.astype(complex)
    channels /= np.linalg.norm(channels, axis=1, keepdims=True)
    return Training(channels, [seen(channels)], None, array, 4, 0)


def test_type_one_codewords_worked_out_from_the_standard():
    codeword = TypeOne(panel(2, 1)).codewords(np.array([[2, 0, 1]]))
    assert_allclose(codeword, [np.array([1, 1j, 1j, -1]) / 2], atol=1e-15)
    codeword = TypeOne(panel(2, 2)).codewords(np.array([[4, 2, 2]]))
    assert_allclose(codeword * 8**0.5, [[1, 1j, -1, -1j, -1, -1j, 1, 1j]], atol=1e-15)


def test_a_type_two_codeword_worked_out_from_the_standard():
    # (q1, q2) = (3, 1). Beams (n1, n2) = (1, 0) and (3, 1) have n = 1 and 7 of 16 on (4, 4), so
    # i12 = C(14, 2) + C(8, 1) = 99. The third coefficient is the strongest.
    first, second = beam(4, 4, 4 * 1 + 3, 4 * 0 + 1), beam(4, 4, 4 * 3 + 3, 4 * 1 + 1)
    report = np.array([[4 * 3 + 1, 99, 2, 5, 0, 1, 2, 0, 4]])
    expected = np.concatenate([0.5j * first, first - second / 8]) / np.sqrt(16 * (1.25 + 1 / 64))
    assert_allclose(TypeTwo(panel(4, 4), 2, 8).codewords(report), [expected], atol=1e-15)


@pytest.mark.parametrize(
    "n1, n2, type_one, type_two",
    [
        (8, 2, 10, [28, 31, 42, 47, 53, 60]),
        (2, 1, 5, [19, 22]),
        (4, 1, 6, [22, 25, 32, 37, 40, 47]),
        (3, 2, 9, [25, 28, 37, 42, 46, 53]),
    ],
)
def test_bits(n1, n2, type_one, type_two):
    assert smallest_nr_budget("nr_type1", panel(n1, n2), 2 * n1 * n2) == type_one
    assert [sum(book.widths) for book in codebooks("nr_type2", panel(n1, n2))] == type_two


@pytest.mark.parametrize("n1, n2", PANELS)
def test_type_one_has_every_codeword_and_finds_the_best(n1, n2):
    indices = list(product(range(4 * n1), range(4 * n2 if n2 > 1 else 1), range(4)))
    every = np.array([np.kron([1, 1j**n], beam(n1, n2, *lm)) for *lm, n in indices])
    codebook, channels = TypeOne(panel(n1, n2)), gaussian(20, 2 * n1 * n2)
    assert_array_equal(codebook.search(every), indices)
    best = every[np.abs(channels @ every.conj().T).argmax(1)] / np.sqrt(2 * n1 * n2)
    assert_allclose(codebook.codewords(codebook.search(channels)), best, atol=1e-14)


@pytest.mark.parametrize("n1, n2", PANELS)
def test_type_two_finds_its_own_codewords(n1, n2):
    for codebook in codebooks("nr_type2", AntennaArray(n2, n1, 2)):
        reports = codebook.search(gaussian(10, 2 * n1 * n2))
        assert (reports < 2 ** np.array(codebook.widths)).all()
        codewords = codebook.codewords(reports)
        again = codebook.codewords(codebook.search((2 - 3j) * codewords))
        assert_allclose(np.abs(np.vecdot(again, codewords)), 1)


def test_type_two_comes_close_to_exhaustive_search():
    codebook, channels = TypeTwo(panel(2, 1), 2, 4), gaussian(30, 4)
    every = codebook.codewords(np.indices((4, 1, 4, 8, 8, 8, 4, 4, 4)).reshape(9, -1).T)
    best = np.array([np.abs(every @ channel.conj()).max() for channel in channels])
    found = np.abs(np.vecdot(codebook.codewords(codebook.search(channels)), channels))
    assert 0.999 < np.mean(found / best) <= 1


@pytest.mark.parametrize(
    "scheme, budget, bits", [(nr_type1, 60, 10), (nr_type2, 30, 28), (nr_type2, 50, 47)]
)
def test_a_budget_in_either_port_order(scheme, budget, bits):
    results = []
    for array in panel(8, 2), AntennaArray(2, 8, 2):
        known = training(array, 200)
        codec = scheme(known, budget)
        messages = codec.encode(seen(np.vstack([known.channels[:5], np.zeros(32)])), 0)
        assert messages.shape == (6, codec.bits) == (6, bits) and messages.dtype == bool
        results.append(codec.decode(messages, 0)[0][:, array.ports.ravel()])
    assert_allclose(*results, atol=1e-9)


def test_the_stated_error_covariance_is_that_of_unseen_channels():
    codec, unseen = nr_type2(training(panel(8, 2), 2000), 31), training(panel(8, 2), 4000).channels
    unseen = unseen[2000:]
    means, covariances = codec.decode(codec.encode(seen(unseen), 0), 0)
    errors = unseen * np.exp(-1j * np.angle(np.vecdot(means, unseen)))[:, None] - means
    whitened = np.vecdot(errors, np.linalg.solve(covariances, errors[..., None])[..., 0])
    assert 0.8 * 32 < whitened.real.mean() < 32  # its white share errs on the safe side
    stated = covariances.trace(0, 1, 2).real.mean()
    assert stated == pytest.approx(np.vecdot(errors, errors).real.mean(), rel=0.05)


def test_a_robust_precoder_gets_more_from_type_one_than_serving_one_user_does():
    array = AntennaArray(2, 8, 2)
    channels = loadmat(HOME / "data" / "uma_dual.mat")["channels"][:4000].astype(complex)
    channels *= 32**0.5 / np.linalg.norm(channels, axis=1, keepdims=True)
    known, unseen = channels[:3200], channels[3200:]
    codec = nr_type1(Training(known, [seen(known)], None, array, 8, 0), 10)
    means, covariances = codec.decode(codec.encode(seen(unseen), 0), 0)
    belief = means.reshape(-1, 8, 32).mT, covariances.reshape(-1, 8, 32, 32)
    rates = score(unseen.reshape(-1, 8, 32).mT, *belief, ergodic(*belief, 100)).sum_rate
    alone = np.log2(1 + 100 * np.abs(np.vecdot(means, unseen) / codec.scale) ** 2)
    assert rates.mean() > 1.25 * alone.mean()


@pytest.mark.parametrize("array", [None, (2, 16), (8, 2, 2)])
def test_other_arrays_are_refused_with_the_list(array):
    with pytest.raises(InputError, match=r"polarisations: 2.*\[2, 8\], \[1, 16\]"):
        smallest_nr_budget("nr_type1", array, 32)


def test_too_small_a_budget_is_refused():
    with pytest.raises(InputError, match="at least 28"):
        nr_type2(training(panel(8, 2), 10), 27)
