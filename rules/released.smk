"""What users' own rules may build on since an earlier release: `use rule run_job as ... with:`."""

from pipeline.locations import HOME
from pipeline.planning import resources as cost
from pipeline.planning.commands import job, per_job

CHANNELS, BANK, LESSON = (f"{SCENARIO}/{n}" for n in ("channels.h5", "bank.h5", "learned/{series}"))
presentation_targets = presentation.targets()


rule run_job:
    """A base for rules that call a function of pipeline/jobs, with `params: **job(...)`."""
    log: f"{RESULTS}/logs/run_job.log"
    resources: **directives.resources()
    conda: f"{HOME}/rules/environment.yaml"  # a rule that inherits it may be in any folder
    shell: "{params.job} {log:q} {params.settings:q}"
