"""
export or generator → channel set → mixture → bank      rules/banks.smk
bank → pilots, codebooks → chunks of setups → tables    rules/evaluation.smk
tables → figures → report                               rules/presentation.smk

Each rule calls the Python function in pipeline/jobs that its `shell` line names, with the rule's
named inputs and outputs as arguments. `params.call` hands that call to a server which has the
libraries loaded already, because `script:` would load Snakemake again for each job. The files and
settings of the jobs that `fddp.evaluate` runs too are declared in pipeline/graph.py.

The config is config/default.yaml, overridden by --configfile and --config; see docs/config.md.
"""

from pipeline import graph
from pipeline.planning import resources
from pipeline.results.csv_files import COLUMNS
from pipeline.runners.snakemake.rules import Directives
from pipeline.runners.snakemake.startup import plan_study, repeat_errors, start_run
from pipeline.runners.snakemake.terminal import Terminal

plan = plan_study(workflow, config)
terminal = Terminal(workflow, plan)
directives = Directives(plan)
RESULTS = plan.results
SCENARIO = f"{RESULTS}/{{scenario}}"
PROVENANCE = f"{SCENARIO}/provenance.json"
LOGS = f"{RESULTS}/logs/{{scenario}}"


wildcard_constraints:
    scenario=plan.having("file", "generator", "covariances"),


include: "rules/banks.smk"
include: "rules/evaluation.smk"
include: "rules/presentation.smk"
include: "rules/released.smk"


rule banks:
    """Target: each scenario's bank."""
    input:
        plan.each_scenario("bank.h5", "bank.mat"),
        plan.stamps("channels", "mixture"),


rule tables:
    """Target: each scenario's bank and CSV tables."""
    input:
        rules.banks.input,
        plan.each_scenario(*(f"{table}.csv" for table in COLUMNS), "provenance.json"),
        plan.each_scenario("paired_differences.csv", ".tables_checked"),
        plan.stamps("tables"),
        rules.compile_kernels.output,


rule all:
    """Target: the tables, the figures and the report."""
    default_target: True
    input:
        rules.tables.input,
        presentation.targets(),


onstart:
    start_run(workflow, terminal)


onsuccess:
    terminal.succeed()


onerror:
    terminal.stop()
    repeat_errors(plan)
