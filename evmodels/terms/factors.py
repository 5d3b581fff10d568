"""The factors of linear terms. Each keeps what it learnt from the data, and gives its columns at any rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.terms.expressions import Factor, bare_name, evaluate, readable

Columns = dict[str, np.ndarray]

_HIGHEST_ORDER = 12  # of a polynomial or a harmonic; a spline does better beyond it


@dataclass(frozen=True)
class Numeric:
    """An expression of covariates, as it is."""

    expression: str

    def columns(self, frame: pd.DataFrame) -> Columns:
        """Its one column."""
        return {readable(self.expression): evaluate(self.expression, frame)}


@dataclass(frozen=True)
class Categorical:
    """Indicators of levels. Unless it has `full_rank`, the first level is the baseline and has none."""

    expression: str
    levels: list[str]
    full_rank: bool

    def columns(self, frame: pd.DataFrame) -> Columns:
        """The indicators, by name."""
        label = readable(self.expression)
        level_of_row = _levels_of_rows(self.expression, frame)
        if unknown := [level for level in level_of_row.cat.categories if level not in self.levels]:
            raise InputError(
                f"{label} has the level {unknown[0]!r}, which the fit never saw. Use one of {self.levels}."
            )
        coded = self.levels if self.full_rank else self.levels[1:]
        return {f"{label}[{level}]": (level_of_row == level).to_numpy(dtype=float) for level in coded}


@dataclass(frozen=True)
class Polynomial:
    """Powers of the distance from `centre`."""

    expression: str
    degree: int
    centre: float

    def columns(self, frame: pd.DataFrame) -> Columns:
        """The powers from the first, by name."""
        label = f"({readable(self.expression)}{-self.centre:+.12g})"
        centred = evaluate(self.expression, frame) - self.centre
        return {f"{label}^{power}": centred**power for power in range(1, self.degree + 1)}


@dataclass(frozen=True)
class Harmonic:
    """Sines and cosines of a period and of its fractions."""

    expression: str
    period: float
    order: int

    def columns(self, frame: pd.DataFrame) -> Columns:
        """A sine and a cosine for each order, by name."""
        label, x = readable(self.expression), evaluate(self.expression, frame)
        return {
            f"{wave.__name__}({label}, {self.period / order:g})": wave(2 * np.pi * order * x / self.period)
            for order in range(1, self.order + 1)
            for wave in (np.sin, np.cos)
        }


@dataclass(frozen=True)
class Group:
    """Indicators of groups whose effects share a normal prior. A last column stands for any that the fit never saw.

    No data bear on that one, so its posterior is the spread between the groups.
    """

    expression: str
    levels: list[str]

    @classmethod
    def learnt(cls, factor: Factor, frame: pd.DataFrame) -> "Group":
        """From the covariates of a fit."""
        return cls(factor.inputs[0], _levels(factor.inputs[0], frame))

    @property
    def name(self) -> str:
        """That of its covariate."""
        return readable(self.expression)

    @property
    def label(self) -> str:
        """As it is written in a formula."""
        return f"(1 | {self.name})"

    @property
    def n_columns(self) -> int:
        """One more than its levels."""
        return len(self.levels) + 1

    def columns(self, frame: pd.DataFrame) -> np.ndarray:
        """The indicators."""
        return np.eye(self.n_columns)[pd.Index(self.levels).get_indexer(_levels_of_rows(self.expression, frame))]

    def unseen(self, frame: pd.DataFrame) -> list[str]:
        """The labels among these rows that the fit never saw."""
        return [level for level in _levels_of_rows(self.expression, frame).cat.categories if level not in self.levels]


LinearFactor = Numeric | Categorical | Polynomial | Harmonic


def learn_factor(factor: Factor, frame: pd.DataFrame, full_rank: bool) -> LinearFactor:
    """Fit a factor to the covariates. With `full_rank`, a categorical one keeps a column for its first level too."""
    expression, options = factor.inputs[0], factor.options
    if factor.kind == "C" or (factor.kind == "value" and _names_labels(expression, frame)):
        return Categorical(expression, _levels(expression, frame), full_rank)
    if factor.kind == "poly":
        centre = _rounded_mean(evaluate(expression, frame))
        return Polynomial(expression, _checked_order("degree", options["degree"]), centre)
    if factor.kind == "harmonic":
        period = arguments.number("period", options["period"], 0)
        return Harmonic(expression, period, _checked_order("order", options["order"]))
    return Numeric(expression)


def _names_labels(expression: str, frame: pd.DataFrame) -> bool:
    """Whether the expression is just a covariate that is not numeric."""
    name = bare_name(expression)
    return name is not None and frame[name].dtype.kind not in "biuf"


def _levels(expression: str, frame: pd.DataFrame) -> list[str]:
    levels = list(_levels_of_rows(expression, frame).cat.categories)
    if len(levels) < 2:
        raise InputError(
            f"The factor {readable(expression)!r} has the one level {levels[0]!r}. Drop it from the formula."
        )
    return levels


def _levels_of_rows(expression: str, frame: pd.DataFrame) -> pd.Series:
    """A factor's value at each row as text, so that 3 and 3.0 are one level."""
    name = bare_name(expression)
    column = pd.Series(evaluate(expression, frame)) if name is None else frame[name].reset_index(drop=True)
    codes, uniques = pd.factorize(column, sort=column.dtype != object)
    texts = [f"{level:.15g}" if arguments.is_number(level) else str(level) for level in uniques]
    order = sorted(set(texts)) if column.dtype == object else list(dict.fromkeys(texts))
    return pd.Series(pd.Categorical(np.array(texts)[codes], categories=order))


def _rounded_mean(x: np.ndarray) -> float:
    """The mean to the second digit of the standard deviation, so that the names of columns stay short."""
    decimals = 1 - int(np.floor(np.log10(x.std() or 1.0)))
    return round(float(x.mean()), decimals)


def _checked_order(name: str, value: float) -> int:
    if arguments.count(name, value) > _HIGHEST_ORDER:
        raise InputError(
            f"{name}={value:g} is more than the data can bear. Use at most {_HIGHEST_ORDER}, or a spline s(...)."
        )
    return int(value)
