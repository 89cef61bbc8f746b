"""The released name of `downlink.stages.estimation`."""

from downlink.stages.estimation import *  # noqa: F403
