"""From a scenario's source to its bank. These rules go first, because evaluations wait for them."""


rule stamp_settings:
    """Note a stage's settings in a file whose name changes with them, so that the stage reruns."""
    output: stamp=f"{SCENARIO}/settings/{{stage,channels|mixture|tables}}-{{digest}}.json"
    log: f"{LOGS}/stamp_{{stage}}-{{digest}}.log"
    params: **directives.params(lambda w: plan.settings(w.scenario, w.stage))
    priority: 1
    localrule: True
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.stamps:stamp_settings {log:q} {params.settings:q}"


rule import_channels:
    """Read, normalise and split the exported channels: the user's files → channels.h5."""
    input: unpack(directives.input(graph.import_channels))
    output: **directives.output(graph.import_channels)
    log: f"{LOGS}/import_channels.log"
    params: **directives.params(graph.import_channels)
    resources: **directives.resources(graph.import_channels)
    priority: 1
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.channels:import_channels {log:q} {params.settings:q}"


rule generate_channels:
    """Draw, normalise and split synthetic channels → channels.h5."""
    input: unpack(directives.input(graph.generate_channels))
    output: **directives.output(graph.generate_channels)
    log: f"{LOGS}/generate_channels.log"
    params: **directives.params(graph.generate_channels)
    resources: **directives.resources(graph.generate_channels)
    priority: 1
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.channels:generate_channels {log:q} {params.settings:q}"


rule fit_mixture:
    """Fit a Gaussian mixture to the training channels: channels.h5 → mixture.h5."""
    input: unpack(directives.input(graph.fit_mixture))
    output: **directives.output(graph.fit_mixture)
    log: f"{LOGS}/fit_mixture.log"
    params: **directives.params(graph.fit_mixture)
    resources: **directives.resources(graph.fit_mixture)
    priority: 1
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.fitting:fit_mixture {log:q} {params.settings:q}"


rule extract_bank:
    """Keep the mixture's covariances and weights: mixture.h5 → bank.h5."""
    input: unpack(directives.input(graph.extract_bank))
    output: **directives.output(graph.extract_bank)
    log: f"{LOGS}/extract_bank.log"
    params: **directives.params(graph.extract_bank)
    resources: **directives.resources(graph.extract_bank)
    priority: 1
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.banks:extract_bank {log:q} {params.settings:q}"


rule import_covariances:
    """Take given covariances as the bank: the user's file → bank.h5."""
    input: unpack(directives.input(graph.import_covariances))
    output: **directives.output(graph.import_covariances)
    log: f"{LOGS}/import_covariances.log"
    params: **directives.params(graph.import_covariances)
    resources: **directives.resources(graph.import_covariances)
    priority: 1
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.banks:import_covariances {log:q} {params.settings:q}"


rule export_bank:
    """Write the bank for MATLAB."""
    input: bank=f"{SCENARIO}/bank.h5"
    output: mat=f"{SCENARIO}/bank.mat"
    log: f"{LOGS}/export_bank.log"
    params: **directives.params()
    resources: **directives.resources()
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.banks:export_bank {log:q} {params.settings:q}"
