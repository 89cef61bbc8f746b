from dataclasses import dataclass, replace
from functools import cache
from itertools import islice, product

import h5py
import numpy as np
import pytest
from scipy.special import beta

from channel_models.bank import Bank
from channel_models.errors import InputError
from channel_models.estimation.mixture import BankPosterior
from channel_models.feedback import (
    SCHEMES,
    Training,
    UserEstimates,
    largest_budget,
    read_codec,
    write_codec,
)
from channel_models.feedback.beliefs import in_phase, unit
from channel_models.feedback.codebooks import lloyd_rounds
from channel_models.feedback.messages import from_bits, to_bits
from channel_models.feedback.tree_code import TreeCode
from channel_models.generator import generate_channels
from channel_models.hermitian import scatter
from channel_models.mixtures.fit import fit_mixture
from channel_models.mixtures.stored import extract_bank
from channel_models.observations import observe
from channel_models.pilots import pilot_matrix
from channel_models.probability import white
from precoders import ergodic, sum_rate

POWER = 30.0
CASES = [("rvq", 5), ("lloyd", 7), ("component", 3), ("learned", 2), ("learned", 24)]


def see(bank, channels, pilots):
    noise = white(np.random.default_rng(len(channels)), len(channels), pilots.shape[1])
    observed = channels @ pilots.conj() + noise / np.sqrt(POWER)
    return UserEstimates(
        BankPosterior(bank, pilots).mean(observed.T, POWER).T, observed, pilots, POWER
    )


@cache
def cell():
    """Training on two paths at 16 antennas, held-out channels, and what users see of those."""
    channels = generate_channels("sparse", 12_000, array=(1, 16)).channels.astype(complex)
    training, held_out = np.split(channels, [8000])
    sets = observe(training, "clean"), observe(held_out, "clean")
    bank = extract_bank(fit_mixture(*sets, components=24, structure="low_rank", rank=5))
    pilots = pilot_matrix("random", 16, 6, rng=0)
    seen = [see(bank, part, pilots) for part in np.split(training, [3000])]
    return Training(training, seen, bank, None, 2, 0), held_out, see(bank, held_out, pilots)


@cache
def codec_of(name, bits):
    return SCHEMES[name](cell()[0], bits)


def part_of(seen, rows):
    return seen._replace(estimates=seen.estimates[rows], observations=seen.observations[rows])


def rate_of(name, bits):
    _, held_out, seen = cell()
    codec = codec_of(name, bits)
    messages = (codec.encode(part_of(seen, slice(user, 1200, 2)), user) for user in (0, 1))
    means, covariances = zip(*map(codec.decode, messages, (0, 1)), strict=True)
    precoder = ergodic(np.stack(means, 2), np.stack(covariances, 1), POWER).precoder
    return sum_rate(held_out[:1200].reshape(-1, 2, 16).mT, precoder).mean()


@pytest.mark.parametrize(("name", "bits"), CASES)
def test_the_stated_belief_is_the_measured_one(name, bits):
    _, held_out, seen = cell()
    codec = codec_of(name, bits)
    means, covariances = codec.decode(codec.encode(seen, 1), 1)
    errors = in_phase(held_out, means) - means
    measured = scatter(errors) / len(errors)
    assert np.linalg.norm(covariances.mean(0) - measured) < 0.2 * np.linalg.norm(measured)
    assert np.vdot(means, errors).real == pytest.approx(0, abs=0.05 * np.vdot(means, means).real)
    # A neighbour's beam picks up what the user's own covariance says.
    beams = unit(np.roll(means, 1, 0))
    stated = np.einsum("nm,nmk,nk->n", beams.conj(), covariances, beams).real
    picked_up = np.abs(np.vecdot(beams, errors)) ** 2
    for half in stated < np.median(stated), stated >= np.median(stated):
        assert picked_up[half].mean() == pytest.approx(stated[half].mean(), rel=0.3)


@pytest.mark.parametrize(("name", "bits"), CASES)
def test_a_stored_decoder_needs_the_bits_and_nothing_else(name, bits, tmp_path):
    codec, seen = codec_of(name, bits), part_of(cell()[2], slice(300))
    write_codec(tmp_path / "codec.h5", codec)
    station, messages = read_codec(tmp_path / "codec.h5"), codec.encode(seen, 0)
    assert (messages.shape, messages.dtype) == ((300, bits), bool)
    for here, there in zip(
        codec.decode(messages, 0), station.decode(messages[7:9], 0), strict=True
    ):
        np.testing.assert_allclose(here[7:9], there, atol=1e-12)
    np.testing.assert_array_equal(station.encode(part_of(seen, slice(7, 9)), 0), messages[7:9])

    turned = seen._replace(estimates=1j * seen.estimates, observations=1j * seen.observations)
    assert (codec.encode(turned, 0) == messages).all(1).mean() > 0.98
    _, covariances = station.decode(np.random.default_rng(0).random((50, bits)) < 0.5, 0)
    assert np.linalg.eigvalsh(covariances).min() > -1e-9


