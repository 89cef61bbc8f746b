"""From a bank to the tables."""

LESSON = f"{SCENARIO}/learned/{{series}}"


wildcard_constraints:
    series="[^/]+",
    first=r"\d+",
    stop=r"\d+",


# A head start while the banks are fitted. It is no input of `evaluate`, whose jobs take the cache's
# lock and compile what they miss: a new marker would rerun them all, and marking it `ancient` makes
# Snakemake overlook every other change whenever this rule runs.
use rule run_job as compile_kernels with:
    output:
        marker=f"{RESULTS}/.kernels_compiled",
    log:
        f"{RESULTS}/logs/compile_kernels.log",
    priority: 1
    resources:
        **cost.needs(plan, cost.compiling),
    params:
        **job("kernels:compile_kernels", plan.built_in_precoders()),


use rule run_job as extract_held_out with:
    input:
        channels=CHANNELS,
    output:
        held_out=f"{SCENARIO}/held_out.h5",
    log:
        f"{LOGS}/extract_held_out.log",
    resources:
        **cost.needs(plan, cost.holding_channels),
    params:
        **job("channels:extract_held_out"),


use rule run_job as design_pilots with:
    input:
        unpack(plan.link_files),
        bank=BANK,
    output:
        matrix=f"{LESSON}/pilots.h5",
    log:
        f"{LOGS}/design_pilots/{{series}}.log",
    priority: 1
    resources:
        **cost.needs(plan, cost.learning),
    params:
        **job("learning:design_pilots", plan.link_settings),


use rule run_job as learn_feedback with:
    input:
        unpack(plan.link_files),
        bank=BANK,
    output:
        codec=f"{LESSON}/codec.h5",
        calibration=f"{LESSON}/calibration.h5",
    log:
        f"{LOGS}/learn_feedback/{{series}}.log",
    priority: 1
    resources:
        **cost.needs(plan, cost.learning),
    params:
        **job("learning:learn_feedback", plan.link_settings),


use rule run_job as evaluate with:
    input:
        unpack(per_job(plan.link_files)),
        bank=BANK,
    output:
        chunk=f"{SCENARIO}/chunks/{{series}}/{{first}}-{{stop}}.h5",
    log:
        f"{LOGS}/evaluate/{{series}}/{{first}}-{{stop}}.log",
    priority: cost.slow_first(plan)
    resources:
        **cost.needs(plan, cost.evaluating),
    params:
        **job("evaluation:evaluate", per_job(plan.link_settings)),


use rule run_job as tabulate with:
    input:
        lambda w: plan.stamp(w.scenario, "tables"),
        bank=BANK,
        chunks=lambda w: plan.chunks(w.scenario),
    output:
        **{table: f"{SCENARIO}/{table}.csv" for table in COLUMNS},
        provenance=f"{SCENARIO}/provenance.json",
    log:
        f"{LOGS}/tabulate.log",
    resources:
        **cost.needs(plan, cost.tabulating),
    params:
        **job("tabulation:tabulate", lambda w: plan.settings(w.scenario, "tables")),


use rule run_job as check_tables with:
    input:
        rules.tabulate.output.provenance,
        tables=[rules.tabulate.output[table] for table in COLUMNS],
    output:
        marker=f"{SCENARIO}/.tables_checked",
    log:
        f"{LOGS}/check_tables.log",
    localrule: True
    params:
        **job("checksums:check_tables"),
