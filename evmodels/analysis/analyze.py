"""The one-call analysis."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.analysis.result import Analysis, Choice, Source
from evmodels.analysis.trend import FORMULAS, compare_trends
from evmodels.arguments import Seed
from evmodels.errors import InputError, collected, warn
from evmodels.inference.sampling import sample
from evmodels.models.gev import gev_model
from evmodels.models.gp import gp_model
from evmodels.prediction.forecast import Forecast
from evmodels.prediction.levels import checked_periods, level_table
from evmodels.problems.maxima import sign_of
from evmodels.records.blocks import block_maxima
from evmodels.records.calendars import YEAR_NAME
from evmodels.records.extremes import Extremes
from evmodels.records.reading.series import REPORT, read_series
from evmodels.records.reading.usgs import CODES, usgs_censoring
from evmodels.records.record import Record, record_of
from evmodels.records.storms import storms_of
from evmodels.records.values import as_series
from evmodels.results.description import describe
from evmodels.thresholds.gp import weigh_thresholds

PERIODS = (2, 5, 10, 20, 50, 100, 200, 500, 1000)
_MOST_UNDATED_MAXIMA = 200


def analyze(
    y: Any,
    *,
    obs_per_year: float | None = None,
    years: float | None = None,
    periods: Any = None,
    model: str = "auto",
    threshold: float | None = None,
    run: Any = "auto",
    prior: Any = "mdi",
    minima: bool = False,
    trend: bool = False,
    start_month: int = 1,
    min_coverage: float = 0.8,
    sampling: str | None = None,
    peak_codes: bool = True,
    prob: float = 0.95,
    data: Any = None,
    draws: int = 1000,
    random_seed: Seed = None,
    progressbar: bool = True,
    **reading: Any,
) -> Analysis:
    """From a series or a file to return levels, with every choice stated.

    Annual maxima get the GEV. Anything else gets the GP, on cluster peaks if its exceedances
    cluster, averaged over thresholds.

    Parameters
    ----------
    y : array-like, Extremes, DataFrame, or the path of a file
        With `data`, a column name.
    obs_per_year, years : float, optional
        The rate of an undated series, or the time observed.
    periods : sequence, optional
        By default, those from 2 to 1000 years that the record can speak to.
    model : {"auto", "gev", "gp"}
    threshold : float, optional
        One threshold, in place of an average over several.
    run : "auto", int, str or None
        The run that separates clusters; None takes exceedances as independent.
    prior, minima
        As in `gev_model`.
    trend : bool
        Compare stationary, linear and smooth models of the annual maxima. If the data support
        a trend, the levels are those of the last year under it.
    start_month, min_coverage, sampling
        As in `block_maxima`.
    peak_codes : bool
        Apply the censoring codes of a USGS peak file.
    prob, draws, random_seed, progressbar
        As in `return_level_table` and `sample`.
    **reading
        Options of `read_series`. For a DataFrame, ``column`` and ``time``.

    Examples
    --------
    >>> analysis = ev.analyze(ev.datasets.portpirie(), random_seed=1, progressbar=False)
    >>> round(float(analysis.return_levels.loc[100, "median"]), 1)
    4.7
    """
    given = dict(locals())
    seed, sign = arguments.seed(random_seed), sign_of(y, minima)
    defaults = {**(analyze.__kwdefaults__ or {}), "random_seed": ...}
    options = {
        name: value
        for name, value in (given | {"random_seed": seed}).items()
        if name in defaults and name not in ("data", "progressbar")
    }
    options = {name: value for name, value in options.items() if repr(value) != repr(defaults[name])} | reading
    arguments.probability("prob", prob)
    if periods is not None:
        checked_periods(periods)
    sampler: dict[str, Any] = {"draws": draws, "progressbar": False}
    fitting = {"prior": prior, "minima": sign < 0}

    with collected() as cautions:
        y, source = _series(y, data, reading, peak_codes)
        record = y.source if isinstance(y, Extremes) else record_of(y, sampling=sampling, guess_years=_looks_annual(y))
        record = record.at_rate(obs_per_year, years)
        kind, choices = _model(y, record, arguments.choice("model", model, ("auto", "gev", "gp")), threshold)
        blocks = {"start_month": start_month, "min_coverage": min_coverage, "minima": sign < 0}
        if kind == "gev":
            extremes = _maxima(y, record, blocks)
            idata = sample(gev_model(extremes, **fitting), random_seed=seed, **sampler)
        else:
            rate: dict[str, Any] = {"obs_per_year": obs_per_year, "years": years} if isinstance(y, Extremes) else {}
            extremes = y if isinstance(y, Extremes) else _peaks(record, sign, threshold, run, choices)
            if threshold is None:
                idata = weigh_thresholds(
                    extremes, **fitting, **rate, random_seed=seed, draws=draws, progressbar=progressbar
                )
                levels = idata["threshold_weights"]["threshold"].values
                text = (
                    f"The levels are averaged over {len(levels)} thresholds, from {levels[0]:.4g} to "
                    f"{levels[-1]:.4g}, by how well each predicts."
                )
            else:
                idata = sample(gp_model(extremes, threshold, **fitting, **rate), random_seed=seed, **sampler)
                text = f"The threshold is {threshold:g}, as asked."
            choices.append(Choice("threshold", text))
        choices.append(Choice("prior", f"The prior is {describe(idata)['prior']}."))

        comparison, newdata, formula = None, None, "1"
        if trend:
            maxima = extremes if kind == "gev" else _maxima(record, record, blocks)
            comparison = compare_trends(maxima, _years_of(maxima), record.units, seed, fitting, sampler)
            text = comparison.verdict
            if comparison.supported != "stationary":
                idata, extremes, formula = comparison.idata, maxima, FORMULAS[comparison.supported]
                newdata, choices = (
                    {"year": [comparison.last_year]},
                    [c for c in choices if kind == "gev" or c.option == "prior"],
                )
                text += (
                    f" The levels are those of the year {comparison.last_year:g}, from a GEV fit of the annual maxima."
                )
        choices.append(Choice("trend", text if trend else "The extremes were taken as stationary."))
        table = _levels(Forecast(idata, newdata), periods, prob)

    for caution in cautions:
        warn(caution)
    covariates = None if newdata is None else {"year": _years_of(extremes)}
    return Analysis(
        idata,
        table,
        choices,
        cautions,
        comparison,
        replace(source, options=options),
        extremes,
        prior,
        formula,
        covariates,
        newdata,
        seed,
    )


def _series(y: Any, data: Any, reading: dict[str, Any], peak_codes: bool) -> tuple[Any, Source]:
    path = None
    if isinstance(y, str) and data is not None:
        y, reading = data, {**reading, "column": y}
    if isinstance(y, str | os.PathLike):
        path, y = os.path.basename(y), read_series(y, **{"quiet": True, **reading})
    elif isinstance(y, pd.DataFrame | dict):
        y = _column(pd.DataFrame(y) if isinstance(y, dict) else y, **reading)
    elif reading:
        raise InputError(f"analyze has no option {next(iter(reading))!r} for a series. See help(ev.analyze).")
    attrs = getattr(y, "attrs", {})
    source = Source(path, attrs.get(REPORT, {}).get("lines", []), {})
    return usgs_censoring(y) if peak_codes and attrs.get(CODES) else y, source


def _column(table: pd.DataFrame, column: str | None = None, time: str | None = None) -> pd.Series:
    clocks = (
        [time]
        if time
        else [name for name in table if table[name].dtype.kind == "M"]
        or [name for name in table if YEAR_NAME.match(str(name))]
    )
    others = [name for name in table if name not in clocks]
    if len(clocks) > 1 or not set(clocks) <= set(table.columns) or (column is None and len(others) != 1):
        raise InputError(
            f"The table has the columns {list(table.columns)}. Name the values with column=, and any dates with time=."
        )
    return as_series(others[0] if column is None else column, table.set_index(clocks[0]) if clocks else table)


def _looks_annual(y: Any) -> bool:
    index = getattr(y, "index", None)
    return (
        isinstance(index, pd.Index)
        and index.dtype.kind == "i"
        and 0 < len(index) < 600
        and 1600 < index.min() <= index.max() < 2200
    )


def _model(y: Any, record: Record, model: str, threshold: float | None) -> tuple[str, list[Choice]]:
    """The family, and why."""
    if isinstance(y, Extremes):
        kind = "gp" if threshold is not None or model == "gp" or (y.kind, model) == ("peaks", "auto") else "gev"
        return kind, [Choice("model", f"The {kind.upper()} was fitted to the {y.kind} that were passed.")]
    years = record.years()
    if years is None and (
        model == "gp" or threshold is not None or (model == "auto" and len(record) > _MOST_UNDATED_MAXIMA)
    ):
        raise InputError(
            f"The {len(record)} values have no dates, so their rate is unknown. Pass obs_per_year or years; for "
            "annual maxima, obs_per_year=1."
        )
    if years is None and model == "auto":
        warn(
            f"The {len(record)} values have no dates or rate, and were taken as annual maxima. Pass obs_per_year to "
            "confirm or correct that."
        )
    dated_events = record.known_years is None and record.timeline is not None and record.timeline.sampling == "events"
    annual = years is None or (abs(len(record) / years - 1) < 0.02 and not dated_events)
    if model == "gev" and threshold is not None:
        raise InputError("model='gev' takes no threshold. Drop one of them.")
    if model == "gev" or (model == "auto" and annual and threshold is None):
        why = (
            "The values are one a year, so they were taken as annual extremes"
            if annual
            else "As asked, each year's extreme was taken"
        )
        return "gev", [Choice("model", f"{why} and fitted with the GEV.")]
    text = (
        f"There are {len(record) / (years or 1):.4g} values a year over {years:.4g} observed years, and the GP was "
        "fitted to those beyond a threshold."
    )
    return "gp", [Choice("model", text)]


def _maxima(y: Any, record: Record, blocks: dict[str, Any]) -> Any:
    if isinstance(y, Extremes) and y.kind == "maxima":
        return y
    years = record.years()
    if years is None or len(record) <= 1.02 * years:
        return record
    if record.timeline is None:
        per_year = len(record) / years
        return block_maxima(
            record,
            block=round(per_year),
            obs_per_year=per_year,
            min_coverage=blocks["min_coverage"],
            minima=blocks["minima"],
        )
    return block_maxima(record, **blocks)


def _years_of(maxima: Extremes | Record) -> np.ndarray:
    """The year of each maximum, or its number if there are no dates, along the rows of the input."""
    if isinstance(maxima, Extremes):
        labelled = maxima.blocks is not None and maxima.blocks.dtype.kind == "i"
        return np.asarray(maxima.blocks, dtype=float) if labelled else maxima.source.times[maxima.positions]
    years = np.full(len(maxima.labels), np.nan)
    years[maxima.rows] = np.floor(maxima.times)
    return years


def _peaks(record: Record, sign: float, threshold: float | None, run: Any, choices: list[Choice]) -> Any:
    storms = storms_of(
        record, sign, record.years() or 0, None if threshold is None else arguments.number("threshold", threshold), run
    )
    choices.append(Choice("run", storms.reason))
    return record if storms.peaks is None else storms.peaks


def _levels(forecast: Forecast, periods: Any, prob: float) -> pd.DataFrame:
    if periods is None:
        shortest, longest = forecast.shortest_period(), 100 if forecast.facts["years"] < 20 else PERIODS[-1]
        periods = [period for period in PERIODS if shortest < period <= longest] or [PERIODS[-1]]
    forecast.check_horizon(np.max(periods))
    table = level_table(forecast, periods, prob)
    return table.droplevel(1) if table.index.nlevels > 1 else table
