"""Machine code that gives nutpie another density's values at ``x = centre + matrix @ z``, as a function of ``z``.

Its table of 64-bit words holds the addresses of the other ``logp`` and ``expand``, of their own table,
of the centre, and of the matrix, row by row.
"""

from functools import cache

from llvmlite import ir

from evmodels.inference.kernel import machine
from evmodels.inference.kernel.emit import EXPAND, LOGP
from evmodels.inference.kernel.instructions import counting
from evmodels.inference.kernel.machine import DOUBLE, WORD, Entry

_LOGP, _EXPAND, _TABLE, _CENTRE, _MATRIX = range(5)


class _Wrapper:
    """Writes one function, whose first argument is the number of coordinates."""

    def __init__(self, function: ir.Function) -> None:
        self.b = ir.IRBuilder(function.append_basic_block())
        self.n, self.table = function.args[0], function.args[-1]

    def pointer(self, place: int, to: ir.Type = DOUBLE) -> ir.Value:
        return self.b.inttoptr(self.b.load(self.b.gep(self.table, [WORD(place)])), to.as_pointer())

    def new_array(self) -> ir.Value:
        return self.b.alloca(DOUBLE, self.n)

    def point(self, z: ir.Value) -> ir.Value:
        x = self.new_array()
        self.multiply(z, x, start=self.pointer(_CENTRE), transposed=False)
        return x

    def multiply(self, vector: ir.Value, target: ir.Value, start: ir.Value | None, transposed: bool) -> None:
        b, matrix = self.b, self.pointer(_MATRIX)
        with counting(b, self.n) as i:
            first, before = DOUBLE(0.0) if start is None else b.load(b.gep(start, [i])), b.block
            with counting(b, self.n) as j:
                total = b.phi(DOUBLE)
                row, column = (j, i) if transposed else (i, j)
                entry = b.load(b.gep(matrix, [b.add(b.mul(row, self.n), column)]))
                updated = b.fadd(total, b.fmul(entry, b.load(b.gep(vector, [j]))))
                total.add_incoming(first, before)
                total.add_incoming(updated, b.block)
            b.store(updated, b.gep(target, [i]))


@cache
def entries() -> tuple[Entry, Entry]:
    """``logp`` and ``expand``, for any number of coordinates."""
    module = ir.Module()

    function = ir.Function(module, LOGP, "logp")
    n, z, gradient, logp, _ = function.args
    w = _Wrapper(function)
    gradient_in_x = w.new_array()
    code = w.b.call(w.pointer(_LOGP, LOGP), [n, w.point(z), gradient_in_x, logp, w.pointer(_TABLE, WORD)])
    w.multiply(gradient_in_x, gradient, start=None, transposed=True)
    w.b.ret(code)

    function = ir.Function(module, EXPAND, "expand")
    n, n_kept, z, draw, _ = function.args
    w = _Wrapper(function)
    w.b.ret(w.b.call(w.pointer(_EXPAND, EXPAND), [n, n_kept, w.point(z), draw, w.pointer(_TABLE, WORD)]))
    return machine.compiled(module, machine.host())
