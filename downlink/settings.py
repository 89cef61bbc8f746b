"""What a link is told: its settings, and the cell that it runs in."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from channel_models.bank import Bank


@dataclass(frozen=True)
class Settings:
    """The config keys of one link, which is run at any power. A stage named None is bypassed.

    `options` holds the keyword arguments that this precoder takes.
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


@dataclass(frozen=True, eq=False)
class Cell:
    """A bank with its channels. Whatever is learned or measured may see `training` alone.

    held_out (N', M) is what links are scored on, and training_covariance (M, M) the sample
    covariance of all training channels. Only an evaluation on held-out channels needs them.
    """

    bank: Bank
    load_training: Callable[[], np.ndarray]
    held_out: np.ndarray | None = None
    training_covariance: np.ndarray | None = None

    @cached_property
    def training(self) -> np.ndarray:
        """Training channels (N, M), loaded when a stage first asks."""
        channels = self.load_training()
        channels.flags.writeable = False  # so users' functions need no copy
        return channels
