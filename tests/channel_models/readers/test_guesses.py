"""Nothing is guessed or left out in silence, and no offered line reads what is not a channel."""

import re

import h5py
import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

from channel_models import InputError, generate_channels
from channel_models.readers import ReadingWarning, array_source, describe, peek, read_channels
from tests.channel_models.readers.files import cell, gaussian, refusal, save_npy, save_npz, save_v7

RNG = np.random.default_rng(0)
H = generate_channels("sparse", 400, array=(1, 16)).channels


def lines(message):
    return [yaml.safe_load(line) for line in re.findall(r"`(\w+: .*?)`", message)]


def paths(users, antennas, count, seed=0):
    """Coefficients (users, antennas, paths) and rising delays (users, paths)."""
    rng = np.random.default_rng(seed)
    sines = np.sin(rng.uniform(-1, 1, (users, 1, 1)) + 0.2 * rng.normal(size=(users, 1, count)))
    gains = gaussian(users, 1, count, seed=seed) * 0.6 ** np.arange(count)
    waves = np.exp(1j * np.pi * sines * np.arange(antennas)[:, None])
    return gains * waves, np.sort(rng.uniform(0, 1e-6, (users, count)))


def wideband(users, antennas, subcarriers):
    coefficients, delays = paths(users, antennas, 5)
    return coefficients @ np.exp(-2j * np.pi * 30e3 * delays[..., None] * np.arange(subcarriers))


GUESSES = {
    "few users of a large array": gaussian(8, 512),
    "uncorrelated antennas": gaussian(400, 16),
    "a track": wideband(1, 32, 300)[0].T,
    "seven axes without delays": gaussian(6, 1, 1, 1, 16, 1, 5),
}


@pytest.mark.parametrize("case", GUESSES)
def test_a_guess_comes_with_the_line_that_settles_it(tmp_path, case):
    path = save_npy(tmp_path / "file", H=GUESSES[case])
    with pytest.warns(ReadingWarning) as caught:
        guessed = read_channels(path)
    assert [str(warning.message) for warning in caught] == list(guessed.warnings)
    assert guessed.warnings[0] in describe(path)
    same, other, *_ = (read_channels(path, **line) for line in lines(guessed.warnings[0]))
    assert_array_equal(same.channels, guessed.channels)
    assert not np.array_equal(other.channels, guessed.channels)
    assert "guess" not in "".join(same.warnings)


def test_plain_files_get_no_warning(tmp_path):
    assert not read_channels(save_npy(tmp_path / "file", H=H.T)).warnings
    for beside in {"pg": -np.arange(400.0)}, {"Nt": 16}, {"rx_pos": np.ones((400, 3))}:
        assert not read_channels(save_v7(tmp_path / "file", H=gaussian(400, 16), **beside)).warnings


def test_links_without_delays_are_summed_with_a_warning(tmp_path):
    links = [gaussian(1, 8, count) for count in (3, 5, 4)]
    (warning,) = read_channels(save_v7(tmp_path / "file", H=cell(links))).warnings
    assert [line["axes"][2] for line in lines(warning)] == ["path", "subcarrier"]


@pytest.mark.parametrize("save", [save_npy, save_v7])
def test_a_part_of_a_file_is_named_with_its_share_of_the_power(tmp_path, save):
    stored = gaussian(30, 2, 5, 6) * np.array([1, 3])[:, None, None]
    stored[3, 1, 2, 0] = np.nan
    path, axes = save(tmp_path / "file", H=stored), ("sample", "rx", "subcarrier", "tx")
    share = np.sum(abs(stored[:, 0, 0]) ** 2) / np.nansum(abs(stored) ** 2)
    (warning,) = read_channels(path, axes=axes).warnings
    assert f"receiver 0 of 2, subcarrier 0 of 5, with {100 * share:.3g}%" in warning
    assert not read_channels(path, axes=axes, **lines(warning)[0]).warnings
    assert "receiver 1 of" not in read_channels(path, axes=axes, select={"rx": 1}).warnings[0]


@pytest.mark.parametrize("name, steps", [("h", 1), ("h", 14), ("h_time", 3)])
def test_taps_are_not_taken_for_subcarriers(tmp_path, name, steps):
    coefficients, delays = paths(50, 16, 8)
    taps = coefficients @ np.sinc(np.arange(-6, 11) - 3e6 * delays[..., None])
    taps = gaussian(*taps.shape) if name == "h_time" else taps
    path = save_npz(tmp_path / "f", **{name: taps[:, None, None, None, :, None].repeat(steps, 5)})
    assert_allclose(read_channels(path, **lines(refusal(path))[0]).channels, taps.sum(2))


@pytest.mark.parametrize("users, count", [(60, 10), (5, 20)])
@pytest.mark.parametrize("flip", [False, True])
def test_a_table_of_delays_marks_the_paths(tmp_path, users, count, flip):
    a, tau = paths(users, 32, count)
    stored = {"a": a[:, None, None, :, :, None], "tau": tau[:, None]}
    path = save_npz(tmp_path / "f", **{key: x.T if flip else x for key, x in stored.items()})
    export = read_channels(path, frequency_offset_hz=1e6)
    assert_allclose(export.channels, np.einsum("nml,nl->nm", a, np.exp(-2e6j * np.pi * tau)))
    assert not export.warnings


