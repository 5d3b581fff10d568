"""The order of a function's work, with as few passes over the rows as can be."""

from collections import defaultdict
from typing import NamedTuple

from evmodels.inference.kernel.rows import IN_MEMORY
from evmodels.inference.kernel.scalars import LOOPED, Expression, Rows


class Loop(NamedTuple):
    """One pass over the rows. It computes `body` at each, and its `results` are known when it ends."""

    rows: Rows
    body: list[Expression]
    results: list[Expression]


def loop_rows(e: Expression) -> Rows:
    """The rows whose loop gives this result."""
    rows = e.rows if e.op == "stored" else e.args[-1].rows
    assert rows is not None
    return rows


def schedule(needed: list[Expression]) -> list[Expression | Loop]:
    """The scalars, the arrays and the loops, in an order that works.

    A loop runs only when one of its results can wait no longer, and then gives all that are ready.
    """
    deadlines = _deadlines(needed)
    steps: list[Expression | Loop] = []
    known: set[Expression] = set()
    waiting = needed
    for stage in range(1, max(deadlines.values(), default=0) + 2):
        ready: dict[Rows, list[Expression]] = defaultdict(list)
        for e in waiting:
            if e.varies and not known.issuperset(e.operands):
                continue
            if e.varies and e.op in LOOPED:
                ready[loop_rows(e)].append(e)
                continue
            known.add(e)
            if e.rows is None or (e.varies and e.op in IN_MEMORY):
                steps.append(e)
        for rows, results in ready.items():
            if any(deadlines[e] <= stage for e in results):
                steps.append(Loop(rows, _body(needed, results), results))
                known.update(results)
        waiting = [e for e in waiting if e not in known]
    return steps


def _deadlines(needed: list[Expression]) -> dict[Expression, int]:
    """The last stage at which each expression can be known without delaying the whole."""
    deadlines = dict.fromkeys(needed, max((e.stage for e in needed), default=0))
    for e in reversed(needed):
        for operand in e.operands if e.varies else ():
            deadlines[operand] = min(deadlines[operand], deadlines[e] - (e.op in LOOPED))
    return deadlines


def _body(needed: list[Expression], results: list[Expression]) -> list[Expression]:
    """What a loop computes or reads at each row. Nothing is kept from an earlier loop unless it is in memory."""
    wanted = {operand for e in results for operand in e.operands}
    for e in reversed(needed):
        if e in wanted and e.rows is not None and e.varies and e.op not in IN_MEMORY:
            wanted.update(e.operands[1:] if e.op == "gather" else e.operands)
    return [e for e in needed if e in wanted and e.rows is not None]
