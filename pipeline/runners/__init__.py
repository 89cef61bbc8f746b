"""The two ways to run the jobs of `pipeline.graph`: by Snakemake, or in a Python call."""
