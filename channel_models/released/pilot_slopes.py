"""The released path of `channel_models.pilots.bank_gradients`."""

from channel_models.pilots.bank_gradients import *  # noqa: F403
