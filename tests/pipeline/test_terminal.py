"""What a run shows, and how its jobs start."""

import os
import pty
import re
import signal
import subprocess
from contextlib import suppress

import psutil
import pytest

from pipeline.runners.snakemake.slurm import NEVER_STARTS, explain_rejection
from pipeline.runners.snakemake.terminal import Progress
from tests.processes import arguments_of, running_until, wait_until

OWN = """
import os, sys, time
from pathlib import Path
import numpy as np
from precoders import mmse

with open("draws.txt", "a") as file:
    print(np.random.rand(), os.getppid(), file=file)

def own(estimates, error_cov, power):
    if not hasattr(own, "has_warned"):
        own.has_warned = print("Warning: mind the gap", file=sys.stderr)
        time.sleep(1)
    if Path("stall").exists():
        Path("stall").write_text(str(os.getpid()))
        time.sleep(60)
    return mmse(estimates, error_cov, power)
"""
WITH_OWN = {"own_precoders": {"own": "own.py:own"}, "precoders": "own", "setups_per_job": 2}


def test_a_log_file_gets_few_lines_and_ends_with_the_result(finished):
    lines = finished.run().splitlines()
    headline = (finished.path / "results" / "headline.txt").read_text(encoding="utf-8").splitlines()
    ending = [*headline, f"Report: {finished.path / 'results' / 'report.html'}"]
    assert len(lines) <= 20 and lines[-len(ending) :] == ending
    again = finished.run()
    assert "Nothing to be done" in again and again.splitlines()[-len(ending) :] == ending
    (finished.path / "results" / "small" / ".tables_checked").unlink()
    assert "rule check_tables:" in finished.run("-p")


def test_a_terminal_gets_one_bar_and_the_warnings(finished):
    (finished.path / "own.py").write_text(OWN)
    screen, keyboard = pty.openpty()
    command = finished.command("tables", **WITH_OWN)
    with subprocess.Popen(command, cwd=finished.path, stdout=keyboard, stderr=keyboard) as run:
        os.close(keyboard)
        shown = b""
        with suppress(OSError):
            while more := os.read(screen, 4096):
                shown += more
    assert run.returncode == 0
    assert re.search(rb"\[#*\.*\] +\d+%  \d+ of \d+ jobs, about \d+ s left", shown)
    left_on_screen = [
        re.split("\r(?:\x1b\\[K)?", line)[-1] for line in shown.decode().split("\r\n")
    ]
    assert left_on_screen.count("Warning: mind the gap") == 2
    assert not any("%" in line for line in left_on_screen)

    # The two jobs were forked from one server, and still share no random state.
    *_, first, second = map(str.split, (finished.path / "draws.txt").read_text().splitlines())
    assert first[0] != second[0] and first[1] == second[1]


def launches_an_evaluation(process):
    return any(word.startswith("pipeline.jobs.evaluation:") for word in arguments_of(process))


@pytest.mark.parametrize("victim", ["everyone by Ctrl-C", "the job's launcher"])
def test_no_job_outlives_its_run(finished, victim):
    (finished.path / "own.py").write_text(OWN)
    stall = finished.path / "stall"
    stall.touch()
    command = finished.command("tables", **WITH_OWN | {"setups_per_job": 4})
    with running_until(stall.read_text, command, cwd=finished.path) as run:
        family = psutil.Process(run.pid).children(recursive=True)
        assert int(stall.read_text()) in [process.pid for process in family]
        if victim == "everyone by Ctrl-C":
            os.killpg(run.pid, signal.SIGINT)
        else:
            (launcher,) = filter(launches_an_evaluation, family)
            launcher.kill()
        assert run.wait(30) != 0
        wait_until(lambda: not any(map(arguments_of, family)), seconds=3)


def test_the_time_left_follows_the_costs_and_the_cores():
    progress = Progress({1: 10.0, 2: 10.0, 3: 20.0}, cores=1)
    progress.start(1)
    progress.start(2)
    progress.advance(10)
    assert str(progress) == " 25%  0 of 3 jobs, about 30 s left"
    progress.advance(110)  # far slower than expected, yet not done
    assert progress.share == 0.45
    progress.finish(1)
    progress.finish(2)
    assert str(progress) == " 50%  2 of 3 jobs, about 2 min left"


def test_an_account_that_the_plugin_refuses_gets_the_remedy():
    """Only a cluster with accounting does that; .ci/slurm covers what `sbatch` rejects."""
    words = "The given account x appears to be invalid. Available accounts:\nphysics"
    explained = explain_rejection(f"Job submission failed with exception: {words}")
    assert explained.startswith(f"Slurm rejected a job: {words}. Set slurm_account")


HOPELESS = {
    "group-components": "QOSMaxWallDurationPerJobLimit AssocMaxWallDurationPerJobLimit "
    "QOSMaxCpuMinutesPerJobLimit PartitionTimeLimit",
    "--cores": "QOSMaxCpuPerJobLimit AssocMaxCpuPerJobLimit QOSMaxMemoryPerJob AssocMaxMemPerJob "
    "QOSMaxMemoryPerNode MaxMemPerLimit PartitionConfig BadConstraints",
    "slurm_account": "InvalidAccount AccountNotAllowed",
    "slurm-qos": "InvalidQOS QOSNotAllowed QOSMinCpuNotSatisfied",
}
PASSING = (
    "PartitionNodeLimit PartitionDown Resources Priority Dependency None ReqNodeNotAvail "
    "QOSMaxJobsPerUserLimit QOSMaxCpuPerUserLimit QOSMaxSubmitJobPerUserLimit AssocMaxJobsLimit "
    "AssocMaxSubmitJobLimit AssocGrpCpuLimit QOSGrpMemLimit MaxCpuPerAccount JobHeldUser"
)


def test_only_a_reason_that_waiting_cannot_mend_ends_the_run():
    assert not [reason for reason in PASSING.split() if re.fullmatch(NEVER_STARTS, reason)]
    assert re.fullmatch(NEVER_STARTS, "Job's account not known, so it can't use this partition")
    for remedy, reasons in HOPELESS.items():
        for reason in reasons.split():
            assert re.fullmatch(NEVER_STARTS, reason) and remedy in explain_rejection(reason), (
                reason
            )
