"""The operations that lead from rows to scalars, from scalars to rows, and from one set of rows to another."""

from collections.abc import Sequence

from evmodels.inference.kernel.scalars import Expression, Program, Rows, Scalar, Unsupported, op_of, rows_of, varies

IN_MEMORY = {"point", "stack", "scatter", "stored"}
"""Along a fixed axis, these are held in an array, which later loops can index."""


def length(p: Program, rows: Rows) -> Scalar:
    """The number of rows."""
    if isinstance(rows, tuple):
        return p("mul", length(p, rows[0]), length(p, rows[1]))
    return p.intern("length", (rows,), None) if isinstance(rows, str) else float(rows)


def over_rows(p: Program, op: str, value: Scalar, rows: Rows) -> Scalar:
    """The ``sum``, ``max`` or ``min`` of `value`."""
    if not isinstance(value, Expression) or value.rows is None:
        return p("mul", value, length(p, rows)) if op == "sum" else value
    if value.op == "select" and rows_of(value.args[0]) is None:
        # A check on all the rows need not hold up the pass that sums them.
        return p("select", value.args[0], *(over_rows(p, op, arm, rows) for arm in value.args[1:]))
    return p.intern(op, (value,), None)


def stack(p: Program, cells: Sequence[Scalar], rows: Rows) -> Scalar:
    """The cells, laid along a fixed axis. For a table they are its columns, and must be data."""
    if rows_of(cells[0]) is None and all(cell == cells[0] for cell in cells):
        return cells[0]
    return p.intern("stack", tuple(cells), rows)


def stored(p: Program, value: Scalar, rows: Rows) -> Expression:
    """`value`, held in an array."""
    if isinstance(value, Expression) and value.varies and value.rows is not None and value.op in IN_MEMORY:
        return value
    return p.intern("stored", (value,), rows)


def _indexable(p: Program, source: Expression) -> Expression:
    if not isinstance(source.rows, int):
        raise Unsupported("some rows are picked out")
    return stored(p, source, source.rows) if source.varies else source


def element(p: Program, source: Scalar, place: int) -> Scalar:
    """The value at one place of a fixed axis."""
    if not isinstance(source, Expression) or source.rows is None:
        return source
    if op_of(source) == "stack":
        return source.args[place]
    if op_of(source) == "constant":
        slot, index = source.args
        return float(p.constants[slot][tuple(place if part is None else part for part in index)])
    return p.intern("element", (_indexable(p, source), place), None)


def gather(p: Program, source: Scalar, index: Scalar) -> Scalar:
    """The value of `source`, along a fixed axis, at the place that each row's `index` gives."""
    if not isinstance(source, Expression) or source.rows is None:
        return source
    if varies(index):
        raise Unsupported("an index that depends on the parameters")
    if not isinstance(index, Expression):
        return element(p, source, range(source.rows)[int(index)])  # type: ignore[arg-type]
    if index.rows is None:
        raise Unsupported("an index that depends on the data")
    places = p.intern("places", (index, source.rows), index.rows)
    return p.intern("gather", (_indexable(p, source), places), index.rows)


def scatter(p: Program, value: Scalar, places: Expression, rows: Rows) -> Scalar:
    """For each place of a fixed axis, the sum of `value` over the rows that `gather` sent there."""
    return p.intern("scatter", (value, places), rows)


def down_columns(p: Program, source: Scalar, table: tuple[str, int]) -> Scalar:
    """`source`, which runs along the fixed axis of a table, repeated for each of the named rows."""
    return gather(p, source, p.intern("column", (), table))
