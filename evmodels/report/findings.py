"""What an analysis found, and how it prints."""

import textwrap
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evmodels import __version__, _compat
from evmodels._compat import Result
from evmodels.checks.assumptions import failures, verdicts_of
from evmodels.checks.verdict import Verdict
from evmodels.display import Summary, html_heading, html_list, notebook_html
from evmodels.inference.diagnostics import Diagnosis, diagnose, has_converged
from evmodels.prediction.averaging import ModelAverage
from evmodels.priors.prior import Prior
from evmodels.records.extremes import Extremes
from evmodels.records.record import Record
from evmodels.report.choices import Choice, Source
from evmodels.results import weights
from evmodels.results.description import fit_record_of, saved_form_of
from evmodels.results.record import FitRecord, TailRecord

PriorArgument = str | Prior | dict[str, Any]
"""A prior's name, the prior itself, or a PyMC distribution for each of some parameters."""

_HEADLINE_YEARS = 100
_TEXT_WIDTH = 100
_FOLDED_IN_A_NOTEBOOK = ("Choices", "Threshold weights", "Trend", "Diagnostics")
_MOST_DECIMALS = 12
_FIXED_POINT_WIDTHS = (1e-12, 1e9)  # an interval outside these is easier to read with an exponent


@dataclass(frozen=True)
class Trend:
    """Three models of the location, compared.

    Attributes
    ----------
    supported : {"stationary", "linear", "smooth"}
    table : DataFrame
        Each model's leave-one-out ``elpd``, its shortfall from the best with a standard error, and its stacking weight.
    average : ModelAverage
        The fits are its ``members``.
    """

    supported: str
    verdict: str
    table: pd.DataFrame
    average: ModelAverage
    last_year: float

    @property
    def idata(self) -> Result:
        """The fit of the supported model."""
        return self.average.members[self.supported]

    def _summary(self) -> Summary:
        return Summary(self.verdict, self.table.round(2))

    def __repr__(self) -> str:
        return self._summary().as_text()

    def _repr_html_(self) -> str:
        return self._summary().as_html()


class NumberTable(NamedTuple):
    """A table, with the format in which to print its numbers."""

    table: pd.DataFrame
    number_format: str


def headline_period_of(levels: pd.DataFrame) -> float:
    """The period of a table that is nearest to 100 years."""
    return min(levels.index, key=lambda period: abs(np.log(period / _HEADLINE_YEARS)))


def level_format(table: pd.DataFrame) -> str:
    """A number format that shows about three digits of the narrowest interval."""
    width = (table["upper"] - table["lower"]).min()
    narrowest, widest = _FIXED_POINT_WIDTHS
    if not narrowest < width < widest:
        return "{:.4g}"
    decimals = int(np.clip(1 - np.floor(np.log10(width)), 0, _MOST_DECIMALS))
    return f"{{:,.{decimals}f}}"


