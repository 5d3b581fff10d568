"""Writes the two functions that nutpie calls. Each ends in a pointer to the table of `inputs`."""

from typing import Any, NamedTuple

from llvmlite import ir

from evmodels.inference.kernel.inputs import Inputs
from evmodels.inference.kernel.instructions import (
    across_lanes,
    by_lane,
    combined,
    counting,
    in_every_lane,
    instruction,
    lanes_of,
)
from evmodels.inference.kernel.machine import DOUBLE, WORD
from evmodels.inference.kernel.rows import IN_MEMORY
from evmodels.inference.kernel.scalars import REDUCTIONS, Expression, Program, Scalar, Unsupported, op_of, rows_of
from evmodels.inference.kernel.schedule import Loop, schedule

_ARRAY = DOUBLE.as_pointer()
LOGP = ir.FunctionType(WORD, [WORD, _ARRAY, _ARRAY, _ARRAY, WORD.as_pointer()])
EXPAND = ir.FunctionType(WORD, [WORD, WORD, _ARRAY, _ARRAY, WORD.as_pointer()])
_ALIGNMENT = 8  # of a double: nothing is assumed of a vector's address
_MOST_HELD = 32_768  # doubles on the stack, an eighth of what one of nutpie's threads has
_NOT_FINITE = 4  # nutpie takes a positive code as a divergence, and carries on


class Output(NamedTuple):
    """A value, and its place in an array. One along a fixed axis is in memory, and takes every `stride`-th place."""

    value: Scalar
    offset: int
    stride: int = 1


class _Function:
    """Writes the body of one function of the point `x`."""

    def __init__(self, function: ir.Function, x: ir.Value, inputs: Inputs) -> None:
        self.b = ir.IRBuilder(function.append_basic_block())
        self.x, self.table, self.inputs = x, function.args[-1], inputs
        self.vector = ir.VectorType(DOUBLE, inputs.lanes)
        self.scalars: dict[Expression, ir.Value] = {}
        self.arrays: dict[Expression, ir.Value] = {}
        self.probe = self.b.alloca(DOUBLE)  # becomes NaN if any output is not finite
        self.b.store(DOUBLE(0.0), self.probe)
        self.known = self.b.inttoptr(self._word(0), _ARRAY)

    def compute(self, needed: list[Expression]) -> None:
        """Write all the steps."""
        held = [e for e in needed if e.varies and e.rows is not None and e.op in IN_MEMORY]
        if sum(map(self._padded_length, held)) > _MOST_HELD:
            raise Unsupported("the model's arrays are too large")
        self.arrays = {e: self.b.alloca(DOUBLE, self._padded_length(e)) for e in held}
        for step in schedule(needed):
            if isinstance(step, Loop):
                self._loop(step)
            elif step.rows is None:
                self.scalars[step] = self._scalar(step)
            else:
                self._fill(step)

    def store(self, outputs: list[Output], target: ir.Value) -> None:
        """Write values to an array of the caller's."""
        for value, offset, stride in outputs:
            if not isinstance(value, Expression) or not isinstance(value.rows, int):
                self._put(self._get(value), self.at(target, offset))
                continue
            with counting(self.b, WORD(value.rows)) as i:
                self._put(self.b.load(self.at(self.arrays[value], i)), self.strided(target, offset, stride, i))

    def all_finite(self) -> ir.Value:
        """Whether all that was stored is finite."""
        probe = self.b.load(self.probe)
        return self.b.fcmp_ordered("==", probe, probe)

    def _put(self, value: ir.Value, address: ir.Value) -> None:
        b = self.b
        b.store(value, address)
        b.store(b.fadd(b.load(self.probe), b.fsub(value, value)), self.probe)

    def _scalar(self, e: Expression) -> ir.Value:
        if not e.varies:
            return self.b.load(self.at(self.known, self.inputs.scalars[e]))
        if e.op == "point":
            return self.b.load(self.at(self.x, e.args[0]))
        if e.op == "element":
            return self.b.load(self.at(self.arrays[e.args[0]], e.args[1]))
        return instruction(self.b, e.op, *map(self._get, e.args))

    def _fill(self, e: Expression) -> None:
        """The array of a stack, or of some of the sampler's coordinates."""
        b, array = self.b, self.arrays[e]
        if e.op == "stack":
            for place, cell in enumerate(e.args):
                b.store(self._get(cell), self.at(array, place))
        else:
            offset, stride = e.args
            with counting(self.b, WORD(e.rows)) as i:
                b.store(b.load(self.strided(self.x, offset, stride, i)), self.at(array, i))
        self._pad(e)

    def _pad(self, e: Any) -> None:
        """Copy the last element into the spare lanes, as `Inputs` does with the data."""
        last = self.b.load(self.at(self.arrays[e], e.rows - 1))
        for place in range(e.rows, self._padded_length(e)):
            self.b.store(last, self.at(self.arrays[e], place))

    def _padded_length(self, e: Any) -> int:
        return int(e.rows + -e.rows % self.inputs.lanes)

    def _loop(self, loop: Loop) -> None:
        b = self.b
        scatters = [e for e in loop.results if e.op == "scatter"]
        for e in scatters:
            with counting(self.b, WORD(e.rows)) as i:
                b.store(DOUBLE(0.0), self.at(self.arrays[e], i))
        first = self.inputs.first_word(loop.rows)
        blocks, n_blocks, before = b.inttoptr(self._word(first), _ARRAY), self._word(first + 1), b.block
        with counting(self.b, n_blocks) as i:
            totals = {e: b.phi(self.vector) for e in loop.results if e.op in REDUCTIONS}
            block = _Block(self, loop, blocks, i)
            updated = {e: block.accumulated(e, total) for e, total in totals.items()}
            for e, total in totals.items():
                total.add_incoming(block.get(REDUCTIONS[e.op]), before)
                total.add_incoming(updated[e], b.block)
            for e in loop.results:
                if e.op not in REDUCTIONS:
                    block.write(e)
        self.scalars |= {e: across_lanes(b, e.op, total) for e, total in updated.items()}
        for e in scatters:
            self._pad(e)

    def _get(self, value: Scalar) -> ir.Value:
        return self.scalars[value] if isinstance(value, Expression) else DOUBLE(float(value))

    def _word(self, position: int) -> ir.Value:
        return self.b.load(self.at(self.table, position))

    def at(self, array: ir.Value, place: int | ir.Value) -> ir.Value:
        """The address of an element."""
        return self.b.gep(array, [WORD(place) if isinstance(place, int) else place])

    def strided(self, array: ir.Value, offset: int, stride: int, i: ir.Value) -> ir.Value:
        """The address of the element at ``offset + stride * i``."""
        return self.at(array, self.b.add(self.b.mul(i, WORD(stride)), WORD(offset)))


