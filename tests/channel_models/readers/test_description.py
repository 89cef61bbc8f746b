"""The text of `fddp inspect`."""

import numpy as np
import pytest
import yaml
from numpy.testing import assert_array_equal

from channel_models import CircularGaussianMixture, generate_channels
from channel_models.bank import Bank, write_bank
from channel_models.channel_set import prepare_channel_set, write_channel_set
from channel_models.readers import describe, read_channels
from tests.channel_models.readers.files import gaussian, refusal, save_hdf5, save_npy, save_v7

H = gaussian(30, 6)


def scenario(text):
    (settings,) = yaml.safe_load(text.split("\n\n")[-1])["scenarios"].values()
    return settings


def test_the_scenario_repeats_the_reading_whatever_the_file_is_called(tmp_path):
    wideband = gaussian(30, 5, 6)
    path = save_v7(tmp_path / "é: #1 [a] 'b'.mat", on=wideband, other=H, label="x")
    text = describe(path, variable="on", axes=["sample", "rx", "antenna"], select={"rx": 2})
    assert "30 x 5 x 6, complex128" in text and "label  text" in text
    assert "30 samples (30 distinct) of 6 antennas" in text and "receiver 2 of 5" in text
    settings = scenario(text)
    del settings["bank"], settings["user_draw"]
    assert_array_equal(read_channels(settings.pop("file"), **settings).channels, wideband[:, 2])


def test_an_ambiguous_file_is_described_with_its_choices(tmp_path):
    text = describe(save_v7(tmp_path / "file", H_up=H, H_down=H, noise=np.eye(6)))
    assert scenario(text.replace("# variable: H_down", "variable: H_down"))["variable"] == "H_down"


def test_gains_that_are_left_in_get_a_normalisation(tmp_path):
    path = save_npy(tmp_path / "file", H=H * np.logspace(0, -4, 30)[:, None])
    assert scenario(describe(path))["normalisation"] == "per_sample"


def test_banks_covariances_and_channel_sets(tmp_path):
    path, stack = tmp_path / "file", np.stack([np.eye(4)] * 3)
    write_bank(path, Bank(stack, np.ones(3) / 3, {"held_out_log_likelihood": -7.5}))
    assert "-7.5" in describe(path) and scenario(describe(path)) == {"covariances": str(path)}
    assert "3 covariances of 4 antennas" in describe(save_npy(path, C=stack))
    write_channel_set(path, prepare_channel_set(H, None, source={"source": "a test"}))
    assert "24 training and 6 held-out" in describe(path) and "a test" in describe(path)


def test_names_cannot_control_the_terminal_and_bad_files_are_errors(tmp_path):
    assert "\x1b" not in describe(save_hdf5(tmp_path / "file", **{"H\x1b[2J": H}))
    (tmp_path / "file").write_bytes(b"")
    assert "is empty" in refusal(tmp_path / "file", reader=describe)


@pytest.mark.parametrize("array", [(4, 8), (2, 8, 2, "polarisation_slowest")])
def test_the_scenario_gets_the_array_that_the_channels_show(tmp_path, array):
    channels = generate_channels("uma", 500, array=array).channels
    settings = scenario(describe(save_v7(tmp_path / "file", H=channels)))
    dual = [settings[key] for key in ("polarisations", "port_order") if key in settings]
    assert (*settings["array"], *dual) == array


def test_a_stated_array_is_used_and_an_objection_shown(tmp_path):
    channels = generate_channels("uma", 500, array=(4, 8)).channels
    text = describe(save_v7(tmp_path / "file", H=channels, array=[8, 4]))
    assert scenario(text)["array"] == [8, 4] and "Set `array: [4, 8]`" in text


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("samples", [3, 60, 159, 160])
def test_a_small_set_gets_a_bank_that_can_be_fitted(tmp_path, samples):
    channels = generate_channels("sparse", samples, array=(1, 4)).channels
    settings = scenario(describe(save_v7(tmp_path / "f", H=channels), axes=["sample", "antenna"]))
    assert ("bank" in settings) == (samples < 160)
    bank = settings.get("bank", {"components": 32, "structure": "full"})
    mixture = CircularGaussianMixture(bank["components"], structure=bank["structure"], max_iter=5)
    mixture.set_params(array=settings.get("array"), random_state=0)
    mixture.fit(prepare_channel_set(channels, None, source={}).training)
    assert len(mixture.weights_) >= 8 or settings["user_draw"] == "independent"
