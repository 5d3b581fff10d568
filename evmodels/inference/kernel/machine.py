"""LLVM, and the processor that it compiles for."""

import ctypes
import sys
from functools import cache
from typing import NamedTuple

from llvmlite import binding, ir

from evmodels.inference.kernel.scalars import Unsupported

DOUBLE, WORD, LANE = ir.DoubleType(), ir.IntType(64), ir.IntType(32)


class Entry(NamedTuple):
    """A function's address, with the engine that owns its code."""

    address: int
    engine: binding.ExecutionEngine


class Processor(NamedTuple):
    """A processor by LLVM's name, with its features."""

    name: str
    features: str

    @property
    def lanes(self) -> int:
        """The rows that a loop takes at a time. Where the registers are narrower, LLVM uses two for each vector."""
        return 8 if "+avx512f" in self.features.split(",") else 4


@cache
def host() -> Processor:
    """This machine's processor."""
    try:
        return Processor(binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten())
    except RuntimeError:  # on some systems LLVM cannot list the features, and then the architecture's baseline serves
        return Processor("", "")


def declared(module: ir.Module, name: str, kind: ir.Type, arity: int) -> ir.Function:
    """A pure function, whose arguments and result are all of one type."""
    if name not in module.globals:
        function = ir.Function(module, ir.FunctionType(kind, [kind] * arity), name)
        function.attributes.add("readnone")
        function.attributes.add("nounwind")
    return module.globals[name]


def intrinsic(module: ir.Module, name: str, kind: ir.Type, arity: int) -> ir.Function:
    """One of LLVM's own functions, for doubles or vectors of them."""
    suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
    return declared(module, f"llvm.{name}.{suffix}", kind, arity)


def c_function(module: ir.Module, name: str, arity: int) -> ir.Function:
    """A function of the C library."""
    if not _is_linked(name):
        raise Unsupported(f"the C library's {name} was not found")
    return declared(module, name, DOUBLE, arity)


@cache
def _is_linked(name: str) -> bool:
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    address = hasattr(library, name) and ctypes.cast(library[name], ctypes.c_void_p).value
    if address:
        binding.add_symbol(name, address)
    return bool(address)


def compiled(module: ir.Module, processor: Processor) -> tuple[Entry, Entry]:
    """A module's ``logp`` and ``expand``, as machine code."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    for name in ("floor", "trunc"):  # old processors have no instruction for these
        _is_linked(name)
    target = binding.Target.from_default_triple()
    machine = target.create_target_machine(cpu=processor.name, features=processor.features, jit=True)
    parsed = binding.parse_assembly(str(module))
    parsed.verify()
    tuning = binding.create_pipeline_tuning_options(speed_level=1)
    tuning.loop_unrolling = False
    passes = binding.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(parsed, passes)
    engine = binding.create_mcjit_compiler(parsed, machine)
    engine.finalize_object()
    return Entry(engine.get_function_address("logp"), engine), Entry(engine.get_function_address("expand"), engine)
