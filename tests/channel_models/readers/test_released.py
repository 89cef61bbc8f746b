"""The steps of a reading, called as a program that was written against the release calls them."""

import numpy as np
import pytest
from channel_models.readers.conventions import conventional_axes
from channel_models.readers.witnesses import Witnesses, settled_by_companions, shown_by_values
from numpy.testing import assert_allclose

from channel_models import generate_channels
from channel_models.errors import InputError
from channel_models.readers.axis_inference import Reading, infer_axes
from channel_models.readers.choice import NeedsSetting
from channel_models.readers.companions import find_companions
from channel_models.readers.offers import only_working_offers
from channel_models.readers.plan import Hints, Plan, plan_reading
from channel_models.readers.probe import read_corner
from channel_models.readers.reduction import Reduction
from channel_models.readers.tree import Cell, in_memory
from channel_models.readers.variables import Variables
from tests.channel_models.readers.files import gaussian

AXES = ("sample", "snapshot", "path", "antenna")


def opened(**arrays):
    variables = Variables({name: in_memory(values) for name, values in arrays.items()})
    return variables, variables.numeric["H"], find_companions(variables, variables.numeric["H"], "")


def test_a_plan_has_its_sizes_and_its_description():
    variables, variable, companions = opened(H=gaussian(5, 2, 3, 8))
    plan = plan_reading(variables, Hints("H", AXES, {"snapshot": 1}, None, 0.0, None), None, 1)
    assert (plan.samples, plan.antennas) == (5, 8)
    own = Plan(variable, companions, Reduction(AXES, {"snapshot": 1}), AXES, 5, 8, None)
    for each in plan, own:
        assert each.describe(0.0).endswith("antenna, snapshot 1 of 2, paths summed")
        assert each.describe(1e6).endswith("paths summed at 1e+06 Hz from the carrier")
    assert Hints(None, None, {}, None, 0.0, "real_imag").parts == "real_imag"


@pytest.mark.parametrize("turns", [None, gaussian(5, 1, 3, 1).real, gaussian(5, 2, 1, 1).real])
def test_a_reduction_sums_the_turned_paths(turns):
    values, out = gaussian(5, 2, 3, 8), np.zeros((5, 8), complex)
    reduction = Reduction(AXES, {"snapshot": 1})
    assert reduction.picks(values.shape) == {1: 1}
    reduction.channels(in_memory(values), out, turns=turns)
    assert_allclose(
        out, (values * np.exp(-2j * np.pi * (0 if turns is None else turns)))[:, 1].sum(1)
    )


def test_the_evidence_on_axes_can_be_gathered_by_hand():
    channels = generate_channels("sparse", 100, array=(1, 8)).channels
    _, variable, companions = opened(H=channels.T, pg=-np.ones(100))
    assert infer_axes(variable, companions, False) == ("antenna", "sample")
    names = settled_by_companions(variable, companions, [0, 1])
    steady, unequal = shown_by_values(read_corner(variable), {}, [0, 1], False)
    assert (names, set(steady)) == ({1: "sample"}, {0})
    witnesses = Witnesses(variable, companions, names, [0, 1], steady, unequal)
    assert witnesses.namings(0) == [("antenna", "sample")]
    assert witnesses.points(0) > 4 > witnesses.points(1)
    assert Reading(("sample", "antenna"), 0, witnesses.contest(("sample", "antenna"))).is_contested
    assert (witnesses.role(1), witnesses.antennas(0), witnesses.positioned) == ("sample", {8}, [])


def test_a_cell_of_links_has_quadrigas_order():
    links = Cell((2, 1), [in_memory(gaussian(1, 8, paths)) for paths in (3, 5)])
    variables = Variables({"H": links})
    variable = variables.numeric["H"]
    found = conventional_axes(variable, find_companions(variables, variable, None))
    assert found == [("receiver", "antenna", "path", "snapshot")]


def test_only_offers_that_work_are_kept():
    def attempt(hints):
        if hints.variable == "a":
            raise InputError("no")

    hints = Hints(None, None, {}, None, 0.0, None)
    with pytest.raises(NeedsSetting) as caught, only_working_offers(hints, attempt):
        raise NeedsSetting("Which?", [{"variable": "a"}, {"variable": "b"}])
    assert caught.value.options == [{"variable": "b"}]
