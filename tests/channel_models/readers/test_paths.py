"""Links with paths and delays, in cells, structs and QuaDRiGa's two formats."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from channel_models.readers import read_channels
from channel_models.readers.containers import inflate
from tests.channel_models.readers.files import (
    as_matlab,
    cell,
    gaussian,
    links,
    narrowband,
    refusal,
    save_npz,
    save_v6,
    save_v7,
    save_v73,
    structs,
)

OFFSET_HZ = 3e6
GAINS = np.array([-80.0, -90, -100, -110])


def positions(user, snapshots):
    return 100.0 * user + np.arange(3 * snapshots).reshape(snapshots, 3).T


def save_cells(path, coefficients, delays):
    return save_v7(path, H=cell(list(map(as_matlab, coefficients))), tau=cell(delays), pg=GAINS)


def save_structs(path, coefficients, delays, save=save_v7):
    par = [{"pg_parset": np.array(gain), "pg": np.array(-1.0)} for gain in GAINS]
    return save(path, c=structs(coeff=list(map(as_matlab, coefficients)), delay=delays, par=par))


def save_v73_structs(path, coefficients, delays):
    return save_structs(path, coefficients, delays, save_v73)


def mat_save(path, coefficients, delays, carriers=(2e9,) * 4, numbers=(3, 1, 4, 2)):
    variables = {"ChannelDims": np.array([4, 1, 1, 1]), "Order": np.uint16([*numbers, 0, 0])}
    for user, number in enumerate(numbers[: len(coefficients)]):
        fields = {
            "Coeffs": as_matlab(coefficients[user]),
            "Delays": as_matlab(delays[user]),
            "CenterFrequency": carriers[user],
            "par_pg_parset": GAINS[user],
            "rx_position": positions(user, coefficients[user].shape[3]),
        }
        variables |= {f"channel_{number:05}_{name}": value for name, value in fields.items()}
    return save_v6(path, **variables)


def quadriga_lib(path, coefficients, delays):
    with h5py.File(path, "w") as file:
        file["Version"], file["ChannelDims"] = 2, [7, 1, 1, 1]
        file["Order"] = np.uint32([3, 0, 1, 5, 4, 0, 2])
        file.create_group("channel_5").attrs["NumSnap"] = 0
        for user, number in enumerate((3, 1, 4, 2)):
            link, snapshots = file.create_group(f"channel_{number}"), coefficients[user].shape[3]
            link.attrs["NumSnap"], link["Data/par_pg_parset"] = snapshots, GAINS[user]
            if snapshots == 1:
                link.attrs["rx_position"] = positions(user, 1)[:, 0]
            else:
                link["rx_position"] = positions(user, snapshots).T
            for n in range(snapshots):
                group = link if snapshots == 1 else link.create_group(f"Snap_{n}")
                paths = coefficients[user][..., n]
                group["coeff_re"], group["coeff_im"] = paths.real.T, paths.imag.T
                group["delay"] = delays[user][:, n, None, None]
    return path


WRITERS = [save_cells, save_structs, save_v73_structs, mat_save, quadriga_lib]


@pytest.mark.parametrize("save", WRITERS)
@pytest.mark.parametrize("receivers, snapshots", [(1, 1), (2, 1), (1, 6), (2, 3)])
def test_paths_are_summed_or_evaluated_at_an_offset(
    tmp_path, monkeypatch, save, receivers, snapshots
):
    monkeypatch.setattr(inflate, "BLOCK_BYTES", 200)
    stored = links((3, 1, 6, 4), receivers=receivers, snapshots=snapshots)
    path = save(tmp_path / "file", *stored)
    export = read_channels(path)
    assert_allclose(export.channels, narrowband(*stored))
    assert_array_equal(export.path_gain_db, GAINS)

    last = {"receiver": receivers - 1, "snapshot": snapshots - 1}
    shifted = read_channels(path, select=last, frequency_offset_hz=OFFSET_HZ)
    assert_allclose(shifted.channels, narrowband(*stored, OFFSET_HZ, **last))
    if save in (mat_save, quadriga_lib):
        assert_array_equal(shifted.positions, [positions(n, snapshots)[:, -1] for n in range(4)])


@pytest.mark.parametrize("save", WRITERS)
def test_snapshots_become_samples_on_request(tmp_path, save):
    stored = links(snapshots=3)
    path = save(tmp_path / "file", *stored)
    axes = ("receiver", "antenna", "path", "sample")
    export = read_channels(path, axes=axes, frequency_offset_hz=OFFSET_HZ)
    expected = np.stack([narrowband(*stored, OFFSET_HZ, snapshot=n) for n in range(3)], axis=1)
    assert_allclose(export.channels, expected.reshape(12, 6))
    assert_array_equal(export.path_gain_db, np.repeat(GAINS, 3))


@pytest.mark.parametrize("save", [mat_save, quadriga_lib])
def test_users_who_all_have_one_path(tmp_path, save):
    stored = links(paths=(1, 1, 1, 1), receivers=2)
    assert_allclose(read_channels(save(tmp_path / "file", *stored)).channels, narrowband(*stored))


def test_each_antenna_has_its_own_delays(tmp_path):
    coefficients, _ = links()
    delays = [1e-7 * np.abs(gaussian(*paths.shape)) for paths in coefficients]
    path = mat_save(tmp_path / "file", coefficients, delays)
    expected = [
        (paths * np.exp(-2j * np.pi * OFFSET_HZ * delay)).sum(axis=2).ravel()
        for paths, delay in zip(coefficients, delays, strict=True)
    ]
    assert_allclose(read_channels(path, frequency_offset_hz=OFFSET_HZ).channels, expected)


@pytest.mark.parametrize("flip", [False, True])
def test_delays_tell_the_path_axis_of_squeezed_links(tmp_path, flip):
    coefficients, delays = links(paths=(6, 2, 9, 4))
    squeezed = [paths[0, :, :, 0].T if flip else paths[0, :, :, 0] for paths in coefficients]
    path = save_v7(tmp_path / "file", h=cell(squeezed), delay=cell(delays))
    assert_allclose(read_channels(path).channels, narrowband(coefficients, delays))


def test_a_padded_stack_of_paths(tmp_path):
    paths, delays = gaussian(9, 6, 4), 1e-7 * np.abs(gaussian(9, 4))
    expected = np.einsum("nml,nl->nm", paths[..., :3], np.exp(-2j * np.pi * 1e6 * delays[:, :3]))
    paths[..., 3], delays[:, 3] = 0, np.nan
    path = save_npz(tmp_path / "file", a=paths, tau=delays.T)
    export = read_channels(path, axes=("sample", "antenna", "path"), frequency_offset_hz=1e6)
    assert_allclose(export.channels, expected)


def test_a_folder_with_one_link_in_each_file(tmp_path):
    stored = links()
    for user, (paths, delay) in enumerate(zip(*stored, strict=True)):
        save_v7(tmp_path / f"user{user}.mat", coeff=as_matlab(paths), delay=delay)
    export = read_channels(tmp_path, frequency_offset_hz=OFFSET_HZ)
    assert_allclose(export.channels, narrowband(*stored, OFFSET_HZ))


def test_two_carriers_are_never_pooled(tmp_path):
    stored = links()
    path = mat_save(tmp_path / "file", *stored, carriers=(2.53e9, 2.53e9, 2.73e9, 2.73e9))
    assert "`variable: channels_2730MHz.coeff`" in refusal(path)
    export = read_channels(path, "channels_2730MHz.coeff")
    assert_allclose(export.channels, narrowband(*stored)[2:])
    assert_array_equal(export.path_gain_db, GAINS[2:])


def test_a_base_station_that_receives_needs_axes(tmp_path):
    coefficients, delays = links()
    path = mat_save(tmp_path / "file", [paths.swapaxes(0, 1) for paths in coefficients], delays)
    assert "`axes: [antenna, receiver, path, snapshot]`" in refusal(path)
    export = read_channels(path, axes=("antenna", "receiver", "path", "snapshot"))
    assert_allclose(export.channels, narrowband(coefficients, delays))


def test_what_cannot_be_evaluated_is_refused(tmp_path):
    coefficients, delays = links()
    path = tmp_path / "file"
    assert "2 of 4 channels are missing" in refusal(mat_save(path, coefficients[:2], delays))
    save_cells(path, coefficients, [1e9 * delay for delay in delays])
    assert "in seconds" in refusal(path, frequency_offset_hz=1e6)
    assert "snapshot 1, and there are 1" in refusal(path, select={"snapshot": 1})
    assert "of one array" in refusal(path, axes=("sample", "receiver", "antenna", "path"))
    save_v7(path, coeff=cell(list(map(as_matlab, coefficients))))
    assert "needs delays" in refusal(path, frequency_offset_hz=1e6)
    save_cells(path, [*coefficients[:3], gaussian(1, 5, 4, 1)], delays)
    assert "unequal antenna counts, from 5 to 6" in refusal(path)


def test_a_moving_user_has_a_gain_for_each_snapshot(tmp_path):
    coefficients, delays = links(snapshots=3)
    moving = GAINS[:, None] + [-9, 0, 9]
    axes = ("receiver", "antenna", "path", "sample")

    def gains(pg, **hints):
        par = [{"pg_parset": mean, "pg": row} for mean, row in zip(GAINS, pg, strict=True)]
        path = save_v7(tmp_path / "file", c=structs(coeff=coefficients, delay=delays, par=par))
        return read_channels(path, **hints).path_gain_db

    assert_array_equal(gains(moving, axes=axes), moving.ravel())
    assert_array_equal(gains(moving, select={"snapshot": 2}), moving[:, 2])
    # Where QuaDRiGa has no pg, merging segments leaves zeros in its place.
    assert_array_equal(gains(0 * moving, axes=axes), np.repeat(GAINS, 3))
