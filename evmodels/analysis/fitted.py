"""One fit of `analyze`, with the choices that led to it."""

from dataclasses import dataclass, replace
from typing import Any

from evmodels._compat import Result
from evmodels.analysis.trend import FORMULAS
from evmodels.records.extremes import Extremes
from evmodels.records.record import Record
from evmodels.report.choices import Choice
from evmodels.report.findings import PriorArgument, Trend


@dataclass(frozen=True)
class Fitted:
    """The fit that the levels will come from, and the choices that led to it. See `Analysis` for the fields.

    If the mildest years were censored, the fit speaks only of periods beyond `shortest_period`.
    """

    model: str
    idata: Result
    extremes: Extremes | Record
    choices: list[Choice]
    prior: PriorArgument
    trend: Trend | None = None
    formula: str = FORMULAS["stationary"]
    covariates: dict[str, Any] | None = None
    newdata: dict[str, Any] | None = None
    shortest_period: float = 0.0

    def noting(self, choice: Choice) -> "Fitted":
        """This fit, with one more choice."""
        return replace(self, choices=[*self.choices, choice])
