"""What the Snakefile calls. Every use of Snakemake's internals is in this folder."""
