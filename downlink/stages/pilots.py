"""Stage 2, `pilot_design`: (antennas, pilots) → the pilot matrix Φ (M, T).

What a design asks for says how often it runs. With `training` it is learned once, in a job of its
own. With `rng` or `covariances` it runs for each setup, and with `power` for each power.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from channel_models.arrays import ArrayLike
from channel_models.bank import Bank
from channel_models.errors import InputError
from channel_models.pilots import pilot_matrix
from downlink.calibration import training_length
from downlink.checks import checked_array
from downlink.random_streams import Stream
from downlink.settings import Learned
from downlink.stage import Stage
from downlink.stages.users import MAX_COVARIANCE_VALUES, Draw, Population, Setup

MAX_SETUPS_AT_ONCE = 64
KEPT_DESIGNS = 24  # enough for the training setups and for the powers of a study


def fixed(design: str, antennas: int, pilots: int, array: ArrayLike) -> np.ndarray:
    """Return a design that depends on the array alone."""
    return pilot_matrix(design, antennas, pilots, array=array)


def random(antennas: int, pilots: int, rng: np.random.Generator) -> np.ndarray:
    """Draw orthonormal pilots."""
    return pilot_matrix("random", antennas, pilots, rng=rng)


def optimized(antennas: int, pilots: int, covariances: np.ndarray, power: float) -> np.ndarray:
    """Design pilots for the covariances (K, M, M) of a setup's users."""
    return pilot_matrix("optimized", antennas, pilots, covariances=covariances, power=power)


def for_the_bank(
    antennas: int,
    pilots: int,
    *,
    bank: Bank,
    training: np.ndarray,
    power: float,
    users: int,
    array: ArrayLike,
    seed: int,
) -> np.ndarray:
    """Design one pilot matrix for all users of the cell, on training channels."""
    from channel_models.pilots.for_bank import bank_pilots

    return bank_pilots(bank, training, pilots, power, users=users, array=array, seed=seed)


PILOT_DESIGNS = {
    "dft": Stage(partial(fixed, "dft")),
    "dft_first": Stage(partial(fixed, "dft_first")),
    "antennas": Stage(partial(fixed, "antennas")),
    "random": Stage(random),
    "optimized": Stage(optimized),
    "bank": Stage(for_the_bank),
}
NO_PILOTS = Stage(lambda antennas, pilots: np.zeros((antennas, 0), complex))


def is_learned(design: Stage) -> bool:
    """Return whether the design is learned once, from training channels."""
    return design.takes("training")


def varies_by_setup(design: Stage) -> bool:
    """Return whether each setup has pilots of its own."""
    return design.takes("rng", "covariances") and not is_learned(design)


def checked_pilots(result: Any, antennas: int, pilots: int, subject: str) -> np.ndarray:
    """Return a user's pilot matrix, or refuse its shape or its energy."""
    matrix = checked_array(result, [(antennas, pilots)], subject)
    energy = np.linalg.norm(matrix) ** 2
    if not 0 < energy <= pilots * (1 + 1e-3):  # room for a matrix that was typed with 4 digits
        raise InputError(
            f"{subject} has the energy ‖Φ‖² = {energy:.4g}, and {pilots} pilots may spend up to "
            f"{pilots}. Scale its columns to unit norm."
        )
    return matrix


class Observation(NamedTuple):
    """A batch of a setup after the `pilots` (M, T) were sent at a linear `power`.

    `observations` (R, T, K) is what the users received.
    """

    setup: Setup
    draw: Draw
    pilots: np.ndarray
    power: float
    observations: np.ndarray


class Sounding:
    """The base station's pilots, and what the users receive of them.

    Parameters
    ----------
    design : Stage
    population : Population
    learned : callable
        Returns what was learned for a power. Pilots found there are used as they are.
    """

    def __init__(
        self, design: Stage, population: Population, learned: Callable[[float], Learned]
    ) -> None:
        self.design, self.population, self.learned = design, population, learned
        self._designed = lru_cache(KEPT_DESIGNS)(self._design)

    def pilots(self, setup: Setup, power: float) -> np.ndarray:
        """Return a setup's pilots Φ (M, T). Equal pilots are the same object."""
        if (stored := self.learned(power).pilots) is not None:
            return stored
        return self._designed(
            setup if varies_by_setup(self.design) else None,
            power if self.design.takes("power") else None,
        )

    def observe(
        self, setup: Setup, draw: Draw, power: float, pilots: np.ndarray | None = None
    ) -> Observation:
        """Return y = Φᴴh + z with z ~ CN(0, I / power), by default under the setup's pilots."""
        pilots = self.pilots(setup, power) if pilots is None else pilots
        observations = pilots.conj().T @ draw.channels + draw.noise / np.sqrt(power)
        return Observation(setup, draw, pilots, power, observations)

    def observe_training(
        self, setup: Setup, power: float, examples_each: int, pilots: np.ndarray | None = None
    ) -> Iterator[Observation]:
        """Yield enough batches to measure a covariance, at so many examples a realization."""
        for draw in setup.draws(training_length(self.population.cell.bank.antennas, examples_each)):
            yield self.observe(setup, draw, power, pilots)

    def groups(self, indices: Iterable[int]) -> Iterator[list[Setup]]:
        """Yield the setups in groups that share their pilots, to be run power by power.

        What depends on the pilots and the power alone is then computed once for a group.
        """
        values = self.population.settings.users * self.population.cell.bank.antennas**2
        size = min(max(MAX_COVARIANCE_VALUES // values, 1), MAX_SETUPS_AT_ONCE)
        setups = map(self.population.setup, indices)
        while group := list(islice(setups, 1 if varies_by_setup(self.design) else size)):
            yield group

    def _design(self, setup: Setup | None, power: float | None) -> np.ndarray:
        design, population, settings = self.design, self.population, self.population.settings
        shape = population.cell.bank.antennas, settings.pilots
        if is_learned(design):
            setup = population.training_setup()
        arguments = {
            "power": lambda: power,
            "users": lambda: settings.users,
            "seed": lambda: settings.seed,
            **population.stage_arguments(setup, Stream.PILOTS),
        }
        pilots = design(*shape, offers=arguments)
        if design.own_name:
            pilots = checked_pilots(pilots, *shape, f"pilot_design: {design.own_name}")
        return pilots
