"""Every pair of stage values on a small set, in search of pairs that lose without a reason.

Each value alone keeps some share of the plain link's rate. Two together should keep about the
product of their shares.
"""

from functools import cache
from itertools import combinations, product

import numpy as np
import pytest

from channel_models import generate_channels
from channel_models.feedback.beliefs import unit
from channel_models.mixtures.fit import fit_mixture
from channel_models.mixtures.stored import extract_bank
from channel_models.observations import observe
from downlink.catalogue import KINDS
from downlink.link import Link
from downlink.settings import Cell, Learned, Settings
from downlink.stages.users import EVALUATIONS

ARRAY, POWER, SETUPS = [1, 4, 2], 30.0, 6
PLAIN = {
    "evaluation": "held_out",
    "pilot_design": "bank",
    "estimator": "auto",
    "feedback": "analog",
    "precoder": "mmse",
}
VALUES = {"evaluation": list(EVALUATIONS)} | {kind: list(KINDS[kind].table) for kind in KINDS}
BITS = {"analog": None, "rvq": 5, "lloyd": 5, "component": 2, "nr_type1": 6}
# Without a grid these estimators are `auto`.
VALUES["estimator"] = [
    name for name in VALUES["estimator"] if name not in ("per_subcarrier", "latest", "wiener")
]
LEAST = 0.8  # of the product


def has_a_reason(first, second):
    """What `perfect` adds does not pass through a few bits, and references have it anyway."""
    is_reference = second[0] == "precoder" and KINDS["precoder"].table[second[1]].is_reference
    return first[1] == "perfect" and (second[0] == "feedback" or is_reference)


@cache
def cell():
    channels = generate_channels("uma", 500, array=ARRAY).channels.astype(complex)
    training, held_out = np.split(8**0.5 * unit(channels), [200])
    seen = (observe(part, "clean") for part in (training, held_out))
    bank = extract_bank(fit_mixture(*seen, components=4))
    return Cell(bank, lambda: training, held_out, bank.mean_covariance())


@cache
def bank_pilots():
    made = Link(Settings("mmse", "bank", 4, 3, "held_out", 1, 0), cell())
    return made.sounding.pilots(made.population.setup(0), POWER)


@cache
def learned(evaluation, pilot_design, estimator, feedback):
    """What links that differ only in their precoders share."""
    return Learned(pilots=bank_pilots() if pilot_design == "bank" else None)


def link(precoder, **front):
    bits = BITS.get(front["feedback"], 32)
    keys = {"pilots": 4, "users": 3, "realizations": 8, "seed": 0, "array": ARRAY}
    settings = Settings(precoder, **front, **keys, feedback_bits=bits)
    return Link(settings, cell(), None, lambda power: learned(*front.values()))


@cache
def rate(*changes):
    made = link(**PLAIN | dict(changes))
    setups = map(made.population.setup, range(SETUPS))
    return np.mean([sent.scores.sum_rate for each in setups for sent in made.transmit(each, POWER)])


@pytest.mark.parametrize("stages", list(combinations(VALUES, 2)), ids=" and ".join)
def test_two_values_together_keep_the_product_of_their_shares(stages):
    choices = ([(key, value) for value in VALUES[key] if value != PLAIN[key]] for key in stages)
    kept = {
        (first[1], second[1]): rate(first, second) * rate() / (rate(first) * rate(second))
        for first, second in product(*choices)
        if not has_a_reason(first, second)
    }
    assert not {pair: share for pair, share in kept.items() if not share > LEAST}
