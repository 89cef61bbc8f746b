"""Stage 2, `pilot_design`: (antennas, pilots) → the pilot matrix Φ (M, T).

What a design asks for says how often it runs. With `training` it is learned once, in a job of its
own. With `rng` or `covariances` it runs for each setup, and with `power` for each power.
With `pilot_hopping`, a design that asks for `grid` returns all pilots (H, F, M, T). One that asks
for `rng` draws anew for each subcarrier and sounding, and any other is shifted for each.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from channel_models.arrays import ArrayLike
from channel_models.bank import Bank
from channel_models.errors import InputError
from channel_models.hermitian import adjoint
from channel_models.pilots import hopping, pilot_matrix
from downlink.calibration import training_length
from downlink.checks import checked_array
from downlink.random_streams import Stream
from downlink.settings import Learned
from downlink.stage import Stage
from downlink.stages.users import Draw, Population, Setup

MAX_SETUPS_AT_ONCE = 64
KEPT_DESIGNS = 24  # enough for the training setups and for the powers of a study
INDEPENDENT_SUBCARRIERS = 4  # as how many examples a user's band counts, at the most


def fixed(design: str, antennas: int, pilots: int, array: ArrayLike) -> np.ndarray:
    """Return the pilots (M, T) of a design that depends on the array alone."""
    return pilot_matrix(design, antennas, pilots, array=array)


def random(antennas: int, pilots: int, rng: np.random.Generator) -> np.ndarray:
    """Draw orthonormal pilots."""
    return pilot_matrix("random", antennas, pilots, rng=rng)


def optimized(antennas: int, pilots: int, covariances: np.ndarray, power: float) -> np.ndarray:
    """Design pilots (M, T) for the covariances (K, M, M) of a setup's users."""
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
    """Design the pilots for all users of the cell, on training channels."""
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


def checked_pilots(
    result: Any, antennas: int, pilots: int, subject: str, slots: tuple[int, ...] = ()
) -> np.ndarray:
    """Return the pilots that a user's design gave, or refuse their shape or their energy.

    They are one matrix (M, T), or one for each of the `slots` (H, F).
    """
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

    Examples
    --------
    >>> from channel_models import Bank
    >>> from downlink.link import Cell, Link, Settings
    >>> cell = Cell(Bank(np.eye(4)[None], np.ones(1)), load_training=None)
    >>> link = Link(Settings("rzf", "dft", 2, 3, "gaussian", realizations=5, seed=0), cell)
    >>> link.sounding.pilots(link.population.setup(0), power=10.0).shape
    (4, 2)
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
        sent = pilots if pilots.ndim == 2 else pilots[:, :, None]  # alike at each receive antenna
        observations = adjoint(sent) @ channels + draw.noise / np.sqrt(power)
        return Observation(setup, draw, pilots, power, observations)

    def observe_training(
        self, setup: Setup, power: float, setups: int = 1, pilots: np.ndarray | None = None
    ) -> Iterator[Observation]:
        """Yield enough batches to measure a covariance over so many setups like this one."""
        grid = self.population.grid
        examples = setups * setup.settings.users * min(grid.subcarriers, INDEPENDENT_SUBCARRIERS)
        for draw in setup.draws(training_length(grid.antennas, examples)):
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
        shape = population.grid.antennas, settings.pilots
        slots, is_whole = (settings.span[0], population.grid.subcarriers), design.takes("grid")
        setup = population.training_setup() if is_learned(design) else setup
        offers = population.stage_arguments(setup, Stream.PILOTS, whole=is_whole)
        offers.update(power=lambda: power, users=lambda: settings.users, seed=lambda: settings.seed)

        def run() -> np.ndarray:
            pilots = design(*shape, offers=offers)
            if design.own_name:
                what = f"pilot_design: {design.own_name}"
                pilots = checked_pilots(pilots, *shape, what, slots if is_whole else ())
            return pilots[0, 0] if pilots.shape[:-2] == (1, 1) else pilots

        # Pilots that span all antennas have nothing to gain from hopping.
        hops = settings.pilot_hopping and slots != (1, 1) and 0 < settings.pilots < shape[0]
        if not hops or design is NO_PILOTS:
            return run()
        if design.function in (optimized, for_the_bank):
            return self._designed_for_each_slot(setup, power)
        if design.takes("rng") and not design.takes("grid", "training"):
            return hopping.drawn_for_each_slot(run, *slots)
        if (pilots := run()).ndim == 4:
            return pilots
        return hopping.shifted_for_each_slot(pilots, *slots, settings.array)

    def _designed_for_each_slot(self, setup: Any, power: Any) -> np.ndarray:
        """Return the hopping form of `optimized` or `bank`, which designs all slots together."""
        from channel_models.pilots.for_grid import designed_for_each_slot

        bank, settings = self.population.cell.bank, self.population.settings
        if self.design.function is optimized:
            bank = Bank(setup.prior.covariances, np.ones(settings.users), factors=bank.factors)
        count, users, (history, delay) = settings.pilots, settings.users, settings.span
        return designed_for_each_slot(
            bank, count, power, users=users, history=history, delay=delay, seed=settings.seed
        )