def test_unsorted_delays_order_the_offers(tmp_path):
    a, tau = paths(60, 32, 10)
    path = save_npz(tmp_path / "file", a=a, tau=RNG.permuted(tau, axis=1))
    assert lines(refusal(path))[0] == {"axes": ["sample", "antenna", "path"]}


@pytest.mark.parametrize("antennas, subcarriers", [(64, 100), (64, 32), (16, 64), (32, 624)])
@pytest.mark.parametrize("flip", [False, True])
def test_a_wideband_matrix_for_each_user(tmp_path, antennas, subcarriers, flip):
    users = [user.T if flip else user for user in wideband(12, antennas, subcarriers)]
    right = {"axes": ["subcarrier", "antenna"] if flip else ["antenna", "subcarrier"]}
    (folder := tmp_path / "users").mkdir()
    for index, user in enumerate(users):
        save_npy(folder / f"{index}.npy", H=user)
    assert lines(refusal(save_v7(tmp_path / "cell.mat", H=cell(users))))[0] == right
    if subcarriers < 600:
        assert lines(refusal(folder))[0] == right
    else:  # as long as a track, whose snapshots may serve as samples
        assert lines(read_channels(folder).warnings[0])[1] == right


GRID = np.c_[np.arange(600) % 30, np.arange(600) // 30, np.full(600, 1.5)]
NO_CHANNELS = {
    "a table of positions": {"table": np.c_[GRID, RNG.uniform(80, 130, 600)]},
    "tracks on the ground": {"tracks": RNG.uniform([50, -20], [300, 20], (100, 8, 2))},
    "complex positions": {"UEpositions": gaussian(100, 8)},
    "angles": {"AoD": RNG.normal(size=(100, 8)), "zenith_angles": RNG.normal(size=(100, 8, 2))},
    "a list of rays for each user": {"p": cell([RNG.normal(size=(8, n)) for n in range(2, 30)])},
    "a table of rays": {"p": RNG.uniform([-180, 0, -140, 0], [180, 1e-6, -80, 90], (100, 10, 4))},
    "magnitudes": {"H": abs(H)},
}


@pytest.mark.parametrize("case", NO_CHANNELS)
def test_what_is_no_channel_is_never_offered(tmp_path, case):
    message = refusal(save_v7(tmp_path / "file", **NO_CHANNELS[case]))
    assert "export the complex channels" in message and "axes: [" not in message
    path = save_v7(tmp_path / "file", channels=H, **NO_CHANNELS[case])
    if case == "tracks on the ground":  # only its values tell
        assert lines(refusal(path)) == [{"variable": "channels"}]
    else:
        assert_array_equal(read_channels(path).channels, H)


@pytest.mark.parametrize(
    "names", ["a_real.npy a_imag.npy", "Hre.npy Him.npy", "real/h.npy imag/h.npy", "re.mat im.mat"]
)
def test_parts_in_two_files(tmp_path, names):
    files, gains = [tmp_path / name for name in names.split()], -np.arange(400.0)
    for file, part in zip(files, (H.real, H.imag), strict=True):
        file.parent.mkdir(exist_ok=True)
        save_v7(file, H=part, pg=gains) if file.suffix == ".mat" else save_npy(file, H=part)
    export = read_channels(files[::-1])
    assert_array_equal(export.channels, H)
    assert (export.path_gain_db is None) == (files[0].suffix == ".npy")
    assert peek(files)[0] == 16 and "400 samples" in describe(files)
    if names.startswith("a_"):
        assert "a_imag.npy the other" in refusal(files[0])


def test_complex_files_are_never_paired(tmp_path):
    files = [save_npy(tmp_path / f"run_{name}.npy", H=H) for name in "iq"]
    assert len(read_channels(files).channels) == 800


def test_the_older_layout_of_quadriga_lib(tmp_path):
    stored = gaussian(6, 2, 5, 8, 1)  # link, snapshot, path, antenna, receiver
    with h5py.File(tmp_path / "file", "w") as file:
        file["ChannelDims"], file["Order"] = [6, 1, 1, 1], np.arange(1, 7)
        for link, snapshot in np.ndindex(6, 2):
            group, values = f"channel_{link + 1}/Snap_{snapshot}", stored[link, snapshot]
            file[f"{group}/coeff_re"], file[f"{group}/coeff_im"] = values.real, values.imag
    export = read_channels(tmp_path / "file", select={"snapshot": 1})
    assert_allclose(export.channels, stored[:, 1, :, :, 0].sum(1))


def test_an_array_from_python_is_checked_like_a_file(tmp_path):
    def read(source, axes=None, **hints):
        values, axes = array_source(source, axes)
        return read_channels(save_npy(tmp_path / "f", H=values), axes=axes, **hints).channels

    class Lazy:
        def __array__(self, dtype=None, copy=None):
            raise RuntimeError("resolve me first")

    stacked, masked = np.hstack([H.real, H.imag]), np.ma.masked_array(H, np.eye(400, 16))
    assert_array_equal(read(H[:, None].tolist()), H)
    assert_array_equal(read(stacked, ["sample", "antenna_halves"]), H)
    assert_array_equal(read(masked, drop_invalid=True), H[16:])
    for source, cause in (stacked, "is real"), (masked, "16 NaN"), (Lazy(), "resolve me first"):
        with pytest.raises(InputError, match=cause):
            read(source)
    with pytest.warns(ReadingWarning, match="16 samples of 400 antennas"):
        array_source(H.T)
