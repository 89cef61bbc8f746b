"""The released name of `downlink.stages.feedback`."""

from downlink.stages.feedback import *  # noqa: F403
