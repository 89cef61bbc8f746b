"""All that the Snakefile calls: the plan, resources, commands and start-up."""
