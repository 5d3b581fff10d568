"""A formula fitted to its covariates: it turns any rows into a matrix, and coefficients into a curve."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import product
from types import ModuleType

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.tails.reduced import Array
from evmodels.terms.expressions import GROUP, Factor, covariates_in, evaluate, parse, readable
from evmodels.terms.factors import Columns, Group, LinearFactor, learn_factor
from evmodels.terms.network import Network, learn_network
from evmodels.terms.splines import Spline, learn_spline, spline_label

Term = list[Factor]

# A column is constant if its standard deviation is only the rounding error of its mean, or of this least magnitude.
_ROUNDING, _LEAST_MAGNITUDE = 1e-12, 1e-2
_COLLINEAR = 1e-6  # the share of a column's standard deviation that the earlier columns leave unexplained


def covariates_of(*formulas: object) -> list[str]:
    """The covariates that these formulas read. Anything but text is passed over."""
    terms = [term for formula in formulas if isinstance(formula, str) for term in parse(formula)]
    return _covariates_read(factor for term in terms for factor in term)


def groups_of(*formulas: object) -> list[str]:
    """The covariates of their terms ``(1 | group)``."""
    terms = [term for formula in formulas if isinstance(formula, str) for term in parse(formula)]
    return list(dict.fromkeys(readable(term[0].inputs[0]) for term in terms if term[0].kind == GROUP))


def _covariates_read(factors: Iterable[Factor]) -> list[str]:
    expressions = [expression for factor in factors for expression in factor.inputs]
    return list(dict.fromkeys(name for expression in expressions for name in covariates_in(expression)))


@dataclass(frozen=True)
class Design:
    """A formula, with what it learnt from the covariates of a fit.

    Its matrix has the intercept and linear terms in the user's units, the columns of the splines and the groups,
    the network's scaled inputs, and last the sum of any offsets.

    Attributes
    ----------
    to_user : list
        Takes the level at the covariates' mean, and the slopes of orthonormal columns, to
        the coefficients in the user's units.
    smooths : list
        The blocks of columns whose coefficients share a normal prior: splines, and then groups.
    ranges : dict
        The extent of each numeric covariate that does not wrap around.
    cyclic : list of str
        The covariates that appear in periodic terms alone.
    """

    formula: str
    terms: list[list[LinearFactor]]
    names: list[str]
    to_user: list[list[float]]
    smooths: list[Spline | Group]
    network: Network | None
    covariates: list[str]
    ranges: dict[str, list[float]]
    cyclic: list[str]
    offsets: list[str] = field(default_factory=list, kw_only=True)

    @property
    def groups(self) -> list[Group]:
        """Its terms ``(1 | group)``."""
        return [smooth for smooth in self.smooths if isinstance(smooth, Group)]

    @property
    def n_linear(self) -> int:
        """The number of linear columns, with the intercept."""
        return len(self.names)

    @property
    def column_means(self) -> np.ndarray:
        """The mean in the fit of each linear column after the intercept."""
        to_user = np.array(self.to_user)
        return -np.linalg.solve(to_user[1:, 1:].T, to_user[0, 1:])

    @property
    def smooth_sizes(self) -> list[int]:
        """The number of columns of each spline."""
        return [spline.n_columns for spline in self.smooths]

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
        parts += [spline.columns(frame) for spline in self.smooths]
        if self.network is not None:
            parts.append(self.network.columns(frame))
        if self.offsets:
            parts.append(np.sum([evaluate(expression, frame) for expression in self.offsets], axis=0))
        return np.column_stack(parts)

    def offset(self, matrix: Array) -> Array:
        """The share of the predictor that has no coefficient."""
        return matrix[:, -1] if self.offsets else 0.0

    def standard(self, matrix: np.ndarray) -> np.ndarray:
        """The matrix with its linear columns made orthonormal, the first still all ones."""
        return np.hstack([matrix[:, : self.n_linear] @ np.array(self.to_user), matrix[:, self.n_linear :]])

    def flexible(self, xp: ModuleType, matrix: Array, smooth: Array = None, network: Array = None) -> Array:
        """All of the predictor but its linear terms. Rows run along the last axis."""
        total = 0.0 if smooth is None else xp.dot(smooth, matrix[:, self.n_linear : self.n_additive].T)
        if self.network is not None:
            inputs = matrix[:, self.n_additive : -1] if self.offsets else matrix[:, self.n_additive :]
            total = sum(self.network.unit_outputs(xp, inputs, network), total)
        return total + self.offset(matrix) if self.offsets else total

    def predictor(
        self, xp: ModuleType, matrix: Array, coef: Array, smooth: Array = None, network: Array = None
    ) -> Array:
        """The parameter on its link scale. Rows run along the last axis."""
        return xp.dot(coef, matrix[:, : self.n_linear].T) + self.flexible(xp, matrix, smooth, network)


def design_of(formula: str, frame: pd.DataFrame, fine: bool = False, plain: bool = True) -> Design:
    """Learn a formula's levels, knots and scales. `fine` gives splines more knots; `plain` bars groups and offsets."""
    linear, smooth, network = _terms_by_kind(formula)
    groups, offsets = ([term[0] for term in parse(formula) if term[0].kind == kind] for kind in (GROUP, "offset"))
    if plain and (groups or offsets):
        raise InputError(
            f"The formula {formula!r} has (1 | group) or offset(...), which only the parameters of one series' model "
            "take, as in gev_model or gp_model. Write C(group), or the covariate itself."
        )
    splines = [learn_spline(factor, frame, fine) for factor in smooth]
    terms = _learn_linear(_with_lines_of_splines(linear, smooth), frame)
    columns = _linear_columns(terms, frame)
    covariates, cyclic = covariates_of(formula), _cyclic_covariates(formula)
    without_range = {*cyclic, *groups_of(formula)}
    with_range = [name for name in covariates if name not in without_range and frame[name].dtype.kind in "iuf"]
    return Design(
        formula=formula,
        terms=terms,
        names=list(columns),
        to_user=_orthonormalising(formula, columns).tolist(),
        smooths=[*splines, *(Group.learnt(factor, frame) for factor in groups)],
        network=None if network is None else learn_network(network, frame),
        covariates=covariates,
        ranges=_ranges(frame, with_range),
        cyclic=cyclic,
        offsets=[factor.inputs[0] for factor in offsets],
    )


