"""The kernel compiler and its cache, in processes of their own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pipeline.config.sources_of_code import project_files
from precoders.kernels.mmse import mmse_batch

ROOT = Path(__file__).parents[2]
KERNELS = """
import numpy as np
from precoders.compiler.decorators import Kernel

@Kernel
def fill(out, terms):
    scratch = np.zeros(terms[2])
    out[1, 2] = scratch[-1] + terms[0] * terms[1][0] if terms[3] else 0

@Kernel
def fold(out):
    out[0] = out.reshape((2, 2))[1, 1]
"""
JOB = """
import sys
import numpy as np
from kernels import fill, fold
from precoders.compiler import cache

out = np.zeros((2, 3), np.complex64)
fill(out, (1.5, np.array([4j]), 5, True))
assert out.tolist() == [[0, 0, 0], [0, 0, 6j]] and "numba" not in sys.modules
print("compiled" if cache._idle_builders else "loaded")
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)

    def start(more="", **variables):
        usual = {"PYTHONPATH": str(ROOT), "FDDP_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.Popen(
            [sys.executable, "-c", JOB + more],
            cwd=tmp_path,
            env=os.environ | usual | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    return start


def outcome(process):
    return process.communicate()[0].strip()


def test_many_jobs_compile_once_and_survive_damage(start, tmp_path):
    jobs = [start() for _ in range(4)]
    assert sorted(map(outcome, jobs)) == ["compiled"] + 3 * ["loaded"]
    (entry,) = tmp_path.rglob("*.kernel")
    entry.write_bytes(entry.read_bytes()[:-1])
    assert outcome(start()) == "compiled"
    assert outcome(start(NUMBA_CPU_NAME="generic")) == "compiled"
    assert len(list((tmp_path / "cache").iterdir())) == 2


def test_failures_are_named_and_a_cache_is_not_needed(start, tmp_path):
    more = """
try:
    fill(out, (1.5, np.array([4j]), 2**55, True))
except MemoryError as error:
    print(error)
fold(np.zeros(4))
"""
    printed = outcome(start(more, FDDP_CACHE_DIR=str(tmp_path / "kernels.py" / "below a file")))
    assert "compiled" in printed.splitlines()
    assert "fill could not allocate its arrays" in printed
    assert "fold could not be compiled" in printed and "without Numba's helpers" in printed
    assert not list(tmp_path.rglob("*.kernel"))


def test_a_strided_array_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        mmse_batch(np.ones((1, 4, 2), complex)[:, ::2])


@pytest.mark.parametrize(
    ("edited", "renewed"), [("kernels/tiles", True), ("compiler/instructions", True), ("kernels/samples", False)]
)
def test_a_kernel_is_renewed_by_the_files_that_it_depends_on(tmp_path, edited, renewed):
    shutil.copytree(ROOT / "precoders", tmp_path / "precoders")
    with (tmp_path / f"precoders/{edited}.py").open("a") as file:
        file.write("# edited\n")
    command = "from precoders.kernels.mmse import mmse_batch; print(mmse_batch.version)"
    version = subprocess.check_output([sys.executable, "-c", command], cwd=tmp_path, text=True)
    assert (version.strip() != mmse_batch.version) == renewed


def test_narrow_registers_follow_the_equations():
    """Without AVX-512 the panels are half as wide."""
    tests = "tests/precoders/test_equations.py::test_mmse_follows_its_equation"
    environment = os.environ | {"NUMBA_CPU_NAME": "generic"}
    subprocess.run([sys.executable, "-m", "pytest", tests], cwd=ROOT, env=environment, check=True)


def test_results_are_keyed_by_the_compiler_too():
    assert ROOT / "precoders/compiler/instructions.py" in project_files("precoders.mmse")
