"""The released path of `pipeline.runners.snakemake.slurm`."""

from pipeline.runners.snakemake.slurm import *  # noqa: F403
