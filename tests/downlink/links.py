"""A small cell, and links in it."""

from dataclasses import replace

import numpy as np

from channel_models.bank import Bank
from channel_models.probability import white
from downlink.link import Link
from downlink.settings import Cell
from pipeline.results.series import Series

ANTENNAS = 6
SERIES = Series(
    precoder="awamse",
    pilot_design="random",
    pilots=2,
    users=3,
    evaluation="gaussian",
    power_db=[10.0, 30.0],
    realizations=5,
    seed=4,
    options={"max_iterations": 100, "tolerance": 1e-4},
)
FACTORS = white(np.random.default_rng(0), 4, ANTENNAS, 2)
BANK = Bank(FACTORS @ FACTORS.conj().mT / 2, np.array([0.4, 0.3, 0.2, 0.1]))


def mixture_draws(count, seed):
    rng = np.random.default_rng(seed)
    factors = FACTORS[rng.choice(4, count, p=BANK.weights)]
    return (factors @ white(rng, count, 2, 1))[..., 0] / np.sqrt(2)


CELL = Cell(BANK, lambda: mixture_draws(3000, 1), mixture_draws(3000, 2), BANK.mean_covariance())


def link(cell=CELL, **changes):
    """A function in the place of a stage's name is the user's own."""
    own = {kind: {"mine": value} for kind, value in changes.items() if callable(value)}
    return Link(replace(SERIES, **changes | dict.fromkeys(own, "mine")), cell, own)


def sent(power=10.0, setup=0, **changes):
    """All transmissions of a setup."""
    made = link(**changes)
    return list(made.transmit(made.population.setup(setup), power))


def joined(transmissions, read):
    return np.concatenate([read(each) for each in transmissions])


def covariances_of(values):
    """(R, M, K) → (K, M, M)."""
    return np.einsum("rmk,rnk->kmn", values, values.conj()) / len(values)


def distance(ours, theirs):
    return np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)
