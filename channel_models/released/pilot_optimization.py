"""The released path of `channel_models.pilots.for_users`."""

from channel_models.pilots.for_users import *  # noqa: F403
