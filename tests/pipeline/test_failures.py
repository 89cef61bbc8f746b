"""After any mishap, running again gives the undisturbed results or names the damaged file."""

import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest

from tests.processes import running_until


def last_line(output):
    lines = [line for line in output.splitlines() if line.startswith("Error: ")]
    assert "Traceback" not in output
    return lines[-1]


def test_a_bad_config_gets_one_line_and_no_job(fresh):
    output = fresh.run(precoders=["awamsee"], fails=True)
    assert output.splitlines()[-1].endswith("'awamsee' is unknown. Did you mean 'awamse'?")
    assert "Traceback" not in output and not (fresh.path / "results").exists()


def test_a_repeated_key_is_refused_though_snakemake_accepts_it(fresh):
    command = fresh.command()
    with (fresh.path / "study.yaml").open("a") as file:
        file.write("setups: 9\n")
    assert "the key 'setups' appears twice" in last_line(fresh.call(command, fails=True))


def test_a_study_in_utf16_can_be_passed_by_name(finished):
    command = finished.command("tables")[:-2] + ["--config", "study=study.yaml"]
    config = finished.path / "study.yaml"
    config.write_text(config.read_text(encoding="utf-8"), encoding="utf-16", newline="\r\n")
    assert "Nothing to be done" in finished.call(command)


def test_bad_input_that_a_job_finds_ends_the_output_and_the_remedy_works(fresh):
    (export,) = fresh.path.glob("my channels/*")
    channels = np.load(export)
    channels[5, 2] = np.nan
    np.save(export, channels)
    output = fresh.run("banks", fails=True)
    assert export.name in last_line(output) and "drop_invalid" in last_line(output)
    assert last_line(output) == output.splitlines()[-1]

    output = fresh.run("banks", scenarios={"small": {"file": str(export), "drop_invalid": True}})
    assert "dropped 1 invalid" in output and "Error" not in output


@pytest.mark.parametrize("pattern", ["bank.h5", "chunks/awamse-*/*.h5", "sum_rates.csv"])
def test_a_truncated_file_is_named_and_deleting_it_helps(finished, reference, pattern):
    (path,) = finished.path.glob(f"results/small/{pattern}")
    os.truncate(path, path.stat().st_size // 2)
    message = last_line(finished.run("tables", fails=True))
    assert f"{path.relative_to(finished.path)}: is damaged" in message
    path.unlink()
    finished.run("tables")
    assert finished.tables() == reference.tables()


def test_killing_the_workflow_at_random_moments_changes_nothing(fresh, reference):
    def has(pattern):
        return any(fresh.path.glob(pattern))

    rng, command = random.Random(0), fresh.command("tables")
    moments = ("results/logs/small/fit_mixture.log", "results/logs/small/evaluate/*/*.log")
    for moment in moments:
        with running_until(partial(has, moment), command, cwd=fresh.path) as process:
            time.sleep(rng.uniform(0, 0.5))
        assert process.returncode == -signal.SIGKILL
    fresh.run("tables")
    assert fresh.tables() == reference.tables()


@pytest.mark.parametrize(
    "other",
    [f"{os.getpid()}@{socket.gethostname()}", "999999999@elsewhere"],
    ids=["alive here", "on another host"],
)
def test_the_lock_of_a_run_that_may_be_alive_stays(tmp_path, other):
    state = tmp_path / ".snakemake"
    lock, dead = state / "locks" / "0.output.lock", f"999999999@{socket.gethostname()}"
    for path in (lock, state / "runs" / other, state / "runs" / dead):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    release = [
        sys.executable,
        "-c",
        "import pipeline.runners.snakemake.locks as l; l.release_stale_locks()",
    ]
    subprocess.run(release, cwd=tmp_path, check=True)
    assert lock.exists()
    (state / "runs" / other).unlink()
    subprocess.run(release, cwd=tmp_path, check=True)
    assert not lock.exists() and not any((state / "runs").iterdir())


FAULTY = """
import numpy as np

def inverse(matrix):
    return np.linalg.inv(matrix)

def mine(estimates, error_cov, power):
    return inverse(estimates)
"""


def test_a_mistake_in_an_own_stage_ends_with_its_place_and_leaves_the_rest_in_the_log(finished):
    (finished.path / "own.py").write_text(FAULTY)
    changes = {"own_precoders": {"own": "own.py:mine"}, "precoders": "own", "setups_per_job": 1}
    lines = finished.run("tables", "-j4", fails=True, **changes).splitlines()
    assert len(lines) < 15 and not any("Traceback" in line or "printf" in line for line in lines)
    assert lines[-1].startswith(
        "Error: mine failed in inverse at own.py, line 5: LinAlgError: Last"
    )
    log = next(finished.path.glob("results/logs/small/evaluate/own-*/*.log"))
    assert "Traceback" in log.read_text()


MORTAL = """
import os
from pathlib import Path
from precoders import awamse

def mortal(estimates, error_cov, power):
    if power > 100 and not Path("died").exists():
        Path("died").touch()
        os.kill(os.getpid(), 9)
    return awamse(estimates, error_cov, power)
"""


def test_a_killed_job_leaves_no_result_and_runs_again(finished, reference):
    (finished.path / "mortal.py").write_text(MORTAL)
    changes = {"own_precoders": {"mortal": "mortal.py:mortal"}, "precoders": "mortal"}
    finished.run("tables", fails=True, **changes)
    assert not finished.chunks("mortal")
    finished.run("tables", **changes)
    expected = [row | {"precoder": "mortal"} for row in reference.tables()["sum_rates"][:2]]
    assert finished.tables()["sum_rates"] == expected


@pytest.fixture
def small_disk(finished):
    """The finished study, with its results on a disk of 2 MB."""
    results = finished.path / "results"
    kept = results.rename(finished.path / "kept")
    results.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", results]
    if sys.platform != "linux" or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("needs the right to mount a small disk")
    try:
        shutil.copytree(kept, results, dirs_exist_ok=True)
        yield results
    finally:
        subprocess.run(["umount", results], check=True)


def test_a_full_disk_is_reported_and_leaves_no_partial_table(finished, reference, small_disk):
    for path in small_disk.glob("small/*.csv"):
        path.unlink()
    filler = small_disk / "filler"
    filler.write_bytes(bytes(shutil.disk_usage(small_disk).free - 24_000))
    assert "No space left on device" in last_line(finished.run("tables", fails=True))
    assert not list(small_disk.glob("small/*.csv"))
    filler.unlink()
    finished.run("tables")
    assert finished.tables() == reference.tables()