def test_rvq_has_the_closed_form_error_on_isotropic_channels():
    rng, antennas, bits = np.random.default_rng(1), 4, 7
    channels, bank = white(rng, 4000, antennas), Bank(np.eye(antennas)[None], np.ones(1))
    seen = UserEstimates(channels, channels, np.eye(antennas), POWER)
    codec = SCHEMES["rvq"](Training(channels, [seen], bank, None, 8, 0), bits)
    sent = [codec.words[k][from_bits(codec.encode(seen, k), [bits])[:, 0]] for k in range(8)]
    error = 1 - np.mean(np.abs(np.vecdot(sent, unit(channels))) ** 2)
    assert error == pytest.approx(2**bits * beta(2**bits, antennas / (antennas - 1)), rel=0.02)


def test_lloyds_distortion_never_rises():
    directions = unit(cell()[0].channels[:2000])
    rounds = islice(lloyd_rounds(directions, 32, np.random.default_rng(0)), 15)
    errors = [1 - np.mean(np.abs(directions @ words.conj().T).max(1) ** 2) for words in rounds]
    assert (np.diff(errors) < 1e-6).all() and errors[-1] < 0.97 * errors[0]


def test_a_wide_enough_search_is_exhaustive(monkeypatch):
    monkeypatch.setattr("channel_models.feedback.tree_code.SURVIVORS", 2 * 5 * 4)
    rng = np.random.default_rng(0)
    code = TreeCode.random(np.array([[1, 0.5, 0.1], [1, 0.9, 0.8]]), [5, 4, 3], rng)
    paths = np.array(list(product(range(2), range(5), range(4), range(3))))
    targets = white(rng, 40, 2, 3)
    fits = np.abs(
        np.vecdot(targets[:, paths[:, 0]], unit(code.codewords(paths[:, 0], paths[:, 1:])))
    )
    found = np.column_stack(code.search(targets, np.tile([0, 1], (40, 1))))
    np.testing.assert_array_equal(found, paths[fits.argmax(1)])


def test_the_rate_rises_with_the_bits():
    assert rate_of("learned", 1) < rate_of("lloyd", 7) < rate_of("learned", 24)


def test_many_bits_convey_the_strength_too():
    seen, codec = cell()[2], codec_of("learned", 90)
    means, _ = codec.decode(codec.encode(seen, 0), 0)
    error = np.linalg.norm(in_phase(seen.estimates, means) - means) / np.linalg.norm(means)
    assert codec.bits == 90 and error**2 < 0.02


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize(("name", "bits"), [*CASES, ("component", 8), ("learned", 256)])
def test_a_tiny_cell_with_a_blind_estimate_gets_a_valid_belief(name, bits, antennas):
    channels = white(np.random.default_rng(0), 3, antennas)
    bank = Bank(np.array([np.eye(antennas), np.zeros((antennas, antennas))]), np.array([0.9, 0.1]))
    seen = see(bank, channels, np.eye(antennas, 1))
    seen.estimates[0] = 0
    codec = SCHEMES[name](Training(channels, [seen], bank, None, 1, 0), bits)
    means, covariances = codec.decode(codec.encode(seen, 0), 0)
    assert codec.bits <= bits and np.isfinite(means).all()
    assert np.linalg.eigvalsh(covariances).min() > -1e-9


@pytest.mark.parametrize("name", ["rvq", "lloyd", "component", "learned"])
def test_a_budget_out_of_range_is_refused_at_once(name):
    for bits in 0, largest_budget(name) + 1:
        with pytest.raises(InputError, match=f"takes 1 to {largest_budget(name)} bits"):
            SCHEMES[name](replace(cell()[0], seen=[]), bits)


def test_fields_become_bits_and_return():
    numbers, widths = np.array([[5, 0, 1], [2, 0, 2]]), [3, 0, 2]
    assert to_bits(numbers, widths).astype(int).tolist() == [[1, 0, 1, 0, 1], [0, 1, 0, 1, 0]]
    np.testing.assert_array_equal(from_bits(to_bits(numbers, widths), widths), numbers)


def test_files_neither_hold_nor_call_code(tmp_path):
    @dataclass
    class Odd:
        part: object

    path = tmp_path / "codec.h5"
    with pytest.raises(InputError, match="'part' is a builtin_function"):
        write_codec(path, Odd(print))
    write_codec(path, Odd(1))
    with h5py.File(path, "r+") as file:
        file["codec"].attrs["type"] = "builtins:print"
    with pytest.raises(InputError, match="no dataclass"):
        read_codec(path)
