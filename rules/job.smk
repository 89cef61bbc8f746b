"""What all rules share. Each adds its files, and names its function in pipeline/jobs."""


rule run_job:
    log:
        f"{RESULTS}/logs/run_job.log",
    conda:
        "environment.yaml"
    resources:
        **cost.needs(plan),
    shell:
        "{params.job} {log:q} {params.settings:q}"
