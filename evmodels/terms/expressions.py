"""Reads formulas against a list of allowed functions. No part of one is ever run as code.

formulaic splits a formula into terms and factors. Each factor is then parsed into a syntax
tree, and `evaluate` walks that tree itself.
"""

import ast
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.terms.spelling import respelt

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "I": np.asarray,
    **{name: getattr(np, name) for name in ("log", "log10", "exp", "sqrt", "sin", "cos", "abs", "radians")},
}
# Each builder's options, in order, with their defaults; `...` has none.
BUILDERS: dict[str, dict[str, Any]] = {
    "C": {},
    "poly": {"degree": ...},
    "harmonic": {"period": ..., "order": 1},
    "s": {"k": None, "period": None, "order": None},
    "nn": {"hidden": 2},
    "offset": {},
}
GROUP = "_group"
"""The builder that ``(1 | x)`` is rewritten to."""
_GROUP_TERM = re.compile(r"\(\s*1\s*\|([^()|]+)\)")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
}
_QUOTED = re.compile(r"_quoted_([0-9a-f]*)_")
_LONGEST = 2000


@dataclass(frozen=True)
class Factor:
    """One factor of a term: a builder, or ``"value"``, applied to expressions."""

    kind: str
    inputs: list[str]
    options: dict[str, Any]


def readable(source: str) -> str:
    """An expression with its backticked names restored."""
    return _QUOTED.sub(lambda match: bytes.fromhex(match[1]).decode(), source)


def _refuse(source: str) -> InputError:
    return InputError(
        f"{readable(source)[:80]!r} is not allowed in a formula. Use covariates, numbers, arithmetic and "
        f"{', '.join([*BUILDERS, *FUNCTIONS])}; put an unusual column name in `backticks`."
    )


def _tree(source: str) -> ast.expr:
    try:
        if len(source) > _LONGEST:
            raise ValueError
        return ast.parse(source.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError):
        raise _refuse(source) from None


def parse(formula: str) -> list[list[Factor]]:
    """The terms of a formula, without its intercept."""
    if formula.strip() == "1":
        return []
    source = re.sub(r"`([^`]*)`", lambda match: f"_quoted_{match[1].encode().hex()}_", formula)
    source = _GROUP_TERM.sub(rf"{GROUP}(\1)", source.strip().removeprefix("~"))
    if "|" in source:
        raise InputError(
            f"In the formula {formula[:80]!r}, a bar can only give each group a level of its own, as in "
            "'year + (1 | site)'. For a slope in each group, write 'year:C(site)'."
        )
    if "~" in source or len(source) > _LONGEST or not source.strip():
        raise InputError(f"The formula {formula[:80]!r} must be a right-hand side alone, such as '1 + year'.")
    if (spelling := respelt(source, _split)) is not None:
        raise _misleading(formula, spelling)
    return _terms(source)


def _backticked(source: str) -> str:
    return _QUOTED.sub(lambda match: f"`{readable(match[0])}`", source)


def _split(source: str) -> list[list[str]]:
    """The factors of each term, the intercept among them."""
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    try:
        return [[factor.expr for factor in term.factors] for term in Formula(source)]
    except (FormulaicError, SyntaxError, ValueError, KeyError, IndexError, AttributeError, TypeError) as error:
        reason = readable(str(error).splitlines()[0])
        raise InputError(
            f"Cannot read the formula {_backticked(source)!r} ({reason}). Write it like '1 + year'."
        ) from None


def _terms(source: str) -> list[list[Factor]]:
    terms = _split(source)
    if ["1"] not in terms:
        raise InputError(
            f"The formula {_backticked(source)!r} drops the intercept, which carries the prior. Remove the '0' or "
            "'- 1'. To subtract 1 from a covariate x, write I(x - 1)."
        )
    return [[_factor(factor) for factor in term] for term in terms if term != ["1"]]


