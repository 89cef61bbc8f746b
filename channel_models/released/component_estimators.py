"""The released name of `channel_models.estimation.components`."""

from channel_models.estimation.components import *  # noqa: F403
