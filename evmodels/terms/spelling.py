"""Finds arithmetic that the language of formulas would read as something else, and spells it rightly.

Between terms, ``x**2`` and ``x*x`` both mean ``x``, ``a/b`` means ``a + a:b``, and ``a - b`` means ``a``.
"""

import ast
from collections.abc import Callable

TermsOf = Callable[[str], list[list[str]]]


def respelt(source: str, terms_of: TermsOf) -> str | None:
    """The formula with its arithmetic inside ``I(...)``, or None if it means what it seems to.

    `terms_of` gives the terms that a formula stands for, each as a list of factors.
    """
    # Python has no operator for an interaction, so @ stands in.
    python = source.replace("^", "**").replace("%in%", "@").replace(":", "@")
    try:
        tree = ast.parse(f"({python})", mode="eval").body
        reader = _Reader(terms_of)
        if "^" not in source and reader.is_sound(tree):
            return None
        return reader.mended(tree)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None  # the formula's own parser says what is wrong


class _Reader:
    def __init__(self, terms_of: TermsOf) -> None:
        self._terms_of = terms_of

    def is_sound(self, node: ast.expr) -> bool:
        """Whether this is a sum of terms, which may name the intercept."""
        match node:
            case ast.Constant(value=0 | 1) | ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=1)):
                return True
            case ast.BinOp(left=left, op=ast.Add(), right=ast.Constant(value=0 | 1)):
                return self.is_sound(left)  # a dropped intercept has its own refusal
            case ast.BinOp(left=left, op=ast.Sub(), right=ast.Constant(value=1)):
                return self.is_sound(left)
            case ast.BinOp(left=left, op=ast.Add(), right=right):
                return self.is_sound(left) and self._is_term(right)
            case ast.BinOp(left=left, op=ast.Sub(), right=right):
                return self.is_sound(left) and self._is_term(right) and self._removes(left, right)
            case ast.BinOp(left=left, op=ast.Mult() | ast.MatMult(), right=right):
                return self._interact(left, right)
            case ast.BinOp(left=ast.Call(func=ast.Name(id="C")) as left, op=ast.Div(), right=right):
                return self._interact(left, right)  # a factor cannot be divided, so this is nesting
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self.is_sound(operand)
        return not isinstance(node, ast.BinOp | ast.UnaryOp | ast.Compare | ast.Constant)

    def mended(self, node: ast.expr) -> str:
        """The text of a sum, with each unsound part inside ``I(...)``."""
        if self.is_sound(node):
            return _as_formula(node)
        match node:
            case ast.BinOp(left=left, op=ast.Add(), right=right) if not _is_number(right):
                return f"{self.mended(left)} + {self.mended(right)}"
            case ast.BinOp(left=ast.BinOp(op=ast.Add()) as left, op=ast.Add() | ast.Sub() as op, right=right):
                last = ast.BinOp(left.right, op, right)
                return f"{self.mended(left.left)} + {_as_arithmetic(last)}"
        return _as_arithmetic(node)

    def _is_term(self, node: ast.expr) -> bool:
        return not _is_number(node) and self.is_sound(node)

    def _interact(self, left: ast.expr, right: ast.expr) -> bool:
        """A factor on both sides would count once, and not as a square."""
        if not (self._is_term(left) and self._is_term(right)) or _subtracts_one(left) or _subtracts_one(right):
            return False
        return not _factors(left) & _factors(right)

    def _removes(self, left: ast.expr, right: ast.expr) -> bool:
        """Whether every term after the minus is there to be removed, as in ``a*b - a:b``."""
        present, removed = ({frozenset(term) for term in self._terms_of(_as_formula(x))} for x in (left, right))
        return removed <= present


def _factors(node: ast.expr) -> set[str]:
    if isinstance(node, ast.BinOp):
        return _factors(node.left) | _factors(node.right)
    return set() if _is_number(node) else {ast.unparse(node)}


def _is_number(node: ast.expr) -> bool:
    return not any(isinstance(part, ast.Name) for part in ast.walk(node))


def _subtracts_one(node: ast.expr) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub) and _is_number(node.right)


def _as_formula(node: ast.expr) -> str:
    return ast.unparse(node).replace(" @ ", ":").replace(" ** ", "**")


def _as_arithmetic(node: ast.expr) -> str:
    return f"I({_as_formula(node).replace(':', ' * ')})"
