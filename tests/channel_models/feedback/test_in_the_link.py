"""Feedback together with the pilots and the precoders."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from channel_models import generate_channels
from channel_models.errors import InputError
from channel_models.feedback import SCHEMES, Training, UserEstimates, read_codec, write_codec
from channel_models.feedback.beliefs import unit
from channel_models.mixtures.fit import fit_mixture
from channel_models.mixtures.stored import extract_bank
from channel_models.observations import observe
from channel_models.pilots import pilot_matrix
from downlink.link import Link
from downlink.settings import Cell, Learned, Settings
from downlink.stages.feedback import changing_pilots_warning, through_bits
from downlink.stages.pilots import PILOT_DESIGNS

ARRAY, POWER = [2, 4, 2], 100.0
OWN = {"pilot_design": {"fixed": lambda antennas, count: pilot_matrix("random", 16, count, rng=0)}}


@cache
def cell():
    channels = generate_channels("uma", 3000, array=ARRAY).channels.astype(complex)
    training, held_out = np.split(4 * unit(channels), [2400])
    bank = extract_bank(
        fit_mixture(observe(training, "clean"), observe(held_out, "clean"), components=8)
    )
    return Cell(bank, lambda: training, held_out, bank.mean_covariance())


@cache
def link(design, feedback, bits=None, evaluation="held_out", pilots=4, precoder="ergodic", **keys):
    keys |= {"feedback": feedback, "feedback_bits": bits, "array": ARRAY}
    return Link(Settings(precoder, design, pilots, 4, evaluation, 8, 0, **keys), cell(), OWN)


def transmissions(made, setups=16):
    return [t for at in range(setups) for t in made.transmit(made.population.setup(at), POWER)]


def rate(*arguments, **keys):
    return np.mean([sent.scores.sum_rate for sent in transmissions(link(*arguments, **keys))])


@pytest.mark.parametrize(
    "evaluation, fixed, changing",
    [("held_out", "fixed", "random"), ("gaussian", "dft", "optimized")],
)
def test_learned_keeps_its_share_of_the_analog_rate_when_pilots_change(evaluation, fixed, changing):
    shares = [
        rate(design, "learned", 20, evaluation) / rate(design, "analog", None, evaluation)
        for design in (fixed, changing)
    ]
    assert shares[1] > 0.93 * shares[0]


@pytest.mark.parametrize("scheme, bits", [("learned", 20), ("nr_type2", 28)])
def test_a_stored_codec_follows_the_pilots_without_training_channels(scheme, bits, tmp_path):
    first = link("random", scheme, bits)
    write_codec(tmp_path / "codec.h5", first.feedback.codec(POWER))
    stored = Learned(codec=read_codec(tmp_path / "codec.h5"))
    second = Link(first.settings, Cell(cell().bank, None, cell().held_out), None, lambda _: stored)
    for ours, theirs in zip(transmissions(first, 2), transmissions(second, 2), strict=True):
        assert_allclose(ours.belief.mean, theirs.belief.mean, atol=1e-5)


def test_nr_gains_from_reporting_the_pilots_ports_and_finds_that_out():
    antennas, pilots, best = (
        rate("fixed", "nr_type2", 47, pilots=8, nr_ports=ports)
        for ports in ("antennas", "pilots", "best")
    )
    assert pilots > 1.1 * antennas and best > 0.98 * pilots


def test_precoders_that_ignore_errors_get_the_plain_codeword():
    def off_the_pilots(precoder):
        made = link("fixed", "nr_type2", 47, pilots=8, precoder=precoder, nr_ports="pilots")
        means = unit(transmissions(made, 1)[0].belief.mean.mT)
        span = np.linalg.qr(OWN["pilot_design"]["fixed"](16, 8))[0]
        return 1 - np.mean(np.linalg.norm(means @ span.conj(), axis=-1) ** 2)

    assert off_the_pilots("rzf") < 1e-9 and off_the_pilots("ergodic") > 0.1


def test_learned_says_so_where_its_bits_are_too_few_to_follow_the_pilots():
    for bits in 4, 5:
        follows = hasattr(link("random", "learned", bits).feedback.codec(POWER), "for_pilots")
        design = PILOT_DESIGNS["random"]
        warning = changing_pilots_warning("learned", "random", design, "held_out", None, bits, 8)
        assert follows == (warning is None) == (bits == 5)


def test_pilots_that_are_no_panel_are_refused_with_the_nearest():
    with pytest.raises(InputError, match="no panel of 7 ports. The nearest have 4 and 8"):
        rate("dft", "nr_type1", 10, pilots=7, nr_ports="pilots")


@pytest.mark.parametrize(
    "scheme, design, evaluation, ports, warns",
    [
        ("lloyd", "random", "held_out", None, True),
        ("component", "optimized", "gaussian", None, True),
        ("nr_type2", "random", "held_out", "antennas", True),
        ("nr_type2", "random", "held_out", "best", False),
        ("lloyd", "optimized", "held_out", None, False),
        ("lloyd", "bank", "gaussian", None, False),
        ("learned", "random", "held_out", None, False),
    ],
)
def test_a_scheme_that_cannot_follow_the_pilots_says_so(scheme, design, evaluation, ports, warns):
    assert (
        bool(changing_pilots_warning(scheme, design, PILOT_DESIGNS[design], evaluation, ports))
        == warns
    )


def test_a_budget_that_the_pilots_ports_exceed_is_refused():
    channels, pilots = cell().training[:50, :4], pilot_matrix("dft", 4, 8)
    seen = UserEstimates(channels, channels @ pilots.conj(), pilots, POWER)
    training = replace(Training.of_known(channels, [1, 2, 2]), seen=[seen], nr_ports="pilots")
    with pytest.raises(InputError, match="on the pilots' ports fits into 5 bits"):
        SCHEMES["nr_type1"](training, 5)  # enough for 4 antennas, but not for 8 ports


@pytest.mark.parametrize("covariance", [None, np.diag([1.0, 2.0])])
def test_a_codec_for_all_users_at_once_may_state_one_covariance_or_none(covariance):
    estimates = np.random.default_rng(0).standard_normal((5, 2, 3))
    codec = SimpleNamespace(
        bits=2,
        ignores_user=True,
        encode=lambda seen, user: seen.estimates > 0,
        decode=lambda messages, user: (2.0 * messages - 1, covariance),
    )
    known = {"observations": estimates, "pilots": np.eye(2), "power": 1.0}
    means, errors = through_bits(estimates, 2, codec=codec, **known)
    assert_allclose(means, np.sign(estimates))
    assert errors is None if covariance is None else (errors == covariance).all()
