"""From the tables to the comparisons, the figures and the report."""

from pipeline.planning.presentation import Presentation
from pipeline.reproduction import PAPER_TABLES

presentation = Presentation(plan)


rule compare_precoders:
    """Tabulate the paired difference between each two precoders."""
    input: provenance=PROVENANCE
    output: differences=f"{SCENARIO}/paired_differences.csv"
    log: f"{LOGS}/compare_precoders.log"
    params: **directives.params()
    resources: **directives.resources(resources.tabulating)
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.comparisons:compare_precoders {log:q} {params.settings:q}"


rule compare_with_paper:
    """Set a scenario's rates beside the paper's curves and claims."""
    input: provenance=PROVENANCE
    output: **{table: f"{SCENARIO}/{table}.csv" for table in PAPER_TABLES}
    log: f"{LOGS}/compare_with_paper.log"
    params: **directives.params()
    resources: **directives.resources(resources.tabulating)
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.comparisons:compare_with_paper {log:q} {params.settings:q}"


rule summarise_published:
    """Rank the scenarios by how close they come to the paper."""
    input: provenances=presentation.published_files("provenance.json")
    output: summary=presentation.summary, stamp=presentation.summary_stamp
    log: f"{RESULTS}/logs/summarise_published.log"
    params: **directives.params(presentation.summary_settings)
    localrule: True
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.comparisons:summarise_published {log:q} {params.settings:q}"


rule stamp_figures:
    """Note the look of the figures, so that a change redraws them."""
    output: stamp=f"{SCENARIO}/settings/figures-{{digest}}.json"
    log: f"{LOGS}/stamp_figures-{{digest}}.log"
    params: **directives.params(lambda w: presentation.figure_settings(w.scenario))
    localrule: True
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.stamps:stamp_figures {log:q} {params.settings:q}"


rule draw_figures:
    """Draw a scenario's figures as PDF, PNG and pgfplots tables."""
    input:
        lambda w: presentation.figure_stamp(w.scenario),
        provenance=PROVENANCE,
        bank=f"{SCENARIO}/bank.h5",
    output: figures=directory(f"{SCENARIO}/figures")
    log: f"{LOGS}/draw_figures.log"
    params: **directives.params(lambda w: presentation.figure_settings(w.scenario))
    resources: **directives.resources(resources.tabulating)
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.drawing:draw_figures {log:q} {params.settings:q}"


rule compare_scenarios:
    """Draw the figures that set the scenarios against each other."""
    input: provenances=plan.each_scenario("provenance.json")
    output: figures=directory(presentation.comparison), stamp=presentation.comparison_stamp
    log: f"{RESULTS}/logs/compare_scenarios.log"
    params: **directives.params(lambda w: presentation.comparison_settings)
    resources: **directives.resources()
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.drawing:compare_scenarios {log:q} {params.settings:q}"


rule write_report:
    """Write report.html, and the headline that ends a run."""
    input:
        provenances=plan.each_scenario("provenance.json"),
        figures=plan.each_scenario("figures"),
        comparison=presentation.comparisons,
    output:
        page=presentation.report,
        headline=f"{RESULTS}/headline.txt",
        stamp=presentation.report_stamp,
    log: f"{RESULTS}/logs/write_report.log"
    params: **directives.params(lambda w: presentation.report_settings)
    localrule: True
    conda: "environment.yaml"
    shell: "{params.call} pipeline.jobs.reporting:write_report {log:q} {params.settings:q}"


rule reproduction:
    """Target: the comparisons with the paper, for the scenarios that are `published`."""
    input:
        presentation.reproduction_targets(),
        plan.stamps("channels", "mixture", "tables"),
        rules.compile_kernels.output,
