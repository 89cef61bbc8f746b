"""NR's reports over the band, against the standard and against other implementations."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from channel_models.errors import InputError
from channel_models.feedback import smallest_budget
from channel_models.feedback.beliefs import mean_sgcs, unit
from channel_models.feedback.messages import from_bits, to_bits
from channel_models.feedback.nr_band import band_codes
from channel_models.feedback.nr_codebooks import TypeOne, TypeTwo
from channel_models.feedback.nr_enhanced import EnhancedTypeTwo
from channel_models.feedback.nr_subbands import SubbandTypeOne, SubbandTypeTwo
from channel_models.probability import white
from tests.channel_models.feedback.test_nr import beam, panel


def layers(*shape):
    return white(np.random.default_rng(0), *shape)


@pytest.mark.parametrize(
    "rank, bits",
    [(1, [62, 91, 111, 168, 225, 279, 243, 328]), (2, [113, 169, 207, 319, 431, 539, 467, 635])],
)
def test_enhanced_reports_have_the_bits_of_ts_38_212(rank, bits):
    assert [sum(code.widths) for code in band_codes("nr_etype2", panel(8, 2), 13, rank)] == bits


def test_enhanced_codewords_are_those_of_two_other_implementations():
    """z3rd3n/codebooks and mkrugly/nr_csi_pmi agree on each of these reports and on its length.

    The probe is Σ_n exp(i n) w_n over the first one's codewords, flattened as (N3, rank, M).
    """
    for line in Path(__file__).with_name("enhanced_reports.jsonl").read_text().splitlines():
        shape, combination, subbands, rank, report, probe = json.loads(line).values()
        code = EnhancedTypeTwo(panel(*shape), combination, subbands, rank)
        codewords = unit(code.codewords(np.array([report]))).ravel()
        assert_allclose(
            np.exp(1j * np.arange(len(codewords))) @ codewords, complex(*probe), atol=1e-4
        )


def test_an_enhanced_codeword_with_a_window_worked_out_from_the_standard():
    # N3 = 20 and R = 2 give Mv = 3. i15 = 4 is M_initial = −2, which offers the taps 18, 19, 0 … 3.
    # The taps 1 and 19 are n = 1 and 5 there, so i16 = C(4, 2) + C(0, 1) = 6. The strongest
    # coefficient is on beam 1, and the other has the second polarisation of beam 0 on tap 19.
    bitmap = [0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0]
    report = np.array([[1, 0, 0, 11, 4, 6, 5, 0, 4, 0, *bitmap]])
    first, second = beam(2, 1, 1, 0), beam(2, 1, 5, 0)
    turns = np.exp(2j * np.pi * np.arange(20) * 19 / 20)
    expected = [np.concatenate([second, 0.5 * 0.5 * 1j * turn * first]) for turn in turns]
    codewords = EnhancedTypeTwo(panel(2, 1), 1, 20, 1).codewords(report)
    assert_allclose(codewords[0, :, 0], expected, atol=1e-6)


@pytest.mark.parametrize("subcarriers, rank", list(product([1, 13, 27], [1, 2, 3, 4])))
def test_enhanced_reports_keep_to_the_standards_limits(subcarriers, rank):
    targets = layers(3, subcarriers, rank, 32)
    targets[0] = 0
    for code in band_codes("nr_etype2", panel(8, 2), subcarriers, rank):
        reports = code.search(targets)
        assert np.array_equal(from_bits(to_bits(reports, code.widths), code.widths), reports)
        counts = code.indices(reports).bitmap.sum((2, 3))
        assert counts.min() >= 1 and counts.max() <= code.layer_coefficients
        assert counts.sum(1).max() <= 2 * code.layer_coefficients


@pytest.mark.parametrize(
    "name, subcarriers", [("nr_etype2", 13), ("nr_etype2", 27), ("nr_type2", 5), ("nr_type1", 5)]
)
@pytest.mark.parametrize("rank", [1, 2])
def test_the_search_finds_a_codeword_again_whatever_its_subbands_phases(name, subcarriers, rank):
    for code in band_codes(name, panel(8, 2), subcarriers, rank)[::3]:
        codewords = code.codewords(code.search(layers(8, subcarriers, rank, 32)))
        again = code.codewords(code.search(codewords * layers(8, subcarriers, rank, 1)))
        assert mean_sgcs(again, codewords) > (0.93 if name == "nr_etype2" else 0.98)


def test_each_subband_report_of_rank_one_is_the_narrowband_codeword():
    array, targets = panel(4, 2), layers(4, 3, 1, 16)
    code = SubbandTypeOne(array, 3, 1, 1)
    reports = code.search(targets)
    for band in range(3):
        expected = TypeOne(array).codewords(reports[:, [0, 1, 3 + band]])
        assert_allclose(code.codewords(reports)[:, band, 0], expected, atol=1e-12)
    wideband = SubbandTypeTwo(array, 1, 1, 1, 3, 8, False)
    narrow = TypeTwo(array, 3, 8)
    assert sum(wideband.widths) == sum(narrow.widths)
    fits = [
        mean_sgcs(each.codewords(each.search(x)), x)
        for each, x in ((wideband, layers(99, 1, 1, 16)), (narrow, layers(99, 16)))
    ]
    assert abs(fits[0] - fits[1]) < 0.01


def test_subband_bits_and_a_rank_two_codeword_worked_out_from_the_standard():
    # 4 + 11 + 3 + 21 bits for the band; 5 × (3 + 1) + 2 × 2 for each subband.
    assert sum(SubbandTypeTwo(panel(8, 2), 13, 1, 1, 4, 8, True).widths) == 39 + 13 * 24
    first, second = beam(4, 2, 15, 3), beam(4, 2, 15 + 8, 3)  # i13 = 3 adds (2 O1, 0)
    codewords = SubbandTypeOne(panel(4, 2), 1, 1, 2).codewords(np.array([[15, 3, 3, 1]]))
    assert_allclose(
        4 * codewords[0, 0], [np.kron([1, 1j], first), np.kron([1, -1j], second)], atol=1e-12
    )


def test_what_the_standard_lacks_is_refused_with_the_nearest_that_it_has():
    with pytest.raises(InputError, match="no report of 52. The nearest that it allows has 38"):
        smallest_budget("nr_etype2", [2, 8, 2], 32, 52)
    with pytest.raises(InputError, match="The nearest that it allows has 19"):
        smallest_budget("nr_type2", [2, 8, 2], 32, 20)
    with pytest.raises(InputError, match=r"The nearest are \[4, 4\] and \[2, 8\]"):
        smallest_budget("nr_etype2", [4, 8, 2], 64, 13)
