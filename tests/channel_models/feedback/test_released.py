"""Codecs that commit 39a7ad0 stored, with the messages and beliefs that it computed from them."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from channel_models.feedback import Seen, read_codec, write_codec

FOLDER = Path(__file__).with_name("released")
NAMES = ["rvq_2", "lloyd_3", "component_2", "learned_3", "learned_30", "nr_type1_6", "nr_type2_37"]


@pytest.mark.parametrize("name", NAMES)
def test_a_released_codec_encodes_and_decodes_as_it_did(name, tmp_path):
    expected = np.load(FOLDER / "expected.npz")
    seen = Seen(*(expected[key] for key in ("estimates", "observations", "pilots")), 30.0)
    released = read_codec(FOLDER / f"{name}.h5")
    write_codec(tmp_path / "again.h5", released)
    for codec in released, read_codec(tmp_path / "again.h5"):
        assert_array_equal(codec.encode(seen, 1), expected[f"{name}_messages"])
        means, covariances = codec.decode(expected[f"{name}_messages"], 1)
        assert_allclose(means, expected[f"{name}_means"], atol=1e-5)
        assert_allclose(covariances[:4], expected[f"{name}_covariances"], atol=1e-5)
