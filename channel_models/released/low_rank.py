"""The released name of `channel_models.covariance`."""

from channel_models.covariance import *  # noqa: F403
