"""Stage 2, `pilot_design`: (antennas, pilots) → the pilot matrix Φ (M, T).

What a design asks for says how often it runs. With `training` it is learned once, in a job of its
own. With `rng` or `covariances` it runs for each setup, and with `power` for each power.
With `pilot_hopping`, a design that asks for `grid` returns all pilots (H, F, M, T). One that asks
for `rng` draws anew for each subcarrier and sounding, and any other is shifted for each.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache, partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from channel_models.arrays import ArrayLike
from channel_models.bank import Bank
from channel_models.covariance import Covariances
from channel_models.errors import InputError
from channel_models.grid import Grid
from channel_models.hermitian import adjoint
from channel_models.pilots import pilot_matrix
from downlink.calibration import training_length
from downlink.checks import checked_array
from downlink.random_streams import Stream
from downlink.settings import Learned
from downlink.stage import Stage
from downlink.stages.users import Draw, Population, Setup

MAX_SETUPS_AT_ONCE = 64
KEPT_DESIGNS = 24  # enough for the training setups and for the powers of a study

# With hopping: from spatial covariances and their weights to all pilots (H, F, M, T).
SlotDesign = Callable[[Covariances, np.ndarray], np.ndarray]


def fixed(design: str, antennas: int, pilots: int, array: ArrayLike) -> np.ndarray:
    """Return a design that depends on the array alone."""
    return pilot_matrix(design, antennas, pilots, array=array)


def random(antennas: int, pilots: int, rng: np.random.Generator) -> np.ndarray:
    """Draw orthonormal pilots."""
    return pilot_matrix("random", antennas, pilots, rng=rng)


def optimized(
    antennas: int,
    pilots: int,
    covariances: np.ndarray,
    power: float,
    for_each_slot: SlotDesign | None = None,
) -> np.ndarray:
    """Design pilots for the covariances (K, M, M) of a setup's users."""
    if for_each_slot:
        return for_each_slot(covariances, np.ones(len(covariances)))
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
    for_each_slot: SlotDesign | None = None,
) -> np.ndarray:
    """Design the pilots for all users of the cell, on training channels."""
    from channel_models.pilots.for_bank import bank_pilots

    if for_each_slot:
        return for_each_slot(bank.covariances, bank.weights)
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


def checked_pilots(
    result: Any, antennas: int, pilots: int, subject: str, slots: tuple[int, ...] = ()
) -> np.ndarray:
    """Return a user's pilots, one matrix or one for each of `slots`, or refuse shape or energy."""
    matrix = checked_array(result, [(antennas, pilots), (*slots, antennas, pilots)], subject)
    energy = np.max(np.linalg.norm(matrix, axis=(-2, -1))) ** 2
    if not 0 < energy <= pilots * (1 + 1e-3):  # room for a matrix that was typed with 4 digits
        raise InputError(
            f"{subject} has the energy ‖Φ‖² = {energy:.4g}, and {pilots} pilots may spend up to "
            f"{pilots}. Scale its columns to unit norm."
        )
    return matrix


class Observation(NamedTuple):
    """A batch of a setup after the `pilots` were sent at a linear `power`.

    `pilots` is (M, T), or (H, F, M, T) if they hop. `observations` is what the users received:
    (R, T, K), or (R, H, F, A, T, K) on a grid.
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
        """Return a setup's pilots Φ (M, T) or (H, F, M, T). Equal pilots are the same object."""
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
        channels = draw.channels if draw.sounded is None else draw.sounded
        sent = (
            pilots if pilots.ndim == 2 else pilots[:, :, None]
        )  # the same at each receive antenna
        observations = adjoint(sent) @ channels + draw.noise / np.sqrt(power)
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
        size = min(self.population.batch_size, MAX_SETUPS_AT_ONCE)
        setups = map(self.population.setup, indices)
        while group := list(islice(setups, 1 if varies_by_setup(self.design) else size)):
            yield group

    def _design(self, setup: Setup | None, power: float | None) -> np.ndarray:
        design, population, settings = self.design, self.population, self.population.settings
        shape = population.cell.bank.antennas, settings.pilots
        if is_learned(design):
            setup = population.training_setup()
        slots = self._hopping_slots(population.grid)
        arguments = {
            "power": lambda: power,
            "users": lambda: settings.users,
            "seed": lambda: settings.seed,
            **population.stage_arguments(setup, Stream.PILOTS, whole=design.takes("grid")),
        }
        arguments["rng"] = cache(arguments["rng"])  # one generator for all slots
        if slots and not design.own_name:
            arguments["for_each_slot"] = lambda: partial(self._for_each_slot, power)

        def run() -> np.ndarray:
            pilots = design(*shape, offers=arguments)
            if not design.own_name:
                return pilots
            whole = (settings.span[0], population.grid.subcarriers) if design.takes("grid") else ()
            pilots = checked_pilots(pilots, *shape, f"pilot_design: {design.own_name}", whole)
            return pilots[0, 0] if whole == (1, 1) and pilots.ndim == 4 else pilots

        if not slots:
            return run()
        from channel_models.pilots import hopping

        if design.takes("rng") and not design.takes("grid", "training"):
            return hopping.drawn_for_each_slot(run, *slots)
        pilots = run()
        return (
            pilots
            if pilots.ndim == 4
            else hopping.shifted_for_each_slot(pilots, *slots, settings.array)
        )

    def _hopping_slots(self, grid: Grid) -> tuple[int, int] | None:
        """Return (H, F) if the pilots hop. Pilots that span all antennas have nothing to gain."""
        settings = self.population.settings
        slots = settings.span[0], grid.subcarriers
        hops = settings.pilot_hopping and slots != (1, 1) and 0 < settings.pilots < grid.antennas
        return slots if hops and self.design is not NO_PILOTS else None

    def _for_each_slot(
        self, power: Any, covariances: Covariances, weights: np.ndarray
    ) -> np.ndarray:
        from channel_models.pilots.for_grid import designed_for_each_slot

        settings, factors = self.population.settings, self.population.cell.bank.factors
        bank = Bank(covariances, weights, factors=factors)
        span = dict(zip(("history", "delay"), settings.span, strict=True))
        return designed_for_each_slot(
            bank, settings.pilots, power, users=settings.users, seed=settings.seed, **span
        )
