"""Mend the ways in which a run on Slurm would wait for ever, or fail without the cause."""

import re
import subprocess
import sys
import threading
import time
from typing import Any

from pipeline.planning.commands import error_line
from pipeline.runners.snakemake.internals import convenience
from pipeline.runners.snakemake.terminal import end_with

PROFILE = "profiles/slurm/config.yaml"
# The first of these words in Slurm's message decides.
REMEDIES = {
    "account": f"Set slurm_account and slurm_partition under default-resources in {PROFILE}; "
    "`sshare -U` lists your accounts and `sinfo -s` the partitions.",
    "MaxWall|MinutesPerJob": f"Lower the numbers under group-components in {PROFILE}, so that "
    "jobs are shorter, or set slurm-qos there.",
    "(QOS|Assoc)Max": f"Lower `--cores`, which a job's memory follows too, or set slurm-qos in "
    f"{PROFILE}.",
    "qos": f"Ask for less (`--jobs`, `--cores`), or set slurm-qos in {PROFILE}.",
    "time ?limit": "Choose a partition with a longer limit (`sinfo -s`), or lower the numbers "
    f"under group-components in {PROFILE}.",
    "node ?(configuration|limit)|PartitionConfig|MaxMem|BadConstraints|memory|cpu|processors": (
        "No node is that large: lower `--cores`, or choose another slurm_partition "
        "(`sinfo -o '%P %c %m'` gives cores and megabytes)."
    ),
    "partition": f"Set slurm_partition under default-resources in {PROFILE}; see `sinfo -s`.",
    "": f"Check that `sbatch --wrap true` works here, and add what it needs to {PROFILE}.",
}
# The plugin asks for the jobs' states at least every three minutes.
LEAST_JOB_AGE_SECONDS = 200
QUEUE_CHECK_SECONDS = 25
# Of Slurm's job reason codes, those that waiting cannot mend. A limit for each job or node is one.
# Limits for a user, an account or a group pass as other jobs end, and PartitionNodeLimit may only
# mean that nodes are down for now.
NEVER_STARTS = "|".join(
    (
        r"Invalid(?:Account|QOS)|(?:Account|QOS)NotAllowed|Job's (?:account|QOS) not .*",
        r"Partition(?:TimeLimit|Config)|BadConstraints|MaxMemPerLimit|ReservationDeleted",
        r"(?:QOS|Assoc)Max\w+Per(?:Job|Node)(?:Limit)?|QOSMin\w+|DependencyNeverSatisfied",
    )
)


def watch_slurm(workflow: Any) -> None:
    """Watch a run on Slurm from its start. Other executors are left alone."""
    executor = workflow.scheduler._executor
    if type(executor).__module__ == "snakemake_executor_plugin_slurm":
        with convenience("support for a cluster that has no accounting"):
            _do_without_accounting(workflow.executor_settings)
        _end_on_rejection(executor)


def explain_rejection(message: str) -> str:
    """Return Slurm's own words out of the plugin's message, with the remedy.

    Examples
    --------
    >>> explain_rejection("invalid partition specified: x")
    'Slurm rejected a job: invalid partition specified: x. Set slurm_partition ...'
    """
    words = re.split(r"\s*sbatch call:|For further error details", message)[0]
    words = re.sub(r"^.*?(message was|exception:) ", "", words).strip("'. \n")
    remedy = next(text for key, text in REMEDIES.items() if re.search(key, words, re.IGNORECASE))
    return f"Slurm rejected a job: {words}. {remedy}"


def _do_without_accounting(settings: Any) -> None:
    """Ask `squeue` if `sacct` fails. The plugin would take that failure for "not yet"."""
    from snakemake_executor_plugin_slurm.job_status_query import get_min_job_age

    try:
        subprocess.run(["sacct", "--starttime", "now"], capture_output=True, check=True, timeout=20)
        return
    except (OSError, subprocess.SubprocessError):
        settings.status_command = "squeue"
    age = get_min_job_age()
    if age is not None and age < max(
        LEAST_JOB_AGE_SECONDS, 3 * settings.init_seconds_before_status_checks
    ):
        sys.exit(
            error_line(
                f"This cluster has no working accounting, and MinJobAge is {age}, so Snakemake "
                "cannot learn how a job ended. Ask for Slurm's default of 300, or run "
                "`snakemake --cores all` inside one allocation."
            )
        )


def _end_on_rejection(executor: Any) -> None:
    """End the run with Slurm's reason for rejecting a job. Snakemake would drop it, and retry."""
    from snakemake_interface_common.exceptions import WorkflowError

    report, rejections = executor.report_job_error, list[Any]()

    def reject(job: Any, message: str) -> None:
        if not rejections:
            end_with(error_line(explain_rejection(message)))
        rejections.append(job)
        executor.workflow.scheduler.error_callback(job)

    def report_job_error(job_info: Any, msg: str | None = None, **details: Any) -> None:
        if job_info.external_jobid is not None:
            report(job_info, msg, **details)
        else:
            reject(job_info.job, msg or "")

    def handle_job_error(job: Any, usual: Any = executor.handle_job_error) -> None:
        """The scheduler calls this, and answers an exception by cancelling the other jobs."""
        usual(job)
        if rejections:
            # Shutting down would wait for the polling thread, which sleeps for up to three minutes.
            executor.wait_thread = threading.Thread()
            executor.wait_thread.start()
            raise WorkflowError("Slurm rejected a job, so the others are cancelled.")

    @convenience("the watch on Slurm's queue")
    def watch_queue() -> None:
        """Unless its limits are enforced, Slurm accepts such jobs and lets them wait for ever."""
        command = ["squeue", "--noheader", "--format", "%i %r", "--name", executor.run_uuid]
        while not rejections:
            time.sleep(QUEUE_CHECK_SECONDS)
            queue = subprocess.run(command, capture_output=True, text=True).stdout
            stuck = dict(re.findall(rf"(?m)^(\S+) ({NEVER_STARTS})$", queue))
            for info in list(executor.active_jobs):
                if reason := stuck.get(info.external_jobid):
                    reject(info.job, f"it would wait for ever, for the reason {reason}")
                    return

    threading.Thread(target=watch_queue, daemon=True).start()
    executor.report_job_error, executor.handle_job_error = report_job_error, handle_job_error