@dataclass(frozen=True)
class Findings:
    """What an analysis found. `Analysis`, its public form, describes the fields."""

    idata: Result
    return_levels: pd.DataFrame
    choices: list[Choice]
    warnings: list[str]
    trend: Trend | None
    source: Source
    extremes: Extremes | Record
    prior: PriorArgument
    formula: str
    covariates: dict[str, Any] | None
    newdata: dict[str, Any] | None
    random_seed: int
    kind: str = "annual"
    resolution: float | str | None = "auto"
    checks: bool = True
    annual_losses: pd.DataFrame | None = None

    @cached_property
    def facts(self) -> dict[str, Any]:
        """What the fit says of itself, as plain values."""
        return saved_form_of(self.idata).facts

    @cached_property
    def fit_record(self) -> FitRecord:
        """What the fit says of itself."""
        return fit_record_of(self.idata)

    @property
    def tail(self) -> TailRecord:
        """The fitted tail's family, sign and unit of time."""
        return self.fit_record.required_tail()

    @cached_property
    def diagnosis(self) -> Diagnosis:
        """The checks of the sampler, as from `diagnose`."""
        return diagnose(self.idata)

    @cached_property
    def verdicts(self) -> dict[str, Verdict]:
        """The checks of the model's assumptions, by name, for the periods of the table. Empty without `checks`."""
        return verdicts_of(self.idata, self.return_levels.index.to_numpy()) if self.checks else {}

    @property
    def failed_assumptions(self) -> list[str]:
        """The finding and the advice of each check that failed."""
        return failures(self.verdicts)

    @property
    def threshold_weights(self) -> pd.DataFrame | None:
        """By threshold, ``n_exceedances``, ``weight`` and ``pareto_k``. None unless several were averaged."""
        if weights.GROUP not in _compat.group_names(self.idata):
            return None
        return _compat.group(self.idata, weights.GROUP).to_dataframe()[["n_exceedances", "weight", "pareto_k"]]

    @property
    def notes(self) -> list[str]:
        """What was read, and what was left out."""
        record = self.fit_record
        what_was_read = self.source.lines or [f"There are {record.n_observations} values of {record.name!r}."]
        return [*what_was_read, *record.notes]

    @property
    def headline_period(self) -> float:
        """The period of `return_levels` that is nearest to 100 years. The `answer` speaks of it."""
        return headline_period_of(self.return_levels)

    @property
    def answer(self) -> str:
        """The level of the `headline_period` in plain words: its median, its interval, and the predictive level.

        If the sampler did not converge, it says so, and gives no level.
        """
        return " ".join(self._answer_sentences())

    def _answer_sentences(self) -> tuple[str, ...]:
        if not has_converged(self.diagnosis):
            refusal = f"No level of {self.fit_record.name} can be given, because the sampler did not converge."
            return refusal, "Its draws do not describe the data. The warnings say what to try."
        if self.diagnosis.ok:
            return self._level_sentences()
        return *self._level_sentences(), "The fit is doubtful, so read the warnings before you use these numbers."

    def _level_sentences(self) -> tuple[str, str]:
        period, table, record = self.headline_period, self.return_levels, self.fit_record
        median, lower, upper, predictive = map(
            level_format(table).format, table.loc[period, ["median", "lower", "upper", "predictive"]]
        )
        units, unit = f" {record.units}" if record.units else "", self.tail.unit
        when = "" if self.newdata is None else f" in {self.newdata['year'][0]:g}"
        what = "level" if self.tail.sign > 0 else "low"
        meaning = f"with a 1 in {period:g} chance of being passed in a {unit}"
        if self.tail.n_zeros and table.loc[period, "predictive"] == 0:
            meaning = f"that is reached more often than once in {period:g} {unit}s"
        elif self.kind == "recurrence":
            meaning = f"that is passed once in {period:g} {unit}{'' if period == 1 else 's'} on average"
        return (
            f"The {period:g}-{unit} {what} of {record.name}{when} is about {median}{units}, and lies between "
            f"{lower} and {upper}{units} with probability {table.attrs['prob']:.0%}.",
            f"Allowing for that uncertainty, the level {meaning} is {predictive}{units}.",
        )

    def to_dict(self) -> dict[str, Any]:
        """The analysis as plain values, which ``json.dumps`` accepts.

        Returns
        -------
        dict
            A table is a list of rows, and a number that is missing or infinite is None. So is every level of a fit
            that did not converge.

            - The result: ``answer``, ``return_levels``, ``annual_losses``, ``prob``, ``threshold_weights`` and
              ``trend``.
            - The data: ``name``, ``units``, ``n_observations``, ``n_missing``, ``years`` and ``notes``.
            - The method: ``model``, ``prior``, ``choices``, ``random_seed`` and ``evmodels_version``.
            - The doubts: ``warnings``, ``assumptions`` and ``diagnostics``.

        Examples
        --------
        >>> analysis = ev.analyze(ev.datasets.portpirie(), periods=[100], random_seed=1, progressbar=False)
        >>> list(analysis.to_dict()["return_levels"][0])
        ['return_period', 'median', 'lower', 'upper', 'predictive']
        """
        diagnosis, record = self.diagnosis, self.fit_record
        levels = self.return_levels if has_converged(diagnosis) else self.return_levels * np.nan
        return {
            "answer": self.answer,
            "name": record.name,
            "units": record.units,
            "model": record.model,
            "prior": record.prior,
            "n_observations": record.n_observations,
            "n_missing": record.n_missing,
            "years": record.years,
            "prob": self.return_levels.attrs["prob"],
            "return_levels": _plain_rows(levels),
            "annual_losses": _plain_rows(self.annual_losses if has_converged(diagnosis) else None),
            "threshold_weights": _plain_rows(self.threshold_weights),
            "trend": None if self.trend is None else _plain_trend(self.trend),
            "diagnostics": {
                "ok": diagnosis.ok,
                "converged": has_converged(diagnosis),
                "r_hat": diagnosis.r_hat,
                "ess": diagnosis.ess,
                "divergences": diagnosis.divergences,
            },
            "assumptions": [{"check": name, **verdict._asdict()} for name, verdict in self.verdicts.items()],
            "choices": [choice._asdict() for choice in self.choices],
            "notes": self.notes,
            "warnings": self.warnings,
            "random_seed": self.random_seed,
            "evmodels_version": __version__,
        }

    def _sections(self) -> dict[str, list[str] | NumberTable]:
        """What is printed under each title. Those with nothing to say are left out."""
        sections: dict[str, list[str] | NumberTable] = {
            "Assumptions that fail": self.failed_assumptions,
            "Return levels": NumberTable(self.return_levels, level_format(self.return_levels)),
            "Warnings": self.warnings,
            "Data": self.notes,
            "Choices": [f"{choice.text} [{choice.option}]" for choice in self.choices],
        }
        if not has_converged(self.diagnosis):
            del sections["Return levels"]
        elif self.annual_losses is not None:
            title = (
                f"The year's largest loss (occurrence) and its total (aggregate), of {self.annual_losses.columns.name}"
            )
            sections[title] = NumberTable(
                self.annual_losses.rename_axis(columns=None), level_format(self.return_levels)
            )
        if self.threshold_weights is not None:
            sections["Threshold weights"] = NumberTable(self.threshold_weights.rename(index="{:.5g}".format), "{:.3f}")
        if self.trend is not None:
            sections["Trend"] = NumberTable(self.trend.table, "{:.2f}")
        sections["Diagnostics"] = [self.diagnosis.verdict, *self._other_assumptions()]
        return {title: body for title, body in sections.items() if body}

    def _other_assumptions(self) -> list[str]:
        """The checks that passed, and those that could not be made."""
        lines = []
        for passed, title in ((True, "Assumption checks passed"), (None, "Assumption checks that could not be made")):
            if names := [name for name, verdict in self.verdicts.items() if verdict.passed is passed]:
                lines.append(f"{title}: {', '.join(names)}.")
        return lines

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        parts = [html_heading(self.answer)]
        for title, body in self._sections().items():
            if isinstance(body, NumberTable):
                shown = body.table.reset_index().to_html(index=False, float_format=body.number_format.format, border=0)
            else:
                shown = html_list(body)
            if title in _FOLDED_IN_A_NOTEBOOK:
                parts.append(f"<details><summary>{title}</summary>{shown}</details>")
            else:
                parts.append(f"<h4>{title}</h4>{shown}")
        return notebook_html(parts)


def _plain_rows(table: pd.DataFrame | None) -> list[dict[Hashable, Any]] | None:
    """A table for JSON, which has no infinity and no NaN."""
    if table is None:
        return None
    return table.reset_index().replace([np.inf, -np.inf, np.nan], None).to_dict("records")


def _plain_trend(trend: Trend) -> dict[str, Any]:
    return {"supported": trend.supported, "verdict": trend.verdict, "models": _plain_rows(trend.table)}


def as_text(analysis: Findings, reword: Callable[[str], str] = str) -> str:
    """The analysis for a terminal. Each warning, note and choice passes through `reword`."""
    parts = [textwrap.fill(analysis.answer, _TEXT_WIDTH)]
    for title, body in analysis._sections().items():
        if isinstance(body, NumberTable):
            text = textwrap.indent(
                body.table.reset_index().to_string(index=False, float_format=body.number_format.format), "  "
            )
        else:
            text = "\n".join(
                textwrap.fill(
                    reword(line), _TEXT_WIDTH, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
                )
                for line in body
            )
        parts.append(f"{title}\n{text}")
    # A name from a file must not be able to steer the terminal.
    return "".join(c if c == "\n" or c.isprintable() else "?" for c in "\n\n".join(parts))
