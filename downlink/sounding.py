"""Stage 2, `pilot_design`: (antennas, pilots) → the pilot matrix Φ (M, T).

What a design asks for says how often it runs. With `training` it is learned once, in a job of its
own. With `rng` or `covariances` it runs for each setup, and with `power` for each power.
"""

from functools import partial
from typing import Any

import numpy as np

from channel_models.arrays import ArrayLike
from channel_models.bank import Bank
from channel_models.errors import InputError
from channel_models.pilots import pilot_matrix
from downlink.stage import Stage, checked_array


def fixed(design: str, antennas: int, pilots: int, array: ArrayLike) -> np.ndarray:
    return pilot_matrix(design, antennas, pilots, array=array)


def random(antennas: int, pilots: int, rng: np.random.Generator) -> np.ndarray:
    return pilot_matrix("random", antennas, pilots, rng=rng)


def optimized(antennas: int, pilots: int, covariances: np.ndarray, power: float) -> np.ndarray:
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
    from channel_models.bank_pilots import bank_pilots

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
    return design.takes("training")


def varies_by_setup(design: Stage) -> bool:
    return design.takes("rng", "covariances") and not is_learned(design)


def checked_pilots(result: Any, antennas: int, pilots: int, subject: str) -> np.ndarray:
    matrix = checked_array(result, [(antennas, pilots)], subject)
    energy = np.linalg.norm(matrix) ** 2
    if not 0 < energy <= pilots * (1 + 1e-3):  # room for a matrix that was typed with 4 digits
        raise InputError(
            f"{subject} has the energy ‖Φ‖² = {energy:.4g}, and {pilots} pilots may spend up to "
            f"{pilots}. Scale its columns to unit norm."
        )
    return matrix
