"""What a feedback scheme learns from: training channels, sent through the link's earlier stages."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from channel_models.errors import InputError
from channel_models.feedback.codec import Training
from downlink.random_streams import FIRST_TRAINING_SETUP
from downlink.stage import Stage
from downlink.stages.estimation import Estimation
from downlink.stages.pilots import Sounding, varies_by_setup
from downlink.stages.user_layers import UserLayers, as_rows
from downlink.stages.users import Draw, Setup
from precoders import ergodic, mimo_user_rates, rzf
from precoders.streams import by_user

TRAINING_SETUPS = 8  # where each setup has pilots of its own, feedback is learned over this many
TRAINING_BATCH = 4096  # users times subcarriers
DRAWN_USERS, DRAWN_CHANNELS = 128, 8192  # where training setups are drawn from the bank
MAX_GRID_ENTRIES = 2**23  # of the layers that a scheme on a grid learns from


def pilots_change(design: Stage, evaluation: str) -> bool:
    """Return whether setups really differ in their pilots.

    A design that follows the users' covariances differs only if those do, as Gaussian users' do.
    """
    return varies_by_setup(design) and (design.takes("rng") or evaluation == "gaussian")


def training_setups(sounding: Sounding) -> list[Setup]:
    """Return one training setup, or several if their pilots may differ."""
    count = TRAINING_SETUPS if varies_by_setup(sounding.design) else 1
    return [sounding.population.training_setup(number) for number in range(count)]


def training_of(estimation: Estimation, power: float) -> Training:
    """Return training channels, with what a user would have estimated of them at a linear power."""
    sounding, settings, channels, seen = estimation.sounding, estimation.population.settings, [], []
    for setup, draw in _draws(sounding):
        batch = sounding.observe(setup, draw, power)
        layers = UserLayers(estimation, batch, estimation.mean(batch))
        known = layers.for_codec()
        channels.append(as_rows(layers.squeezed(layers.of(draw.channels))))
        seen.append(known.mapped(as_rows))
    if settings.nr_ports == "pilots" and batch.pilots.ndim > 2:
        raise InputError(
            "nr_ports: 'pilots' needs the same pilots on every subcarrier and in every sounding, "
            "and `pilot_hopping` changes them. Turn that off, or use 'best'."
        )
    return Training(
        np.concatenate(channels),
        seen,
        estimation.population.cell.bank,
        settings.array,
        settings.users,
        settings.seed,
        pilots_change=pilots_change(sounding.design, settings.evaluation)
        and known.pilots is batch.pilots,
        nr_ports=settings.nr_ports or "best",
        sum_rate=partial(_sum_rate, settings.users, power),
    )


def _draws(sounding: Sounding) -> Iterator[tuple[Setup, Draw]]:
    """Yield the training channels in batches, each with the setup that sounds it."""
    design, population = sounding.design, sounding.population
    users, grid, training = population.settings.users, population.grid, population.cell.training
    most = len(training) if grid.is_plain else MAX_GRID_ENTRIES * grid.snapshots // grid.size
    follows_users = varies_by_setup(design) and design.takes("covariances")
    if follows_users and population.settings.evaluation == "gaussian":
        # Pilots that are made for a setup's users must meet channels of those users.
        count = max(DRAWN_USERS // users, TRAINING_SETUPS)
        wanted = DRAWN_CHANNELS if grid.is_plain else min(DRAWN_CHANNELS, most)
        for number in range(count):
            setup = population.setup(FIRST_TRAINING_SETUP + number)
            yield from ((setup, draw) for draw in setup.draws(-(-wanted // (count * users))))
        return
    setups, count = training_setups(sounding), min(len(training), most)
    # Repeat a few channels to make whole realizations.
    picks = np.resize(np.arange(count), count + -count % users).reshape(-1, users)
    size = TRAINING_BATCH // (users * grid.subcarriers) or 1
    for setup, part in zip(setups, np.array_split(picks, len(setups)), strict=True):
        for number, first in enumerate(range(0, len(part), size)):
            channels = np.moveaxis(training[part[first : first + size]], 1, -1)
            yield setup, setup.with_noise(number, channels)


def _sum_rate(
    users: int, power: float, channels: np.ndarray, means: np.ndarray, errors: np.ndarray | None
) -> float:
    """Return the sum rate of `ergodic`, or of `rzf` without errors, on rows grouped into users."""
    count, antennas = len(channels), channels.shape[-1]
    subcarriers = channels.shape[1] if channels.ndim == 4 else 1
    # Each subcarrier groups the users in its own way, which makes the mean more accurate.
    shuffled = (np.random.default_rng(f).permutation(count) for f in range(1, subcarriers))
    orders = np.arange(count), *shuffled
    groups = np.array([np.resize(order, (count // users or 1, users)) for order in orders])

    def grouped(values: np.ndarray, *tail: int) -> np.ndarray:
        layers = values.reshape(count, subcarriers, -1, *tail)
        return np.concatenate(layers[groups, np.arange(subcarriers)[:, None, None]])

    streams = grouped(means, antennas).reshape(groups.size // users, -1, antennas).mT
    if errors is None:
        result = rzf(streams, None, power)
    else:
        covariances = grouped(errors, antennas, antennas)
        result = ergodic(streams, covariances.reshape(len(streams), -1, antennas, antennas), power)
    rates = mimo_user_rates(grouped(channels, antennas).mT, by_user(result.precoder, users))
    return float(rates.sum(1).mean())
