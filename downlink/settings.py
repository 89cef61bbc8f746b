"""What a link is given: its settings, the cell that it runs in, and what was learned before."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from channel_models.bank import Bank
from channel_models.feedback.codec import Codec
from downlink.calibration import Calibration


@dataclass(frozen=True)
class Settings:
    """The config keys of one link, with a single value each. The power is chosen when it runs.

    The fields are named like the keys. A stage that is None is bypassed. `options` holds the
    keyword arguments of the precoder, and `array` the fields of the `AntennaArray`, or None for
    a horizontal line. `streams` is None for as many as a user has antennas.

    Examples
    --------
    >>> Settings("rzf", "dft", pilots=4, users=2, evaluation="gaussian", realizations=10, seed=0)
    Settings(precoder='rzf', ...)
    """

    precoder: str | None
    pilot_design: str | None
    pilots: int
    users: int
    evaluation: str
    realizations: int
    seed: int
    estimator: str | None = "auto"
    feedback: str | None = "analog"
    feedback_bits: int | None = None
    power_limit: str = "total"
    utility: str = "sum_rate"
    user_draw: str | None = "distinct"
    options: dict[str, Any] = field(default_factory=dict)
    array: list[Any] | None = None
    _: KW_ONLY
    nr_ports: str | None = "best"
    pilot_hopping: bool | None = False
    history: int | None = 1
    delay: int | None = 0
    streams: int | None = None

    @property
    def span(self) -> tuple[int, int]:
        """The `history` and the `delay`, with their defaults where they are bypassed."""
        return self.history or 1, self.delay or 0


@dataclass(frozen=True, eq=False)
class Cell:
    """A bank together with the channels of its scenario.

    Parameters
    ----------
    bank : Bank
    load_training : callable
        Returns the training channels, (N, M) or (N, S, F, A, M). Whatever is learned or measured
        sees these alone.
    held_out : ndarray (N', M) or (N', S, F, A, M), optional
        The channels that links are scored on, unless `evaluation` is gaussian.
    training_covariance : ndarray (M, M), optional
        The sample covariance of all training channels, for `held_out_one_covariance`.

    Examples
    --------
    >>> cell = Cell(Bank(np.eye(4)[None], np.ones(1)), load_training=lambda: np.ones((100, 4)))
    >>> cell.training.shape
    (100, 4)
    """

    bank: Bank
    load_training: Callable[[], np.ndarray]
    held_out: np.ndarray | None = None
    training_covariance: np.ndarray | None = None

    @cached_property
    def training(self) -> np.ndarray:
        """The training channels, which are loaded when a stage first asks for them."""
        channels = self.load_training()
        channels.flags.writeable = False  # so users' functions need no copy
        return channels

    @property
    def training_rows(self) -> np.ndarray:
        """The training channels as (N', M): each place of a user's grid is a row of its own."""
        return self.training.reshape(-1, self.bank.antennas)


@dataclass
class Learned:
    """What a link learns once for each power. It learns what is missing when it first needs it.

    Parameters
    ----------
    pilots : ndarray (M, T) or (H, F, M, T), optional
    codec : Codec, optional
    calibration : Calibration, optional
        The measured error of a feedback stage that states none.
    estimation_error : ndarray (1 or F, K, A M, A M), optional
        The measured error covariance of an estimator that states none, for all setups.

    Examples
    --------
    >>> Learned(pilots=np.eye(4, 2)).codec is None
    True
    """

    pilots: np.ndarray | None = None
    codec: Codec | None = None
    calibration: Calibration | None = None
    estimation_error: np.ndarray | None = None


def remembered(load: Callable[[float], Learned] | None) -> Callable[[float], Learned]:
    """Return a function from a power to its `Learned`, which calls `load` once for each."""
    return lru_cache(16)(load or (lambda power: Learned()))
