"""The ways in which a fit's threshold was set."""

from dataclasses import dataclass

from evmodels.terms.quantiles import ThresholdRule


@dataclass(frozen=True)
class Constant:
    """One level for all rows."""

    level: float


@dataclass(frozen=True)
class PerRow:
    """A level for each row, given as plain numbers. A prediction must be told its own."""


@dataclass(frozen=True)
class ByRule:
    """A quantile regression, which gives the level at any covariates."""

    rule: ThresholdRule


@dataclass(frozen=True)
class Estimated:
    """The parameter ``threshold`` of the fit."""


Threshold = Constant | PerRow | ByRule | Estimated


@dataclass(frozen=True)
class Candidates:
    """The thresholds that a result averages over: their labels in the posterior, and any rule behind each."""

    labels: tuple[float, ...]
    rules: tuple[ThresholdRule, ...] | None = None

    def threshold(self, label: float) -> Constant | ByRule:
        """The threshold of one of the fits."""
        if self.rules is None:
            return Constant(label)
        return ByRule(self.rules[self.labels.index(label)])
