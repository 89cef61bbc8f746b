"""The released path of `pipeline.runners.snakemake.locks`."""

from pipeline.runners.snakemake.locks import *  # noqa: F403
