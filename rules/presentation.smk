"""From the tables to the comparisons, the figures and the report."""

from pipeline.planning.presentation import Presentation
from pipeline.reproduction import PAPER_TABLES

presentation = Presentation(plan)
presentation_targets = presentation.targets()


use rule run_job as compare_precoders with:
    input:
        provenance=rules.tabulate.output.provenance,
    output:
        differences=f"{SCENARIO}/paired_differences.csv",
    log:
        f"{LOGS}/compare_precoders.log",
    resources:
        **cost.needs(plan, cost.tabulating),
    params:
        **job("comparisons:compare_precoders"),


use rule run_job as compare_with_paper with:
    input:
        provenance=rules.tabulate.output.provenance,
    output:
        **{table: f"{SCENARIO}/{table}.csv" for table in PAPER_TABLES},
    log:
        f"{LOGS}/compare_with_paper.log",
    resources:
        **cost.needs(plan, cost.tabulating),
    params:
        **job("comparisons:compare_with_paper"),


use rule run_job as summarise_published with:
    input:
        provenances=presentation.published_files("provenance.json"),
    output:
        summary=presentation.summary,
        stamp=presentation.summary_stamp,
    log:
        f"{RESULTS}/logs/summarise_published.log",
    localrule: True
    params:
        **job("comparisons:summarise_published", presentation.summary_settings),


use rule run_job as stamp_figures with:
    output:
        stamp=f"{SCENARIO}/settings/figures-{{digest}}.json",
    log:
        f"{LOGS}/stamp_figures-{{digest}}.log",
    localrule: True
    params:
        **job("stamps:stamp_figures", lambda w: presentation.figure_settings(w.scenario)),


use rule run_job as draw_figures with:
    input:
        lambda w: presentation.figure_stamp(w.scenario),
        provenance=rules.tabulate.output.provenance,
        bank=BANK,
    output:
        figures=directory(f"{SCENARIO}/figures"),
    log:
        f"{LOGS}/draw_figures.log",
    resources:
        **cost.needs(plan, cost.tabulating),
    params:
        **job("drawing:draw_figures", lambda w: presentation.figure_settings(w.scenario)),


use rule run_job as compare_scenarios with:
    input:
        provenances=plan.each_scenario("provenance.json"),
    output:
        figures=directory(presentation.comparison),
        stamp=presentation.comparison_stamp,
    log:
        f"{RESULTS}/logs/compare_scenarios.log",
    params:
        **job("drawing:compare_scenarios", lambda w: presentation.comparison_settings),


use rule run_job as write_report with:
    input:
        provenances=plan.each_scenario("provenance.json"),
        figures=plan.each_scenario("figures"),
        comparison=presentation.comparisons,
    output:
        page=presentation.report,
        headline=f"{RESULTS}/headline.txt",
        stamp=presentation.report_stamp,
    log:
        f"{RESULTS}/logs/write_report.log",
    localrule: True
    params:
        **job("reporting:write_report", lambda w: presentation.report_settings),


rule reproduction:
    input:
        presentation.reproduction_targets(),
        plan.stamps("channels", "mixture", "tables"),
        rules.compile_kernels.output,
