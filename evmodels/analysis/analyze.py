"""The one-call analysis."""

from dataclasses import replace
from typing import Any

from evmodels import arguments
from evmodels._compat import Result
from evmodels.analysis import plan
from evmodels.analysis.result import Analysis
from evmodels.analysis.source import read_input
from evmodels.analysis.trend import FORMULAS, compare_trends
from evmodels.arguments import Seed
from evmodels.errors import collected, warn
from evmodels.inference.sampling import sample
from evmodels.likelihoods.maxima import sign_of
from evmodels.models.gev import gev_model
from evmodels.models.gp import gp_model
from evmodels.prediction.levels import checked_periods, level_table
from evmodels.prediction.predictor import Predictor
from evmodels.records.extremes import Extremes
from evmodels.records.storms import storms_of
from evmodels.report.findings import Choice
from evmodels.results.description import describe
from evmodels.thresholds.gp import weigh_thresholds


def analyze(
    y: Any,
    *,
    obs_per_year: float | None = None,
    years: float | None = None,
    periods: Any = None,
    kind: str = "annual",
    model: str = "auto",
    threshold: float | None = None,
    run: Any = "auto",
    resolution: float | str | None = "auto",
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
    tune: int | None = None,
    target_accept: float | None = None,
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
    kind : {"annual", "recurrence"}
        As in `return_level`. Periods of a year or less need ``"recurrence"``.
    model : {"auto", "gev", "gp"}
    threshold : float, optional
        One threshold, in place of an average over several.
    run : "auto", int, str or None
        The run that separates clusters; None takes exceedances as independent.
    resolution : "auto", float or None
        The step to which the values were rounded, as in `gp_model`. The GEV allows for it only if it is a number.
    prior, minima
        As in `gev_model`.
    trend : bool
        Compare stationary, linear and smooth models of the annual maxima. If the data support
        a trend, the levels are those of the last year under it.
    start_month, min_coverage, sampling
        As in `block_maxima`.
    peak_codes : bool
        Apply the censoring codes of a USGS peak file.
    prob, draws, tune, target_accept, random_seed, progressbar
        As in `return_level_table` and `sample`.
    **reading
        Options of `read_series`. For a table: ``column``, ``select``, ``time``, ``dayfirst`` and ``date_format``.

    Examples
    --------
    >>> analysis = ev.analyze(ev.datasets.portpirie(), random_seed=1, progressbar=False)
    >>> round(float(analysis.return_levels.loc[100, "median"]), 1)
    4.7
    """
    passed = dict(locals())
    seed, sign = arguments.seed(random_seed), sign_of(y, minima)
    arguments.probability("prob", prob)
    arguments.choice("model", model, ("auto", "gev", "gp"))
    checked_periods(plan.PERIODS if periods is None else periods, kind)
    threshold = None if threshold is None else arguments.number("threshold", threshold)
    fitting: dict[str, Any] = {"prior": prior, "minima": sign < 0}
    sampler: dict[str, Any] = {"draws": draws, "tune": tune, "target_accept": target_accept, "progressbar": False}
    blocks = plan.Blocks(start_month, min_coverage, sign < 0, resolution)

    with collected() as cautions:
        given, source = read_input(y, data, reading, peak_codes, sampling)
        record = (given.source if isinstance(given, Extremes) else given).at_rate(obs_per_year, years)
        family, why = plan.family_for(given, record, model, threshold)
        choices = [why]
        if family == "gev":
            extremes = plan.annual_extremes(given, record, blocks)
            idata = sample(gev_model(extremes, **fitting), random_seed=seed, **sampler)
        else:
            if isinstance(given, Extremes):
                extremes, rate = given, {"obs_per_year": obs_per_year, "years": years}
            else:
                storms = storms_of(record, sign, record.years() or 0, threshold, run)
                extremes, rate = record if storms.peaks is None else storms.peaks, {}
                choices.append(Choice("run", storms.reason))
            gp_options = {**fitting, **rate, "resolution": resolution}
            idata, why = _fit_gp(extremes, threshold, gp_options, sampler | {"random_seed": seed}, progressbar)
            choices.append(why)
        choices.append(Choice("prior", f"The prior is {describe(idata)['prior']}."))

        comparison, covariates, newdata, formula = None, None, None, "1"
        verdict = "The extremes were taken as stationary."
        if trend:
            maxima = extremes if family == "gev" else plan.annual_extremes(record, record, blocks)
            comparison = compare_trends(maxima, plan.years_of(maxima), record.units, seed, fitting, sampler)
            verdict = comparison.verdict
            if comparison.supported != "stationary":
                idata, extremes, formula = comparison.idata, maxima, FORMULAS[comparison.supported]
                covariates, newdata = {"year": plan.years_of(maxima)}, {"year": [comparison.last_year]}
                choices = [choice for choice in choices if family == "gev" or choice.option == "prior"]
                verdict += (
                    f" The levels are those of the year {comparison.last_year:g}, from a GEV fit of the annual maxima."
                )
        choices.append(Choice("trend", verdict))

        predictor = Predictor(idata, newdata)
        if periods is None:
            periods, omitted = plan.default_periods(predictor)
            choices += [] if omitted is None else [omitted]
        predictor.check_horizon(checked_periods(periods, kind).max())
        table = level_table(predictor, periods, prob, kind)

    for caution in cautions:
        warn(caution)
    return Analysis(
        idata=idata,
        return_levels=table.droplevel(1) if table.index.nlevels > 1 else table,
        choices=choices,
        warnings=cautions,
        trend=comparison,
        source=replace(source, options=_options_to_repeat(passed, seed)),
        extremes=extremes,
        prior=prior,
        formula=formula,
        covariates=covariates,
        newdata=newdata,
        random_seed=seed,
        kind=kind,
        resolution=resolution,
    )


def _fit_gp(
    extremes: Any, threshold: float | None, fitting: dict[str, Any], sampler: dict[str, Any], progressbar: bool
) -> tuple[Result, Choice]:
    """The fit at one threshold or over several, and a sentence on which."""
    if threshold is not None:
        idata = sample(gp_model(extremes, threshold, **fitting), **sampler)
        used = describe(idata)["threshold"]
        why = "as asked" if used == threshold else f"the edge of the rounding cell that holds {threshold:g}"
        return idata, Choice("threshold", f"The threshold is {used:g}, {why}.")
    options: dict[str, Any] = {**fitting, **sampler, "progressbar": progressbar}
    idata = weigh_thresholds(extremes, **options)
    levels = idata["threshold_weights"]["threshold"].values
    text = (
        f"The levels are averaged over {len(levels)} thresholds, from {levels[0]:.4g} to {levels[-1]:.4g}, by how "
        "well each predicts."
    )
    return idata, Choice("threshold", text)


def _options_to_repeat(passed: dict[str, Any], seed: int) -> dict[str, Any]:
    """The arguments that differ from their defaults, with the seed that was used."""
    defaults = analyze.__kwdefaults__ or {}
    names = [name for name in defaults if name not in ("data", "progressbar", "random_seed")]
    options = {name: passed[name] for name in names if repr(passed[name]) != repr(defaults[name])}
    return options | {"random_seed": seed} | passed["reading"]
