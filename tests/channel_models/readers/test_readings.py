"""Layouts of public files: the likeliest reading is right, and every offered one works."""

import h5py
import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

from channel_models import generate_channels
from channel_models.arrays import AntennaArray
from channel_models.readers import describe, peek, read_channels
from channel_models.readers.choice import NeedsSetting
from tests.channel_models.readers.files import (
    cell,
    gaussian,
    refusal,
    save_hdf5,
    save_npy,
    save_npz,
    save_v7,
)

H = gaussian(200, 16)
DROPS = gaussian(40, 4, 16)
WIDEBAND = np.einsum(
    "ulm,ulf->ufm",
    np.exp(1j * gaussian(20, 2, 1, seed=1).real * np.arange(16)) * gaussian(20, 2, 1),
    np.exp(0.2j * gaussian(20, 2, 1, seed=2).real * np.arange(100)),
)
SIONNA = gaussian(2, 3, 2, 1, 16, 4, 24)
TAPS = SIONNA * np.logspace(0, -2, 4)[:, None]


def users(count, antennas):
    return generate_channels("sparse", count, array=(1, antennas), sector_deg=120).channels


def first_reading(source):
    """The channels, read unasked or with the first offer. All offers must work as pasted."""
    try:
        return read_channels(source).channels
    except NeedsSetting as question:
        exports = [read_channels(source, **yaml.safe_load(lines)) for lines in question.lines]
        return exports[0].channels


CASES = {
    "5 users of 512 antennas": (users(5, 512).T, users(5, 512)),
    "4 users of 100 antennas": (users(4, 100).T, users(4, 100)),
    "512 users of 5 antennas": (users(512, 5), users(512, 5)),
    "4 users of 64 uncorrelated antennas": (H.reshape(-1, 4)[:64], H.reshape(-1, 4)[:64].T),
    "drops, users, antennas": (DROPS, DROPS.reshape(-1, 16)),
    "antennas, users, drops": (DROPS.T, DROPS.T.reshape(16, -1).T),
    "more subcarriers than users": (WIDEBAND, WIDEBAND[:, 0]),
    "Sionna's frequency response": (SIONNA, SIONNA[:, :, 0, 0, :, 0, 0].reshape(6, 16)),
    "Sionna's paths": (TAPS, TAPS[:, :, 0, 0, :, :, 0].sum(-1).reshape(6, 16)),
    "Sionna's uplink": (SIONNA.swapaxes(2, 4), SIONNA[:, :, 0, 0, :, 0, 0].reshape(6, 16)),
    "halves side by side": (np.hstack([H.real, H.imag]), H),
    "halves stacked": (np.vstack([H.T.real, H.T.imag]), H),
    "halves with an offset": (np.hstack([H.real, H.imag]) / 8 + 0.5, H / 8),
    "alternating parts": (users(200, 16).view("f4"), users(200, 16)),
    "an offset": (np.stack([H.real, H.imag], 1) / 30 + 0.5, H / 30),
    "magnitude and phase": (np.dstack([abs(H), np.angle(H)]), H),
    "phase from 0, and magnitude": (np.dstack([np.angle(H) % (2 * np.pi), abs(H)]), H),
    "magnitude and degrees": (np.dstack([abs(H), np.angle(H, deg=True)]), H),
}


