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
    assert len({entry.parent for entry in tmp_path.rglob("*.kernel")}) == 2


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
    assert "plain numba.njit" in printed and "without Numba's helpers" in printed
    assert not list(tmp_path.rglob("*.kernel"))


@pytest.mark.parametrize(
    "removal",
    [
        "import numba.core.cpu as cpu; del cpu.CPUContext.create_cfunc_wrapper",
        "import numba.core.registry as registry; del registry.cpu_target",
    ],
)
def test_without_one_of_numbas_internals_plain_njit_gives_the_same(tmp_path, removal):
    """Python runs `sitecustomize` at its start, and only the builder has the safe path flag."""
    (tmp_path / "sitecustomize.py").write_text(f"import sys\nif sys.flags.safe_path: {removal}")
    (tmp_path / "kernels.py").write_text(
        "from precoders.compiler.decorators import Kernel\n"
        "from precoders.kernels.matrices import inner, new_matrix, pack\n"
        "@Kernel\n"
        "def energy(dense):\n"
        "    packed = new_matrix(len(dense), dense.shape[1])\n"
        "    pack(dense, packed)\n"
        "    return int(inner(packed, packed))\n"
    )
    job = "import kernels, numpy; print(kernels.energy(numpy.full((3, 5), 1 + 2j)))"
    variables = {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}", "FDDP_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", job], env=os.environ | variables, capture_output=True, text=True
    )
    assert done.stdout.split() == ["75"]
    assert "plain numba.njit" in done.stderr and "Traceback" not in done.stderr


def test_a_strided_array_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        mmse_batch(np.ones((1, 4, 2), complex)[:, ::2])


@pytest.mark.parametrize(
    ("edited", "old", "new", "renewed"),
    [
        ("kernels/tiles", "TILE = 4", "TILE = 2", True),
        ("kernels/tiles", "a[0] - b[0]", "a[0] + b[0]", True),
        ("kernels/screening", "1e-4 * most", "1e-3 * most", True),
        ("compiler/instructions", "builder.fsub", "builder.fadd", True),
        ("kernels/matrices", "Re tr(AᴴB).", "Other words.", False),
        ("kernels/matrices", "1e-22 * explained", "1e-20 * explained", False),  # mmse never uses it
    ],
)
def test_a_kernel_is_renewed_by_the_code_that_it_reaches(tmp_path, edited, old, new, renewed):
    shutil.copytree(ROOT / "precoders", tmp_path / "precoders")
    file = tmp_path / f"precoders/{edited}.py"
    assert old in file.read_text()
    file.write_text("# moved down\n" + file.read_text().replace(old, new))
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
