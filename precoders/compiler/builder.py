"""The process that compiles kernels: one request on each line of its input, one reply for each.

Left alone, Numba optimises every step and turns it into machine code, and then does both again
inside each of its callers. Here it only translates, and LLVM sees a whole kernel once. That takes
changes to Numba's classes, which must not reach the user's own Numba code: hence the process.
"""

import json
import operator
import os
import signal
import sys
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from itertools import count, islice
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, cpu, typed_passes
from numba.core.imputils import Registry
from numba.core.registry import cpu_target

from precoders.compiler import decorators, instructions, machine
from precoders.compiler.runtime import RUNTIME
from precoders.compiler.translation import Translator

_WORD = ir.IntType(64)
_TRANSLATOR = Translator(
    step={"_nrt": False},
    inlined={"_nrt": False, "forceinline": True},
    view={"inline": "always"},
    allocator={"_nrt": True},
)


class Translation(codegen.JITCodeLibrary):
    """One function in LLVM's language, with the functions that it calls left as names."""

    def __init__(self, generator: Any, name: str) -> None:
        codegen.CodeLibrary.__init__(self, generator, name)
        self._linking_libraries: list[Translation] = []
        self.modules: list[ir.Module] = []

    def add_ir_module(self, module: ir.Module) -> None:
        self.modules.append(module)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0  # nothing runs in this process


def _skip(*_: Any, **__: Any) -> bool:
    return False  # of a pass, this says that it has changed nothing


def take_over_numba() -> None:
    """Make Numba stop at LLVM's language. Raises AttributeError if it lacks what is replaced."""
    for owner, name, replacement in (
        (codegen.JITCPUCodegen, "_library_class", Translation),
        (codegen.JITCPUCodegen, "set_env", _skip),
        (cpu.CPUContext, "create_cpython_wrapper", _skip),
        (cpu.CPUContext, "create_cfunc_wrapper", _skip),
        # The kernels have no array expressions to fuse.
        (typed_passes.NopythonRewrites, "run_pass", _skip),
    ):
        getattr(owner, name)
        setattr(owner, name, replacement)
    cpu_target.target_context.refresh()
    scalars = Registry()
    scalars.lower(operator.mul, types.complex128, types.complex128)(instructions.complex_product)
    cpu_target.target_context.install_registry(scalars)


def optimised(kernel: decorators.Kernel, signature: Any, target: llvm.TargetMachine) -> Any:
    """An LLVM module with all of a kernel's code, of which only the entry is visible."""
    kinds = tuple(map(_numba_type, signature))
    dispatcher = _TRANSLATOR.translate(kernel.function)
    dispatcher.compile(kinds)
    compiled = dispatcher.overloads[kinds]
    module = _parse(_entry(compiled))
    libraries = [compiled.library]
    for library in libraries:
        libraries += [
            used for used in dict.fromkeys(library._linking_libraries) if used not in libraries
        ]
        if library.name != "nrt":
            for part in library.modules:
                module.link_in(_simplified(part), preserve=True)
    module.link_in(llvm.parse_assembly(RUNTIME))
    module.triple, module.data_layout = target.triple, str(target.target_data)
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != machine.ENTRY:
            value.linkage = "internal"
    # The kernels are vectorised and unrolled by hand; LLVM's own attempts only take time.
    options = llvm.create_pipeline_tuning_options(speed_level=1)
    options.loop_vectorization = options.slp_vectorization = False
    passes = llvm.create_pass_builder(target, options)
    passes.getModulePassManager().run(module, passes)
    for function in module.functions:
        if function.is_declaration and function.name.startswith(("numba_", "NRT_", "Py", "_Py")):
            raise TypeError(f"It needs {function.name}, and kernels run without Numba's helpers.")
    return module


def _parse(module: ir.Module) -> Any:
    return llvm.parse_assembly(cgutils.normalize_ir_text(str(module)))


@cache
def _simplified(module: ir.Module) -> Any:
    """Without the stack traffic that is most of Numba's output. All kernels share this work."""
    for function in module.functions:
        # A step that is inlined is optimised a second time, and gains next to nothing.
        if "precoders" in function.name and function.blocks and not function.attributes:
            function.attributes.add("noinline")
    parsed = _parse(module)
    passes = llvm.create_pass_builder(_host(), llvm.create_pipeline_tuning_options())
    manager = llvm.create_new_module_pass_manager()
    manager.add_sroa_pass()
    manager.add_simplify_cfg_pass()
    manager.add_instruction_combine_pass()
    manager.add_refprune_pass()
    manager.run(parsed, passes)
    return parsed


_host = cache(machine.target_machine)


def _numba_type(kind: Any) -> Any:
    """From an item of the signature that `Kernel` makes."""
    match kind:
        case code, axes:
            return types.Array(numba.from_dtype(np.dtype(code)), axes, "C")
        case module, name, _, items:
            owner = getattr(import_module(module), name)
            return types.BaseTuple.from_types([_numba_type(item) for item in items], owner)
    return getattr(types, kind)


def _entry(compiled: Any) -> ir.Module:
    """A C function that takes the words that `Kernel` packs, and returns −1 after an exception."""
    context, kinds = compiled.target_context, compiled.signature.args
    module = context.create_module("entry")
    entry = ir.Function(module, ir.FunctionType(_WORD, [_WORD]), machine.ENTRY)
    code = ir.IRBuilder(entry.append_basic_block())

    def words(address: Any) -> Iterator[Any]:
        for index in count():
            yield code.load(code.gep(code.inttoptr(address, _WORD.as_pointer()), [_WORD(index)]))

    def argument(kind: Any, source: Iterator[Any]) -> Any:
        if hasattr(kind, "types"):  # a tuple
            return context.make_tuple(code, kind, [argument(item, source) for item in kind])
        if kind == types.float64:
            return code.bitcast(next(source), ir.DoubleType())
        if kind == types.boolean:
            return code.trunc(next(source), ir.IntType(1))
        if kind == types.int64:
            return next(source)
        array = context.make_array(kind)(context, code)
        # In NumPy's C interface, `data`, `nd` and `dimensions` follow the object's header.
        fields = words(code.add(next(source), _WORD(object.__basicsize__)))
        data, _, lengths = code.inttoptr(next(fields), array.data.type), next(fields), next(fields)
        shape = list(islice(words(lengths), kind.ndim))
        strides = [_WORD(context.get_abi_sizeof(data.type.pointee))]
        for length in reversed(shape):
            strides.insert(0, code.mul(strides[0], length))
        context.populate_array(
            array, data=data, shape=shape, strides=strides[1:], itemsize=strides[-1], meminfo=None
        )
        return array._getvalue()

    source = words(entry.args[0])
    status, returned = context.call_conv.call_function(
        code,
        context.declare_function(module, compiled.fndesc),
        compiled.signature.return_type,
        kinds,
        [argument(kind, source) for kind in kinds],
    )
    if compiled.signature.return_type == types.none:
        returned = _WORD(0)
    code.ret(code.select(status.is_error, _WORD(-1), returned))
    return module


def main() -> None:
    """Answer requests until the input ends. A failure ends the process, with a traceback."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C is for the caller to report
    take_over_numba()
    for request in sys.stdin:
        module, name, signature = json.loads(request)
        kernel = getattr(import_module(module), name)
        code = _host().emit_object(optimised(kernel, signature, _host()))
        print(json.dumps({"code": code.hex(), "version": kernel.version}), flush=True)
    os._exit(0)
