"""The released name of `downlink.stages.users`."""

from downlink.stages.users import *  # noqa: F403
