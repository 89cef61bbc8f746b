"""
export or generator → channel set → mixture → bank      rules/banks.smk
bank → pilots, codebooks → chunks of setups → tables    rules/evaluation.smk
tables → figures → report                               rules/presentation.smk

The config is config/default.yaml, overridden by --configfile and --config; see docs/config.md.
"""

from pipeline.planning import resources as cost
from pipeline.planning.commands import job, per_job
from pipeline.planning.startup import plan_study, repeat_errors, start_run
from pipeline.planning.terminal import Terminal
from pipeline.results.csv_files import COLUMNS

plan = plan_study(workflow, config)
terminal = Terminal(workflow, plan)
RESULTS = plan.results
SCENARIO = f"{RESULTS}/{{scenario}}"
LOGS = f"{RESULTS}/logs/{{scenario}}"


wildcard_constraints:
    scenario=plan.having("file", "generator", "covariances"),


include: "rules/job.smk"
include: "rules/banks.smk"
include: "rules/evaluation.smk"
include: "rules/presentation.smk"


rule banks:
    input:
        plan.each_scenario("bank.h5", "bank.mat"),
        plan.stamps("channels", "mixture"),


rule tables:
    input:
        rules.banks.input,
        plan.each_scenario(*(f"{table}.csv" for table in COLUMNS), "provenance.json"),
        plan.each_scenario(".tables_checked"),
        plan.stamps("tables"),
        rules.compile_kernels.output,


rule all:
    default_target: True
    input:
        rules.tables.input,
        presentation_targets,


onstart:
    start_run(workflow, terminal)


onsuccess:
    terminal.succeed()


onerror:
    terminal.stop()
    repeat_errors(plan)