class _Block:
    """Writes a loop's work on its `i`-th vector of rows."""

    def __init__(self, function: _Function, loop: Loop, blocks: ir.Value, i: ir.Value) -> None:
        self.f, self.b, self.i = function, function.b, i
        self.lanes = function.inputs.lanes
        self.columns = function.inputs.columns[loop.rows]
        self.data = function.strided(blocks, 0, self.lanes * (1 + len(self.columns)), i)
        self.counts = self._column(0)
        self.values: dict[Expression, ir.Value] = {}
        for e in loop.body:
            self.values[e] = self._compute(e)

    def get(self, value: Scalar) -> ir.Value:
        """A value in every lane."""
        if not isinstance(value, Expression):
            return self.f.vector([float(value)] * self.lanes)
        if value not in self.values:
            self.values[value] = in_every_lane(self.b, self.f.scalars[value], self.f.vector)
        return self.values[value]

    def accumulated(self, e: Expression, total: ir.Value) -> ir.Value:
        """A reduction's running total, after these rows."""
        term = e.args[0]
        if e.op != "sum":
            return combined(self.b, e.op, total, self.get(term))
        weight = self.counts
        if op_of(term) == "mul" and rows_of(term.args[1]) is not None:  # a matrix's columns share the first factor
            weight, term = self.b.fmul(weight, self.get(term.args[0])), term.args[1]
        return instruction(self.b, "muladd", weight, self.get(term), total)

    def write(self, e: Expression) -> None:
        """Put these rows into the array of a ``stored`` or a ``scatter``."""
        b, value = self.b, self.get(e.args[0])
        if e.op == "stored":
            b.store(value, self._own_rows(e), align=_ALIGNMENT)
            return
        terms, places = lanes_of(b, b.fmul(self.counts, value)), lanes_of(b, self._places(e))
        for term, place in zip(terms, places, strict=True):
            address = self.f.at(self.f.arrays[e], place)
            b.store(b.fadd(b.load(address), term), address)

    def _compute(self, e: Expression) -> ir.Value:
        b = self.b
        if not e.varies:
            return self._column(1 + self.columns[e])
        if e.op in IN_MEMORY:
            return b.load(self._own_rows(e), align=_ALIGNMENT)
        if e.op == "gather":
            return by_lane(b, lambda place: b.load(self.f.at(self.f.arrays[e.args[0]], place)), self._places(e))
        return instruction(b, e.op, *map(self.get, e.args))

    def _places(self, e: Expression) -> ir.Value:
        return self.b.fptosi(self.get(e.args[1]), ir.VectorType(ir.IntType(32), self.lanes))

    def _column(self, place: int) -> ir.Value:
        return self.b.load(self._as_vector(self.f.at(self.data, self.lanes * place)), align=_ALIGNMENT)

    def _own_rows(self, e: Expression) -> ir.Value:
        return self._as_vector(self.f.strided(self.f.arrays[e], 0, self.lanes, self.i))

    def _as_vector(self, address: ir.Value) -> ir.Value:
        return self.b.bitcast(address, self.f.vector.as_pointer())


def emit(program: Program, inputs: Inputs, logp: Scalar, gradient: list[Output], draw: list[Output]) -> ir.Module:
    """``logp`` and ``expand``, with nutpie's C signatures. `draw` holds the values to keep."""
    module = ir.Module()

    function = ir.Function(module, LOGP, "logp")
    _, x, gradient_target, logp_target, _ = function.args
    f = _Function(function, x, inputs)
    f.compute(program.needed([logp, *(output.value for output in gradient)]))
    f.store([Output(logp, 0)], logp_target)
    f.store(gradient, gradient_target)
    f.b.ret(f.b.select(f.all_finite(), WORD(0), WORD(_NOT_FINITE)))

    function = ir.Function(module, EXPAND, "expand")
    _, _, x, draw_target, _ = function.args
    f = _Function(function, x, inputs)
    f.compute(program.needed(output.value for output in draw))
    f.store(draw, draw_target)
    f.b.ret(WORD(0))
    return module
