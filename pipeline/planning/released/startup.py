"""The released path of `pipeline.runners.snakemake.startup`."""

from pipeline.runners.snakemake.startup import *  # noqa: F403
