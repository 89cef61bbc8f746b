"""From a scenario's source to its bank. These rules go first, because evaluations wait for them."""

CHANNELS = f"{SCENARIO}/channels.h5"
BANK = f"{SCENARIO}/bank.h5"


use rule run_job as stamp_settings with:
    output:
        stamp=f"{SCENARIO}/settings/{{stage}}-{{digest}}.json",
    log:
        f"{LOGS}/stamp_{{stage}}-{{digest}}.log",
    wildcard_constraints:
        stage="channels|mixture|tables",
    localrule: True
    priority: 1
    params:
        **job("stamps:stamp_settings", lambda w: plan.settings(w.scenario, w.stage)),


use rule run_job as import_channels with:
    input:
        lambda w: plan.stamp(w.scenario, "channels"),
        exports=lambda w: plan.scenarios[w.scenario].file,
    output:
        channels=CHANNELS,
    log:
        f"{LOGS}/import_channels.log",
    wildcard_constraints:
        scenario=plan.having("file"),
    priority: 1
    resources:
        **cost.needs(plan, cost.reading),
    params:
        **job("channels:import_channels", lambda w: plan.settings(w.scenario, "channels")),


use rule run_job as generate_channels with:
    input:
        lambda w: plan.stamp(w.scenario, "channels"),
    output:
        channels=CHANNELS,
    log:
        f"{LOGS}/generate_channels.log",
    wildcard_constraints:
        scenario=plan.having("generator"),
    priority: 1
    resources:
        **cost.needs(plan, cost.holding_channels),
    params:
        **job("channels:generate_channels", lambda w: plan.settings(w.scenario, "channels")),


use rule run_job as fit_mixture with:
    input:
        lambda w: plan.stamp(w.scenario, "mixture"),
        channels=CHANNELS,
    output:
        mixture=f"{SCENARIO}/mixture.h5",
    log:
        f"{LOGS}/fit_mixture.log",
    priority: 1
    resources:
        **cost.needs(plan, cost.fitting),
    params:
        **job("fitting:fit_mixture", lambda w: plan.settings(w.scenario, "mixture")),


use rule run_job as extract_bank with:
    input:
        mixture=rules.fit_mixture.output.mixture,
    output:
        bank=BANK,
    log:
        f"{LOGS}/extract_bank.log",
    wildcard_constraints:
        scenario=plan.having("file", "generator"),
    priority: 1
    params:
        **job("banks:extract_bank"),


use rule run_job as import_covariances with:
    input:
        lambda w: plan.stamp(w.scenario, "channels"),
        covariances=lambda w: plan.scenarios[w.scenario].covariances,
    output:
        bank=BANK,
    log:
        f"{LOGS}/import_covariances.log",
    wildcard_constraints:
        scenario=plan.having("covariances"),
    priority: 1
    resources:
        **cost.needs(plan, cost.reading),
    params:
        **job("banks:import_covariances", lambda w: plan.settings(w.scenario, "channels")),


use rule run_job as export_bank with:
    input:
        bank=BANK,
    output:
        mat=f"{SCENARIO}/bank.mat",
    log:
        f"{LOGS}/export_bank.log",
    params:
        **job("banks:export_bank"),
