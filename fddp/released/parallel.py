"""The released path of `pipeline.runners.pool`."""

from pipeline.runners.pool import *  # noqa: F403
