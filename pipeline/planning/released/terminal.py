"""The released path of `pipeline.runners.snakemake.terminal`."""

from pipeline.runners.snakemake.terminal import *  # noqa: F403
