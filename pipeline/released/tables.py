"""The released path of `pipeline.results.csv_files`."""

from pipeline.results.csv_files import *  # noqa: F403
