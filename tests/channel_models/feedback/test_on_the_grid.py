"""Feedback over the band and of several layers, in the link."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from channel_models import generate_channels
from channel_models.errors import InputError
from channel_models.feedback import SCHEMES, read_codec, sgcs, write_codec
from channel_models.feedback.beliefs import in_phase, mean_sgcs, squared_norms
from channel_models.feedback.path_code import PathCode
from channel_models.layers import receivers
from channel_models.mixtures.fit import fit_mixture
from channel_models.mixtures.stored import extract_bank
from channel_models.observations import observe
from channel_models.probability import white
from downlink.link import Link
from downlink.settings import Cell, Learned, Settings

ARRAY, M, POWER = [2, 2, 2], 8, 100.0


@cache
def cell(subcarriers, receive):
    grid = {"subcarriers": subcarriers, "receive_antennas": receive}
    channels = generate_channels("uma", 440, array=ARRAY, **grid).channels
    channels = channels / np.sqrt(np.mean(np.abs(channels) ** 2, (1, 2, 3, 4), keepdims=True))
    training, held_out = np.split(channels, [240])
    seen = (observe(part, "clean") for part in (training, held_out))
    return Cell(
        extract_bank(fit_mixture(*seen, components=4, band_components=2)),
        lambda: training,
        held_out,
    )


@cache
def link(feedback, bits, grid=(4, 2), design="dft", pilots=8, precoder="rzf", **keys):
    own = {"feedback": {"mine": feedback}} if callable(feedback) else None
    keys |= {"feedback": "mine" if own else feedback, "feedback_bits": bits, "array": ARRAY}
    return Link(Settings(precoder, design, pilots, 2, "held_out", 48, 0, **keys), cell(*grid), own)


def sent(made):
    return next(made.transmit(made.population.setup(0), POWER))


def score(transmission):
    return sgcs(transmission.channels, transmission.belief.mean, M).mean()


@pytest.mark.parametrize("grid", [(1, 2), (4, 2)])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_reports_layers_within_one_budget_and_can_be_stored(scheme, grid, tmp_path):
    bits = 6 * grid[0] if scheme in ("rvq", "lloyd", "component") else 60
    made = link(scheme, bits, grid, design="dft", pilots=6)
    first = sent(made)
    assert made.feedback.bits_used(POWER) <= bits
    assert first.belief.covariance.shape == (48 * grid[0], 2, 2 * M, 2 * M)
    assert np.linalg.eigvalsh(first.belief.covariance).min() > -1e-6
    assert sgcs(first.channels, first.belief.mean[:, :M], M).mean() > 0.3  # a guess gets 1/8
    write_codec(tmp_path / "codec.h5", made.feedback.codec(POWER))
    stored = Learned(codec=read_codec(tmp_path / "codec.h5"))
    blind = Cell(cell(*grid).bank, None, cell(*grid).held_out)
    again = sent(Link(made.settings, blind, None, lambda _: stored))
    assert_allclose(again.belief.mean, first.belief.mean, atol=1e-5)


@pytest.mark.parametrize("scheme", ["learned", "nr_etype2"])
def test_the_stated_errors_are_the_measured_ones(scheme):
    made = sent(link(scheme, 60, (8, 1), precoder="mmse"))
    means, covariances = made.belief.mean.mT, made.belief.covariance
    errors = in_phase(made.channels.mT, means) - means
    assert_allclose(covariances.trace(0, 2, 3).real.mean(), squared_norms(errors).mean(), rtol=0.2)

    # The shape counts too: a user's own covariance explains its errors better than the mean one.
    def misfit(of):
        whitened = np.linalg.solve(of, errors[..., None])[..., 0]
        return np.mean(np.vecdot(errors, whitened).real + np.linalg.slogdet(of)[1])

    assert misfit(covariances) < misfit(covariances.mean((0, 1))) - 0.5


def test_learned_beats_enhanced_type_two_and_gains_from_bits():
    few, ours, theirs = (
        score(sent(link(*each, (8, 1), precoder="mmse")))
        for each in [("learned", 30), ("learned", 60), ("nr_etype2", 60)]
    )
    assert few < ours and theirs < ours


def test_learned_describes_a_few_fixed_pilots_once_it_has_many_bits():
    made = link("learned", 100, (4, 1), design="dft", pilots=2, precoder="ergodic")
    codec = made.feedback.codec(POWER)
    assert getattr(codec, "robust", codec).codecs[0].ports.name == "pilots"


def test_a_second_layer_is_reported_once_the_bits_pay_for_it():
    def second_layer(bits):
        return np.abs(sent(link("learned", bits, (1, 2))).belief.mean[:, M:]).max()

    assert second_layer(6) == 0 and second_layer(60) > 0


def test_the_compiled_search_finds_the_best_of_a_small_code():
    rng = np.random.default_rng(0)
    targets, learned = white(rng, 20, 3, 1, 2), PathCode.learn(white(rng, 99, 3, 2), 10, rng)
    code = PathCode(learned.beams[:4], [learned.patterns[0], 0.5 * white(rng, 1, 3).astype("F")])
    every = code.codewords(np.array(list(np.ndindex(4, 1, 1, 4, 1, 8))))
    best = np.mean([max(mean_sgcs(word, target) for word in every) for target in targets])
    assert best + 1e-6 >= mean_sgcs(code.codewords(code.search(targets)), targets) > 0.99 * best


@pytest.mark.parametrize("bits", [1, 12, 20, 1000])
def test_the_path_code_keeps_to_any_budget_and_survives_empty_channels(bits):
    targets = white(np.random.default_rng(0), 8, 2, 1, 4)
    targets[0] = 0
    code = PathCode.learn(targets[:, :, 0], bits, np.random.default_rng(0))
    assert bits - 6 <= sum(code.widths) <= bits
    assert np.isfinite(code.codewords(code.search(targets))).all()


def test_own_feedback_gets_each_subcarrier_and_layer_with_a_share_of_the_bits():
    calls = []

    def mine(estimates, bits, error_cov, observations, pilots):
        calls.append(
            (bits, estimates.shape[1:], error_cov.shape[1:], observations.shape[1:], pilots.shape)
        )
        return estimates / np.linalg.norm(estimates, axis=1, keepdims=True)

    made = sent(link(mine, 50, pilots=6, pilot_hopping=True))
    assert set(calls) == {(6, (M, 2), (2, M, M), (6, 2), (M, 6))}
    strong, weak = np.linalg.norm(made.belief.mean.reshape(-1, 2, M, 2), axis=2).mean((0, 2))
    assert strong > 1.2 * weak  # each layer's scale is measured on its own
    with pytest.raises(InputError, match="needs at least 8 bits, not 7"):
        sent(link(mine, 7))


def test_own_feedback_that_asks_for_the_grid_gets_all_layers_and_their_errors():
    def mine(estimates, bits, grid, error_cov):
        assert (bits, estimates.shape[1:]) == (50, (grid.subcarriers, 1, M, 2))
        return estimates, error_cov

    made, exact = sent(link(mine, 50, pilots=4, streams=1)), sent(link("analog", None, pilots=4))
    estimates, channels = (x.mT.reshape(-1, 2, 2, M) for x in (exact.belief.mean, exact.channels))
    combining = receivers(estimates, 1)
    assert_allclose(made.belief.mean.mT, (combining @ estimates)[:, :, 0])
    measured = squared_norms(combining @ (channels - estimates)).mean()
    assert_allclose(made.belief.covariance.trace(0, 2, 3).real.mean(), measured, rtol=0.25)


def test_the_pilots_cannot_be_ports_while_they_hop():
    with pytest.raises(InputError, match="`pilot_hopping` changes them"):
        sent(link("nr_etype2", 60, pilots=4, nr_ports="pilots", pilot_hopping=True))
