"""A formula fitted to its covariates: it turns any rows into a matrix, and coefficients into a curve."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.tails.reduced import Array
from evmodels.terms import factors, splines
from evmodels.terms.expressions import Factor, covariates_in, evaluate, parse, readable


def covariates_of(*formulas: Any) -> list[str]:
    """The covariates that these formulas read. Anything but text is passed over."""
    terms = [term for formula in formulas if isinstance(formula, str) for term in parse(formula)]
    sources = [source for term in terms for factor in term for source in factor.inputs]
    return list(dict.fromkeys(name for source in sources for name in covariates_in(source)))


@dataclass(frozen=True)
class Design:
    """A formula's state, all in values that JSON can hold.

    Its matrix has three groups of columns: the intercept and linear terms in the user's
    units, the splines' columns, and the network's scaled inputs.

    Attributes
    ----------
    to_user : list
        Takes the level at the covariates' mean, and the slopes of orthonormal columns, to
        the coefficients in the user's units.
    ranges : dict
        The extent of each numeric covariate that does not wrap around.
    cyclic : list of str
        The covariates that appear in periodic terms alone.
    """

    formula: str
    terms: list[list[dict[str, Any]]]
    names: list[str]
    to_user: list[list[float]]
    smooths: list[dict[str, Any]]
    network: dict[str, Any] | None
    covariates: list[str]
    ranges: dict[str, list[float]]
    cyclic: list[str]

    @property
    def n_linear(self) -> int:
        """The number of linear columns, with the intercept."""
        return len(self.names)

    @property
    def smooth_sizes(self) -> list[int]:
        """The number of columns of each spline."""
        return [len(smooth["to_basis"][0]) for smooth in self.smooths]

    @property
    def n_additive(self) -> int:
        """The number of linear and spline columns."""
        return self.n_linear + sum(self.smooth_sizes)

    def spanning(self, frame: pd.DataFrame) -> "Design":
        """This design, with the `ranges` of these covariates."""
        return replace(self, ranges=_ranges(frame, self.ranges))

    def matrix(self, frame: pd.DataFrame) -> np.ndarray:
        """One row for each row of covariates."""
        parts = list(_linear_columns(self.terms, frame).values())
        parts += [splines.columns(smooth, evaluate(smooth["input"], frame)) for smooth in self.smooths]
        for source, centre, scale in self.network["inputs"] if self.network else ():
            parts.append((evaluate(source, frame) - centre) / scale)
        return np.column_stack(parts)

    def standard(self, matrix: np.ndarray) -> np.ndarray:
        """The matrix with its linear columns made orthonormal, the first still all ones."""
        return np.hstack([matrix[:, : self.n_linear] @ np.array(self.to_user), matrix[:, self.n_linear :]])

    def flexible(self, xp: Any, matrix: Array, smooth: Array = None, network: Array = None) -> Array:
        """The splines' and the network's share of the predictor. Rows run along the last axis."""
        total = 0.0 if smooth is None else xp.dot(smooth, matrix[:, self.n_linear : self.n_additive].T)
        if self.network is not None:
            m = len(self.network["inputs"])
            for first in range(0, self.network["hidden"] * (m + 2), m + 2):
                bias, output = (network[..., first + m + i, None] for i in range(2))
                activation = xp.dot(network[..., first : first + m], matrix[:, self.n_additive :].T) + bias
                total = total + output * (xp.tanh(activation) - xp.tanh(bias))  # zero at the mean
        return total

    def predictor(self, xp: Any, matrix: Array, coef: Array, smooth: Array = None, network: Array = None) -> Array:
        """The parameter on its link scale. Rows run along the last axis."""
        return xp.dot(coef, matrix[:, : self.n_linear].T) + self.flexible(xp, matrix, smooth, network)


def _linear_columns(terms: list[list[dict[str, Any]]], frame: pd.DataFrame) -> dict[str, np.ndarray]:
    found = {"Intercept": np.ones(len(frame))}
    for term in terms:
        for combination in product(*(factors.columns(state, frame).items() for state in term)):
            found[":".join(name for name, _ in combination)] = np.prod([x for _, x in combination], axis=0)
    return found


def design_of(formula: str, frame: pd.DataFrame, fine: bool = False) -> Design:
    """Learn a formula's levels, knots and scales from the covariates. `fine` gives splines more knots."""
    parsed = parse(formula)
    linear = [term for term in parsed if not any(factor.kind in ("s", "nn") for factor in term)]
    flexible = [term for term in parsed if term not in linear]
    networks = [term[0] for term in flexible if term[0].kind == "nn"]
    if any(len(term) > 1 for term in flexible) or len(networks) > 1:
        raise InputError(
            f"In {formula!r}, s(...) and nn(...) must stand alone, with one nn(...) at most. Join terms with '+'."
        )
    smooths: list[dict[str, Any]] = []
    for factor in (term[0] for term in flexible if term[0].kind == "s"):
        label = f"s({readable(factor.inputs[0])})"
        if any(smooth["label"] == label for smooth in smooths):
            raise InputError(f"{formula!r} has {label} twice. Keep one.")
        state = splines.learn(label, evaluate(factor.inputs[0], frame), fine=fine, **factor.options)
        smooths.append(state | {"input": factor.inputs[0], "label": label})
        if state["period"] is None and [line := Factor("value", factor.inputs, {})] not in linear:
            linear.append([line])
    terms = [
        [
            factors.learn(factor, frame, len(term) > 1 and [f for f in term if f != factor] not in linear)
            for factor in term
        ]
        for term in linear
    ]
    columns = _linear_columns(terms, frame)
    uses = [
        (name, f.options.get("period")) for term in parsed for f in term for x in f.inputs for name in covariates_in(x)
    ]
    open_ended = {name for name, period in uses if period is None}
    covariates = covariates_of(formula)
    numeric = [name for name in covariates if name in open_ended and frame[name].dtype.kind in "iuf"]
    return Design(
        formula,
        terms,
        list(columns),
        _orthonormalising(formula, columns).tolist(),
        smooths,
        _network(networks[0], frame) if networks else None,
        covariates,
        _ranges(frame, numeric),
        [name for name in covariates if name not in open_ended],
    )