def _terms_by_kind(formula: str) -> tuple[list[Term], list[Factor], Factor | None]:
    """A formula's linear terms, its splines, and its network."""
    terms = parse(formula)
    flexible = [term for term in terms if any(factor.kind in ("s", "nn", "offset", GROUP) for factor in term)]
    smooth = [term[0] for term in flexible if term[0].kind == "s"]
    networks = [term[0] for term in flexible if term[0].kind == "nn"]
    if any(len(term) > 1 for term in flexible) or len(networks) > 1:
        raise InputError(
            f"In {formula!r}, s(...), nn(...), offset(...) and (1 | group) must stand alone, with one nn(...) at most. "
            "Join terms with '+'."
        )
    labels = [spline_label(factor) for factor in smooth]
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"{formula!r} has {repeated[0]} twice. Keep one.")
    linear = [term for term in terms if term not in flexible]
    return linear, smooth, networks[0] if networks else None


def _with_lines_of_splines(linear: list[Term], smooth: list[Factor]) -> list[Term]:
    """An open spline leaves its straight line to the linear terms, so each needs one there."""
    lines = [[Factor("value", factor.inputs, {})] for factor in smooth if factor.options["period"] is None]
    return linear + [line for line in lines if line not in linear]


def _learn_linear(linear: list[Term], frame: pd.DataFrame) -> list[list[LinearFactor]]:
    def has_full_rank(factor: Factor, term: Term) -> bool:
        """In ``a:b``, `a` has a baseline level only if the term ``b`` is there to stand for it."""
        others = [other for other in term if other != factor]
        return len(term) > 1 and others not in linear

    return [[learn_factor(factor, frame, has_full_rank(factor, term)) for factor in term] for term in linear]


def _linear_columns(terms: list[list[LinearFactor]], frame: pd.DataFrame) -> Columns:
    """The intercept, and for each term every product of one column from each of its factors."""
    columns = {"Intercept": np.ones(len(frame))}
    for term in terms:
        for combination in product(*(factor.columns(frame).items() for factor in term)):
            names, values = zip(*combination, strict=True)
            columns[":".join(names)] = np.prod(values, axis=0)
    return columns


def _cyclic_covariates(formula: str) -> list[str]:
    """The covariates that appear in periodic terms alone."""
    factors = [factor for term in parse(formula) for factor in term]
    open_ended = _covariates_read(factor for factor in factors if factor.options.get("period") is None)
    return [name for name in _covariates_read(factors) if name not in open_ended]


def _ranges(frame: pd.DataFrame, names: Iterable[str]) -> dict[str, list[float]]:
    return {name: [float(frame[name].min()), float(frame[name].max())] for name in names}


def _orthonormalising(formula: str, columns: Columns) -> np.ndarray:
    """The matrix `Design.to_user`, from a QR decomposition of the standardised columns."""
    to_user = np.eye(len(columns))
    x = np.column_stack(list(columns.values()))[:, 1:]
    if not x.size:
        return to_user
    n_rows, n_slopes = x.shape
    centre, scale = x.mean(axis=0), x.std(axis=0)
    varies = scale > _ROUNDING * np.maximum(np.abs(centre), _LEAST_MAGNITUDE)
    scale = np.where(varies, scale, np.inf)  # a constant column becomes zero, and so redundant
    triangle = np.linalg.qr((x - centre) / scale / np.sqrt(n_rows), mode="r")
    redundant = np.flatnonzero(np.abs(np.diag(triangle)) < _COLLINEAR)
    if n_rows <= n_slopes or redundant.size:
        slope_names = list(columns)[1:]
        name = slope_names[redundant[0]] if redundant.size else slope_names[-1]
        raise InputError(
            f"In {formula!r}, the term {name!r} is constant or follows from the others in these data. Drop it."
        )
    with_positive_diagonal = triangle * np.sign(np.diag(triangle))[:, None]
    to_user[1:, 1:] = np.linalg.inv(with_positive_diagonal) / scale[:, None]
    to_user[0, 1:] = -centre @ to_user[1:, 1:]
    return to_user
