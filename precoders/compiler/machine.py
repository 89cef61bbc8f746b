"""The CPU that kernels are compiled for, and how machine code gets into this process."""

import ctypes
import os
from collections.abc import Callable
from threading import Lock

import llvmlite.binding as llvm

ENTRY = "run_kernel"

llvm.initialize_native_target()
llvm.initialize_native_asmprinter()

# Numba's own variables choose another CPU, such as "haswell" or "generic".
CPU_NAME = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()


def _features() -> str:
    if "NUMBA_CPU_NAME" in os.environ or "NUMBA_CPU_FEATURES" in os.environ:
        return os.environ.get("NUMBA_CPU_FEATURES", "")
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot ask on every system; the name then implies them
        return ""


CPU_FEATURES = _features()

# NEON has 32 registers of 16 bytes, and LLVM pairs them. A tile then takes 16, which is what four
# multiply-add units with a latency of four need to stay busy; single ones would idle half the time.
REGISTER_BYTES = 64 if "+avx512f" in CPU_FEATURES else 32

_engines: list[llvm.ExecutionEngine] = []  # they own the memory that the code runs from
_linking = Lock()


def target_machine(triple: str | None = None, cpu: str = CPU_NAME) -> llvm.TargetMachine:
    """The code generator for this CPU, or for another architecture's triple and CPU."""
    target = llvm.Target.from_triple(triple or llvm.get_process_triple())
    return target.create_target_machine(
        cpu=cpu,
        features="" if triple else CPU_FEATURES,
        opt=1,
        reloc="static" if target.name.startswith("x86") else "default",
        jit=True,
    )


def link(object_code: bytes) -> Callable[[bytes], int]:
    """The entry of a compiled kernel. It takes the packed arguments and runs without the GIL."""
    with _linking:
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(object_code))
        engine.finalize_object()
        _engines.append(engine)
        address = engine.get_function_address(ENTRY)
    return ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p)(address)
