"""What a study says about feedback that cannot do all that was asked."""

import pytest

import fddp
from channel_models.errors import InputError

SMALL = {"generator": {"samples": 300}, "array": [1, 2], "polarisations": 2, "users": 2}
SMALL |= {"bank": {"components": 2}, "pilots": 2, "power_db": 10, "precoders": "rzf"}
SMALL |= {"setups": 2, "realizations": 2, "jobs": 1, "progress": False}


def test_a_fixed_codebook_under_changing_pilots_and_an_odd_budget_are_warned_of():
    with pytest.warns(UserWarning) as caught:
        fddp.evaluate(
            "synthetic_uma",
            pilot_design="random",
            feedback=["lloyd", "nr_etype2"],
            feedback_bits=[3, 16],
            **SMALL,
        )
    text = " ".join(str(warning.message) for warning in caught)
    assert "lloyd keeps one codebook, while random pilots change" in text
    assert "nr_etype2 has no report of 16 bits" in text and "nearest sizes: 10 and 18" in text


def test_too_many_subbands_are_refused_before_anything_runs():
    with pytest.raises(InputError, match="The nearest that it allows has 38"):
        fddp.evaluate(
            "synthetic_uma", subcarriers=40, feedback="nr_etype2", feedback_bits=99, **SMALL
        )
