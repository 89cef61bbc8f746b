"""The released name of `channel_models.estimation.baselines`."""

from channel_models.estimation.baselines import *  # noqa: F403