def _ranges(frame: pd.DataFrame, names: Iterable[str]) -> dict[str, list[float]]:
    return {name: [float(frame[name].min()), float(frame[name].max())] for name in names}


def _network(factor: Factor, frame: pd.DataFrame) -> dict[str, Any]:
    hidden = arguments.count("hidden", factor.options["hidden"])
    inputs = [(source, evaluate(source, frame)) for source in factor.inputs]
    if hidden > 20 or any(x.std() == 0 for _, x in inputs):
        raise InputError("nn(...) takes at most 20 hidden units, and covariates that vary. Simplify it.")
    return {"hidden": hidden, "inputs": [[source, float(x.mean()), float(x.std())] for source, x in inputs]}


def _orthonormalising(formula: str, columns: dict[str, np.ndarray]) -> np.ndarray:
    x = np.column_stack(list(columns.values()))[:, 1:]
    to_user = np.eye(len(columns))
    if x.size:
        centre, scale = x.mean(axis=0), x.std(axis=0)
        scale = np.where(scale > 1e-12 * np.maximum(np.abs(centre), 1e-2), scale, np.inf)
        r = np.linalg.qr((x - centre) / scale / np.sqrt(len(x)), mode="r")
        redundant = np.flatnonzero(np.abs(np.diag(r)) < 1e-6)
        if len(x) <= x.shape[1] or redundant.size:
            name = list(columns)[1 + redundant[0] if redundant.size else -1]
            raise InputError(
                f"In {formula!r}, the term {name!r} is constant or follows from the others in these data. Drop it."
            )
        to_user[1:, 1:] = np.linalg.inv(r * np.sign(np.diag(r))[:, None]) / scale[:, None]
        to_user[0, 1:] = -centre @ to_user[1:, 1:]
    return to_user
