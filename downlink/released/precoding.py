"""The released name of `downlink.stages.precoding`."""

from downlink.stages.precoding import *  # noqa: F403
