"""The released path of `channel_models.pilots.for_bank`."""

from channel_models.pilots.for_bank import *  # noqa: F403