def _misleading(formula: str, spelling: str) -> InputError:
    try:
        _terms(spelling)
        remedy = f"For arithmetic, write {_backticked(spelling)!r}."
    except InputError:
        remedy = "Arithmetic on covariates goes inside I(...), as in I(x**2); a number fixes a parameter, unquoted."
    return InputError(
        f"The formula {formula!r} is not allowed, since it would not mean what it does in Python: outside I(...) "
        f"the operators join terms, and ^ is never a power. {remedy} Other terms are written poly(x, 2) for a "
        "polynomial, a*b or a + a:b for interactions, and 1 + x for the intercept."
    )


def _factor(source: str) -> Factor:
    node = _tree(source)
    if source.startswith(f"{GROUP}(") and isinstance(node, ast.Call):
        if len(node.args) != 1 or not isinstance(node.args[0], ast.Name):
            raise InputError("A group must be one column, as in (1 | site). Make a column of its labels first.")
        return Factor(GROUP, [node.args[0].id], {})
    if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in BUILDERS):
        if not covariates_in(source):
            raise _refuse(source)
        return Factor("value", [source], {})
    kind, defaults = node.func.id, BUILDERS[node.func.id]
    n_inputs = sum(bool(covariates_in(ast.unparse(arg))) for arg in node.args)
    given: dict[Any, ast.expr] = dict(zip(defaults, node.args[n_inputs:], strict=False))
    given |= {keyword.arg: keyword.value for keyword in node.keywords}
    missing = [name for name, default in defaults.items() if default is ... and name not in given]
    wrong_inputs = n_inputs < 1 or (n_inputs > 1 and kind != "nn") or len(node.args) > n_inputs + len(defaults)
    if wrong_inputs or missing or set(given) - set(defaults):
        usage = ", ".join(["x", *(f"{name}=" for name in defaults)])
        raise InputError(f"Cannot read {readable(source)!r}. Write it as {kind}({usage}).")
    options = {name: float(_walk(value, _no_covariate(source))) for name, value in given.items()}
    return Factor(kind, [ast.unparse(arg) for arg in node.args[:n_inputs]], defaults | options)


def _no_covariate(source: str) -> Callable[[str], Any]:
    def find(name: str) -> Any:
        raise InputError(f"The options in {readable(source)!r} must be numbers, not {name!r}.")

    return find


def _walk(node: ast.AST, find: Callable[[str], Any]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as value) if abs(value) < 1e300:
            return np.float64(value)
        case ast.Name(id="pi") | ast.Attribute(value=ast.Name(id="np"), attr="pi"):
            return np.float64(np.pi)
        case ast.Name(id=name):
            return find(readable(name))
        case ast.UnaryOp(op=op, operand=x) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_walk(x, find))
        case ast.BinOp(left=a, op=op, right=b) | ast.Compare(left=a, ops=[op], comparators=[b]) if (
            type(op) in _OPERATORS
        ):
            return 1.0 * _OPERATORS[type(op)](_walk(a, find), _walk(b, find))
        case ast.Call(
            func=ast.Name(id=name) | ast.Attribute(value=ast.Name(id="np"), attr=name), args=[x], keywords=[]
        ):
            if name in FUNCTIONS:
                return FUNCTIONS[name](_walk(x, find))
    raise _refuse(ast.unparse(node))


def covariates_in(source: str) -> list[str]:
    """The covariates that an expression reads."""
    names: list[str] = []

    def find(name: str) -> Any:
        names.append(name)
        return np.float64(1)

    with np.errstate(all="ignore"):
        _walk(_tree(source), find)
    return names


def bare_name(source: str) -> str | None:
    """The covariate that an expression consists of, if it is nothing more."""
    return readable(source.strip()) if isinstance(_tree(source), ast.Name) else None


def evaluate(source: str, frame: pd.DataFrame) -> np.ndarray:
    """The finite value of an expression at each row."""

    def find(name: str) -> np.ndarray:
        if frame[name].dtype.kind not in "biuf":
            raise InputError(
                f"The covariate {name!r} must be numeric here, but holds {frame[name].iloc[0]!r}. Convert it."
            )
        return frame[name].to_numpy(dtype=float)

    with np.errstate(all="ignore"):
        values = np.broadcast_to(_walk(_tree(source), find), len(frame))
    if not np.isfinite(values).all():
        raise InputError(f"{readable(source)} is not finite in {(~np.isfinite(values)).sum()} rows. Mend or drop them.")
    return values
