"""The released name of `downlink.random_streams`."""

from downlink.random_streams import *  # noqa: F403
