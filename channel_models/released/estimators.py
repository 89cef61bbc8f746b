"""The released name of `channel_models.estimation.lmmse` and `.mixture`."""

from channel_models.estimation.lmmse import *  # noqa: F403
from channel_models.estimation.mixture import *  # noqa: F403