@pytest.mark.parametrize("case", CASES)
def test_the_likeliest_reading_is_right(tmp_path, case):
    stored, expected = CASES[case]
    assert_allclose(first_reading(save_npy(tmp_path / "file", H=stored)), expected, atol=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_no_matrix_of_real_users_is_silently_transposed(tmp_path, seed):
    rng = np.random.default_rng(seed)
    count, antennas = rng.choice([3, 6, 10, 32, 64, 300]), rng.choice([8, 24, 32, 100, 256])
    channels = generate_channels("uma", count, array=(1, antennas), seed=seed).channels
    channels /= np.linalg.norm(channels, axis=1, keepdims=True) ** (seed % 2)
    for stored in channels, channels.T:
        assert_array_equal(first_reading(save_npy(tmp_path / "file", H=stored)), channels)


@pytest.mark.parametrize(
    "beside",
    [{"pg": -np.ones((40, 4))}, {"Nt": 16, "rx_pos": np.ones((40, 4, 3))}],
    ids=["gains", "count and positions"],
)
def test_other_variables_settle_three_axes(tmp_path, beside):
    export = read_channels(save_npz(tmp_path / "file", H=DROPS, **beside))
    assert_array_equal(export.channels, DROPS.reshape(-1, 16))


def test_sionna_paths_with_their_delays(tmp_path):
    delays = 1e-7 * np.abs(gaussian(2, 3, 1, 4))
    export = read_channels(save_npz(tmp_path / "f", a=SIONNA, tau=delays), frequency_offset_hz=1e6)
    expected = (SIONNA[:, :, 0, 0, :, :, 0] * np.exp(-2j * np.pi * 1e6 * delays)).sum(-1)
    assert_allclose(export.channels, expected.reshape(6, 16))


@pytest.mark.parametrize("stored", [gaussian(6, 64, 4), gaussian(6, 64)])
def test_a_file_for_each_user(tmp_path, stored):
    for index, user in enumerate(stored):
        save_npy(tmp_path / f"ue{index}.npy", H=user)
    assert_array_equal(first_reading(tmp_path), np.moveaxis(stored, 1, -1).reshape(-1, 64))


def test_cells(tmp_path):
    path, links = tmp_path / "file", gaussian(12, 1, 16, 8)
    assert_array_equal(first_reading(save_v7(path, H=cell(links))), links[:, 0, :, 0])

    save_v7(path, H=cell([gaussian(size, 4) for size in (16, 32, 64)]))
    assert_array_equal(first_reading(path), gaussian(16, 4).T)
    assert "sizes of H" in refusal(path) and '"H{3}"' in refusal(path)
    assert '# axes: [antenna, sample]\n    # variable: "H{1}"\n    # or' in describe(path)

    save_v7(path, x=cell([np.ones((1, 3)), np.ones((2, 3))]))
    assert "holds no complex array" in refusal(path)


def test_an_offer_answers_the_next_question_too(tmp_path):
    path = save_npz(tmp_path / "file", H_down=DROPS, H_up=2 * DROPS)
    assert_array_equal(first_reading(path), DROPS.reshape(-1, 16))


def test_one_antenna_is_named_and_nothing_is_offered(tmp_path):
    message = refusal(save_v7(tmp_path / "file", h=gaussian(5000, 1)))
    assert "one antenna" in message and "axes" not in message


def test_odd_parts_are_noticed_in_two_variables_and_can_be_insisted_on(tmp_path):
    path = save_npz(tmp_path / "file", a=abs(H), b=np.angle(H))
    assert "magnitude and phase" in refusal(path, "a+b")
    plain = read_channels(path, "a+b", parts="real_imag").channels
    assert_array_equal(plain, abs(H) + 1j * np.angle(H))
    assert "Did you mean 'magnitude_phase'" in refusal(path, "a+b", parts="magnitude phases")


def test_the_stated_array(tmp_path):
    path, dual = tmp_path / "file", AntennaArray(2, 4, 2, "polarisation_slowest")
    save_v7(path, H=H, settings={"array": [2.0, 4], "polarisations": 2})
    assert read_channels(path).array == AntennaArray(2, 4, 2)
    places = 0.05 * np.array([np.zeros(16), *dual.places[1:]])
    assert peek(save_v7(path, H=H, antenna={"element_position": places})) == (16, dual)
    assert peek(save_v7(path, H=H, settings={"array": [4, 8]}), drop_invalid=True) == (16, None)


def test_peeking_reads_no_channels_of_a_large_file(tmp_path):
    with h5py.File(tmp_path / "file", "w") as file:
        dataset = file.create_dataset("H", (10**6, 64), "c8", compression="gzip")
        dataset.id.write_direct_chunk((0, 0), b"not gzip")
    assert peek(tmp_path / "file") == (64, None)
    assert "damaged" in refusal(tmp_path / "file")


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_the_caller_has_open(tmp_path, mode):
    with h5py.File(save_hdf5(tmp_path / "file", H=H), mode) as file:
        assert_array_equal(read_channels(tmp_path / "file").channels, H)
        assert "200 samples" in describe(tmp_path / "file")
        assert_array_equal(file["H"], H)
