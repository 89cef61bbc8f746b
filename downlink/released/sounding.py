"""The released name of `downlink.stages.pilots`."""

from downlink.stages.pilots import *  # noqa: F403
