"""From a bank to the tables. A series is one curve over the power."""


wildcard_constraints:
    series="[^/]+",
    first=r"\d+",
    stop=r"\d+",


# This is no input of `evaluate`, whose jobs take the cache's lock and compile what they miss. A new
# marker would rerun them all, and marking it `ancient` makes Snakemake overlook every other change
# whenever this rule runs.
rule compile_kernels:
    """Compile the study's precoders while the banks are fitted."""
    output: marker=f"{RESULTS}/.kernels_compiled"
    log: f"{RESULTS}/logs/compile_kernels.log"
    params: **directives.params(plan.built_in_precoders())
    resources: **directives.resources(resources.compiling)
    priority: 2
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.kernels:compile_kernels {log:q} {params.settings:q}"


rule extract_held_out:
    """Copy the channels that rates are measured on: channels.h5 → held_out.h5."""
    input: unpack(directives.input(graph.extract_held_out))
    output: **directives.output(graph.extract_held_out)
    log: f"{LOGS}/extract_held_out.log"
    params: **directives.params(graph.extract_held_out)
    resources: **directives.resources(graph.extract_held_out)
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.channels:extract_held_out {log:q} {params.settings:q}"


rule design_pilots:
    """Learn a pilot matrix for one power: bank.h5, channels.h5 → learned/*/pilots.h5."""
    input: unpack(directives.input(graph.design_pilots))
    output: **directives.output(graph.design_pilots)
    log: f"{LOGS}/design_pilots/{{series}}.log"
    params: **directives.params(graph.design_pilots)
    resources: **directives.resources(graph.design_pilots)
    priority: 1
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.learning:design_pilots {log:q} {params.settings:q}"


rule learn_feedback:
    """Learn a feedback codec for one power: bank.h5, channels.h5 → learned/*/codec.h5."""
    input: unpack(directives.input(graph.learn_feedback))
    output: **directives.output(graph.learn_feedback)
    log: f"{LOGS}/learn_feedback/{{series}}.log"
    params: **directives.params(graph.learn_feedback)
    resources: **directives.resources(graph.learn_feedback)
    priority: 1
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.learning:learn_feedback {log:q} {params.settings:q}"


rule evaluate:
    """Simulate one series on a range of setups: bank.h5, held_out.h5, learned/ → chunks/."""
    input: unpack(directives.input(graph.evaluate))
    output: **directives.output(graph.evaluate)
    log: f"{LOGS}/evaluate/{{series}}/{{first}}-{{stop}}.log"
    params: **directives.params(graph.evaluate)
    resources: **directives.resources(graph.evaluate)
    priority: directives.priority()
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.evaluation:evaluate {log:q} {params.settings:q}"


rule tabulate:
    """Gather a scenario's chunks: chunks/ → sum_rates.csv and the other tables."""
    input: unpack(directives.input(graph.tabulate))
    output: **directives.output(graph.tabulate)
    log: f"{LOGS}/tabulate.log"
    params: **directives.params(graph.tabulate)
    resources: **directives.resources(graph.tabulate)
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.tabulation:tabulate {log:q} {params.settings:q}"


rule check_tables:
    """Refuse a table that was truncated or edited after it was written."""
    input:
        PROVENANCE,
        tables=[f"{SCENARIO}/{table}.csv" for table in COLUMNS],
    output: marker=f"{SCENARIO}/.tables_checked"
    log: f"{LOGS}/check_tables.log"
    params: **directives.params()
    localrule: True
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.checksums:check_tables {log:q} {params.settings:q}"
