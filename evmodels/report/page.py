"""The report: one self-contained page, and the files beside it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import pandas as pd

from evmodels import plots, writing
from evmodels.errors import InputError, collected
from evmodels.inference.diagnostics import has_converged
from evmodels.inference.storage import saved_bytes
from evmodels.plots.events import draw_annual_losses
from evmodels.plots.thresholds import draw_levels_by_threshold
from evmodels.records.extremes import Extremes
from evmodels.report import cross_checks, outputs
from evmodels.report.choices import Source
from evmodels.report.findings import Findings, level_format
from evmodels.report.rendering import csv_bytes, html_table, png, rendered, utf8
from evmodels.report.wording import PRIOR_TITLES, spelled_out

_WIDE, _STRIP, _SMALL = (8.0, 4.4), (8.0, 3.2), (5.2, 3.7)  # inches
_DESIGN_LIFE = 50  # years, for an example of what a period means


def _fitted_extremes(analysis: Findings) -> pd.DataFrame:
    """The maxima, peaks or exceedances, by time."""
    extremes, threshold = analysis.extremes, analysis.fit_record.level
    if isinstance(extremes, Extremes):
        fitted = extremes.to_series()
    else:
        fitted = pd.Series(extremes.values, extremes.index, name=extremes.name)
        if threshold is not None:
            fitted = fitted[analysis.tail.sign * (extremes.values - threshold) > 0]
    return fitted.rename_axis(fitted.index.name or "row").to_frame()


def _code_to_repeat(source: Source) -> str:
    first = repr(source.file) if source.file else "series"
    options = [f"{name}={value!r}" for name, value in source.options.items()]
    comment = "" if source.file else "  # series holds the same data"
    return f"import evmodels as ev\n\nanalysis = ev.analyze({', '.join([first, *options])}){comment}"


def _chance_in_a_design_life(analysis: Findings) -> str | None:
    """That of passing the headline level at least once. None where the years are not alike, or a level can be zero."""
    if analysis.newdata is not None or analysis.tail.unit != "year" or analysis.tail.n_zeros:
        return None
    period = analysis.headline_period
    spared_in_a_year = math.exp(-1 / period) if analysis.kind == "recurrence" else 1 - 1 / period
    chance = 1 - spared_in_a_year**_DESIGN_LIFE
    if chance > 0.99:
        return "over 99%"
    return f"{100 * chance:.2g}%"


def _span_of_medians(table: pd.DataFrame | None, number_format: str) -> list[str] | None:
    """The least and the greatest median, if there are several."""
    if table is None or table["median"].count() < 2:
        return None
    return [number_format.format(median) for median in (table["median"].min(), table["median"].max())]


@dataclass(frozen=True)
class Report:
    """The tables and pictures of one analysis, each made once."""

    analysis: Findings

    @cached_property
    def likelihood(self) -> tuple[pd.DataFrame | None, list[str]]:
        """The likelihood cross-check, and remarks on it."""
        return cross_checks.likelihood_check(self.analysis, self.by_threshold)

    @cached_property
    def by_threshold(self) -> pd.DataFrame | None:
        """The headline level under each threshold alone, if there are several."""
        analysis = self.analysis
        if analysis.threshold_weights is None:
            return None
        with collected():
            return plots.levels_by_threshold_table(
                analysis.idata, analysis.headline_period, prob=analysis.return_levels.attrs["prob"], kind=analysis.kind
            )

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that this analysis has, by the name of their file."""
        analysis = self.analysis
        likelihood_table, _ = self.likelihood
        tables = {
            "return_levels": analysis.return_levels,
            "annual_losses": None
            if analysis.annual_losses is None
            else analysis.annual_losses.rename_axis(columns=None),
            "extremes": _fitted_extremes(analysis),
            "diagnostics": analysis.diagnosis.table.rename_axis("parameter"),
            "threshold_weights": analysis.threshold_weights,
            "levels_by_threshold": self.by_threshold,
            "trend": None if analysis.trend is None else analysis.trend.table.rename_axis("model"),
            "prior_sensitivity": cross_checks.prior_sensitivity(analysis),
            "likelihood_check": likelihood_table,
        }
        return {name: table for name in outputs.TABLES if (table := tables[name]) is not None}

    @cached_property
    def pictures(self) -> dict[str, bytes]:
        """The plots, as PNG."""
        analysis, idata, prob = self.analysis, self.analysis.idata, self.analysis.return_levels.attrs["prob"]
        minima = analysis.tail.sign < 0
        pictures = {
            "levels": png(partial(plots.return_levels, idata, prob=prob, newdata=analysis.newdata), _WIDE),
            "record": png(partial(plots.record, analysis.extremes, analysis.fit_record.level, minima=minima), _STRIP),
        }
        if analysis.annual_losses is not None:
            pictures["losses"] = png(partial(draw_annual_losses, analysis.annual_losses), _WIDE)
        others: dict[str, Callable[..., object]] = {
            "qq": partial(plots.qq, idata),
            "pp": partial(plots.pp, idata),
            "density": partial(plots.density, idata),
        }
        if (index := analysis.tail.family.tail_index) is not None:
            own = analysis.prior.get(index.name) if isinstance(analysis.prior, dict) else None
            others["prior"] = partial(plots.prior_posterior, idata, index.name, prior=own)
        if self.by_threshold is not None:
            others["weights"] = partial(plots.threshold_weights, idata)
            others["by_threshold"] = partial(
                draw_levels_by_threshold, self.by_threshold, idata, analysis.headline_period, prob, None, analysis.kind
            )
        if not analysis.tail.family.of_maxima and not analysis.tail.log_scale:
            others["mean_excess"] = partial(plots.mean_residual_life, analysis.extremes, minima=minima)
            others["stability"] = partial(plots.parameter_stability, analysis.extremes, minima=minima)
        if analysis.trend is not None:
            smooth = analysis.trend.average.members["smooth"]
            others["trend"] = partial(plots.parameter_curve, smooth, analysis.tail.family.level_parameter.name)
        for name, draw in others.items():
            try:
                pictures[name] = png(draw, _SMALL)
            except InputError:  # this check does not apply, as with a joint prior or censored values
                continue
        return pictures

    def _tables_in_words(self) -> dict[str, pd.DataFrame]:
        """The tables of the page, with rows named for a reader."""
        tables = {name: table for name, table in self.tables.items() if name != "extremes"}
        tables["prior_sensitivity"] = tables["prior_sensitivity"].rename(index=PRIOR_TITLES)
        if "likelihood_check" in tables:
            tables["likelihood_check"] = tables["likelihood_check"].rename(index=spelled_out)
        return tables

    def page(self) -> str:
        """The page."""
        analysis = self.analysis
        _, likelihood_remarks = self.likelihood
        number_format = level_format(analysis.return_levels)
        return rendered(
            "page.html",
            self.pictures,
            analysis=analysis,
            fit=analysis.fit_record,
            prob=f"{analysis.return_levels.attrs['prob']:.0%}",
            period=f"{analysis.headline_period:g}-{analysis.tail.unit}",
            threshold=cross_checks.leading_threshold(analysis),
            converged=has_converged(analysis.diagnosis),
            answer=analysis._answer_sentences(),
            design_life=_DESIGN_LIFE,
            chance_in_design_life=_chance_in_a_design_life(analysis),
            span_by_prior=_span_of_medians(self.tables["prior_sensitivity"], number_format),
            span_by_threshold=_span_of_medians(self.by_threshold, number_format),
            tables={name: html_table(table, number_format) for name, table in self._tables_in_words().items()},
            likelihood_remarks=likelihood_remarks,
            code=_code_to_repeat(analysis.source),
        )

    def write_page(self, path: Path, force: bool) -> Path:
        """Write the page alone."""
        outputs.check_free([path], force)
        writing.write_file(path, utf8(self.page()))
        return path

    def write_folder(self, folder: Path, force: bool) -> Path:
        """Write everything, and give the page's path. Tables of an earlier report do not stay beside the new one."""
        outputs.check_free(outputs.folder_files(folder), force)
        tables = {f"{name}.csv": self.tables.get(name) for name in outputs.TABLES}
        files: writing.Files = {
            outputs.PAGE: utf8(self.page()),
            outputs.PLOT: self.pictures["levels"],
            outputs.FIT: saved_bytes(self.analysis.idata),
            **{name: None if table is None else csv_bytes(table) for name, table in tables.items()},
        }
        writing.write_folder(folder, files)
        return folder / outputs.PAGE
