"""Turns scalar expressions into machine code, through LLVM.

Every function ends in a pointer to a table of 64-bit words: the address of each data
array, then the length of each axis of rows. No fast-math flag is set, so the arithmetic
is IEEE's, and a value that two loops compute is the same in both.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from llvmlite import binding, ir

from evmodels.inference.kernel.scalars import Expression, Scalar, Unsupported

_DOUBLE, _WORD = ir.DoubleType(), ir.IntType(64)
_ARRAY = _DOUBLE.as_pointer()
_REDUCTIONS = {"sum": 0.0, "max": -np.inf, "min": np.inf}
_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}


class _Function:
    """Writes the body of one function of the point `x`."""

    def __init__(self, function: ir.Function, x: ir.Value, lengths: dict[str, int]) -> None:
        self.b = ir.IRBuilder(function.append_basic_block())
        self.x, self.table, self.lengths = x, function.args[-1], lengths
        self.values: dict[Expression, ir.Value] = {}
        self.addresses: dict[int, ir.Value] = {}

    def compute(self, order: list[Expression], outputs: list[Scalar]) -> list[ir.Value]:
        """Each stage runs one loop for each axis that it reduces, then its scalar arithmetic."""
        needed = _needed(order, outputs, through_reductions=True)
        for slot in sorted({e.args[0] for e in needed if e.op == "data"}):
            self.addresses[slot] = self.b.inttoptr(self.word(slot), _ARRAY)
        for stage in sorted({e.stage for e in needed}):
            scalars = [e for e in needed if e.stage == stage and e.rows is None]
            loops = defaultdict(list)
            for e in scalars:
                if e.op in _REDUCTIONS:
                    loops[e.args[0].rows].append(e)
            for rows, reductions in loops.items():
                self.loop(rows, reductions, needed)
            for e in scalars:
                if e.op not in _REDUCTIONS:
                    self.values[e] = self.instruction(e, _WORD(0))
        return [self.get(output) for output in outputs]

    def loop(self, rows: str, reductions: list[Expression], order: list[Expression]) -> None:
        """One pass over the rows, of which there is at least one."""
        b = self.b
        length, before = self.word(self.lengths[rows]), b.block
        body, after = b.append_basic_block(), b.append_basic_block()
        b.branch(body)
        b.position_at_end(body)
        row, totals = b.phi(_WORD), [b.phi(_DOUBLE) for _ in reductions]
        for e in _needed(order, [e.args[0] for e in reductions], through_reductions=False):
            if e.rows is not None:
                self.values[e] = self.instruction(e, row)
        for e, total in zip(reductions, totals, strict=True):
            term = self.get(e.args[0])
            if e.op == "sum":
                self.values[e] = b.fadd(total, term)
            else:
                better = b.fcmp_ordered(">" if e.op == "max" else "<", term, total)
                better = b.or_(better, b.fcmp_unordered("uno", term, term))  # a NaN wins, and then stays
                self.values[e] = b.select(better, term, total)
            total.add_incoming(_DOUBLE(_REDUCTIONS[e.op]), before)
            total.add_incoming(self.values[e], body)
        following = b.add(row, _WORD(1))
        row.add_incoming(_WORD(0), before)
        row.add_incoming(following, body)
        b.cbranch(b.icmp_signed("<", following, length), body, after)
        b.position_at_end(after)

    def instruction(self, e: Expression, row: ir.Value) -> ir.Value:
        b = self.b
        if e.op == "point":
            return b.load(b.gep(self.x, [_WORD(e.args[0])]))
        if e.op == "length":
            return b.sitofp(self.word(self.lengths[e.args[0]]), _DOUBLE)
        if e.op == "data":
            slot, offset, stride = e.args
            return b.load(b.gep(self.addresses[slot], [b.add(b.mul(row, _WORD(stride)), _WORD(offset))]))
        args = [self.get(arg) for arg in e.args]
        if e.op in _ARITHMETIC:
            return getattr(b, _ARITHMETIC[e.op])(*args)
        if e.op in ("<", "<=", "=="):
            return b.uitofp(b.fcmp_ordered(e.op, *args), _DOUBLE)
        if e.op == "single":
            return b.fpext(b.fptrunc(args[0], ir.FloatType()), _DOUBLE)
        if e.op == "select":
            return b.select(b.fcmp_unordered("!=", args[0], _DOUBLE(0.0)), *args[1:])
        return b.call(_library_function(b.module, e.op, len(args)), args)

    def get(self, value: Scalar) -> ir.Value:
        return self.values[value] if isinstance(value, Expression) else _DOUBLE(float(value))

    def word(self, position: int) -> ir.Value:
        return self.b.load(self.b.gep(self.table, [_WORD(position)]))

    def store(self, values: list[ir.Value], target: ir.Value) -> None:
        for position, value in enumerate(values):
            self.b.store(value, self.b.gep(target, [_WORD(position)]))


def _needed(order: list[Expression], outputs: list[Any], through_reductions: bool) -> list[Expression]:
    wanted = {output for output in outputs if isinstance(output, Expression)}
    for e in reversed(order):
        if e in wanted and (through_reductions or e.rows is not None):
            wanted.update(arg for arg in e.args if isinstance(arg, Expression))
    return [e for e in order if e in wanted]


def _library_function(module: ir.Module, name: str, arity: int) -> ir.Function:
    if name in ("fabs", "trunc", "floor", "sqrt"):
        name = f"llvm.{name}.f64"
    elif not binding.address_of_symbol(name):
        raise Unsupported(f"the C library's {name} was not found")
    if name not in module.globals:
        ir.Function(module, ir.FunctionType(_DOUBLE, [_DOUBLE] * arity), name).attributes.add("readnone")
    return module.globals[name]


def emit(
    order: list[Expression], density: list[Scalar], draw: list[Scalar], lengths: dict[str, int]
) -> binding.ExecutionEngine:
    """Compile ``logp`` and ``expand``, with the C signatures that nutpie calls.

    `density` is the log density followed by its gradient, and `draw` the values to keep.
    `lengths` gives the place of each axis in the table.
    """
    module, table = ir.Module(), _WORD.as_pointer()
    logp = ir.Function(module, ir.FunctionType(_WORD, [_WORD, _ARRAY, _ARRAY, _ARRAY, table]), "logp")
    f = _Function(logp, logp.args[1], lengths)
    values = f.compute(order, density)
    f.store(values[:1], logp.args[3])
    f.store(values[1:], logp.args[2])
    probe = _DOUBLE(0.0)  # becomes NaN if any value is not finite
    for value in values:
        probe = f.b.fadd(probe, f.b.fsub(value, value))
    # nutpie takes a positive code as a divergence, and carries on.
    f.b.ret(f.b.select(f.b.fcmp_ordered("==", probe, probe), _WORD(0), _WORD(4)))

    expand = ir.Function(module, ir.FunctionType(_WORD, [_WORD, _WORD, _ARRAY, _ARRAY, table]), "expand")
    f = _Function(expand, expand.args[2], lengths)
    f.store(f.compute(order, draw), expand.args[3])
    f.b.ret(_WORD(0))
    return _machine_code(module)


def _machine_code(module: ir.Module) -> binding.ExecutionEngine:
    machine = binding.Target.from_default_triple().create_target_machine(
        cpu=binding.get_host_cpu_name(), features=binding.get_host_cpu_features().flatten(), jit=True
    )
    parsed = binding.parse_assembly(str(module))
    parsed.verify()
    tuning = binding.create_pipeline_tuning_options(speed_level=2)
    tuning.slp_vectorization = True  # a spline's coefficients go several to an instruction
    passes = binding.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(parsed, passes)
    engine = binding.create_mcjit_compiler(parsed, machine)
    engine.finalize_object()
    return engine


def prepare() -> None:
    """Start LLVM, and let it see the C library's functions as Numba does on each platform."""
    from numba.core.registry import cpu_target

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    cpu_target.target_context.codegen()
