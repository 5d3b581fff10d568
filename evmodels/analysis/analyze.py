"""The one-call analysis."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

from evmodels import arguments
from evmodels.analysis import plan
from evmodels.analysis.losses import check_options, exposure_of
from evmodels.analysis.preparation import prepare
from evmodels.analysis.settings import Settings, checked_sampling
from evmodels.analysis.source import read_input
from evmodels.arguments import Seed
from evmodels.docstrings import documented
from evmodels.errors import InputError, collected, warn
from evmodels.families import GEV, Family
from evmodels.families.checking import maxima_family
from evmodels.likelihoods.low_flows import checked_positive
from evmodels.likelihoods.maxima import sign_of
from evmodels.prediction.periods import checked_periods
from evmodels.priors.names import check_name
from evmodels.records.by_year import series_by_year
from evmodels.records.clusters import Run

if TYPE_CHECKING:
    from evmodels.analysis.result import Analysis
    from evmodels.report.findings import PriorArgument


@documented
def analyze(
    y: Any,
    *,
    obs_per_year: float | None = None,
    years: float | None = None,
    periods: ArrayLike | None = None,
    kind: str = "annual",
    model: str = "auto",
    family: str | Family | None = None,
    threshold: float | None = None,
    threshold_method: str = "binned",
    run: Run | None = "auto",
    resolution: float | str | None = "auto",
    prior: PriorArgument = "auto",
    minima: bool = False,
    positive: bool | str = "auto",
    trend: bool = False,
    losses: bool = False,
    exposure: Any = None,
    start_month: int = 1,
    min_coverage: float = 0.8,
    sampling: str | None = None,
    peak_codes: bool = True,
    checks: bool = True,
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

    Annual maxima get the generalised extreme value (GEV) distribution. Anything else gets the generalised
    Pareto (GP), on cluster peaks if its exceedances cluster, averaged over thresholds; unless its great
    events come once a year, as snowmelt floods do.

    Parameters
    ----------
    y : array-like, Extremes, DataFrame, or the path of a file
        The record: a whole series, or its extremes. With `data`, a column name. A table whose only values are in
        columns ``lower`` and ``upper`` holds intervals, as in `censor`.
    periods : sequence, optional
        Return periods, in years. By default, those from 2 to 1000 years that the record can speak to.
    model : {"auto", "gev", "gp"}
        Choose by the rule above; or fit block maxima; or fit the values beyond a threshold.
    family : str or Family, optional
        Fit the annual maxima with this family of `maxima_model`, such as ``"glo"`` or ``"lognormal"``.
    threshold : float, optional
        One threshold, in place of an average over several.
    threshold_method : {"binned", "northrop"}
        How the thresholds are chosen and weighed; see `weigh_thresholds`.
    run : "auto", int, str or None
        The run length that separates clusters, in steps or as a duration such as ``"48h"``. By default one is
        chosen if the exceedances cluster. None takes them as independent.
    resolution : "auto", float or None
        The step to which the values were rounded; None or 0 for exact values. By default the GP infers it. The GEV
        allows for it only if it is a number.
    prior : "auto", str, Prior or dict
        A prior's name, a prior from `evmodels.priors`, or PyMC distributions by name. ``"auto"`` is
        ``"weakly_informative"``, or ``"mdi"`` (maximal data information) if the upper tail is too heavy for that.
        It also censors the lower half of the annual maxima, where dry years would otherwise decide the shape. The
        choices give the level under both priors.
    positive : "auto" or bool
        Keep the levels of minima from going below zero, as in `gev_model`. By default that is done if no value is
        negative. Pass False for a quantity that can be, such as a temperature.
    trend : bool
        Compare stationary, linear and smooth models of the annual maxima. If the data support
        a trend, the levels are those of the last year under it.
    losses : bool
        The values are a list of losses. None is merged into a cluster, and the result has their `annual_losses`.
    exposure : Series or path, optional
        For losses, and so in place of `losses`: by year, what their number is proportional to. A file has a column of
        years and one of exposures. The answers are for the last year's.
    start_month : int
        The month in which a year of annual maxima starts: 10 for water years.
    min_coverage : float
        A year with less than this share observed gives no annual maximum.
    sampling : {"regular", "events", "annual"}, optional
        What kind of series this is, where its dates leave that unclear.
    peak_codes : bool
        Apply the censoring codes of a US Geological Survey peak file, by `usgs_censoring`.
    checks : bool
        Run `check_assumptions`, show its failures beside the answer, and warn of them once.
    data : DataFrame, optional
        The table that holds `y`, if that is a column name.
    **reading
        Options of `read_series`. For a table: ``column``, ``select``, ``time``, ``dayfirst`` and ``date_format``.

    Returns
    -------
    Analysis
        Print it for the answer and the choices behind it. ``return_levels`` has the columns of
        `return_level_table`, ``idata`` is the fit, and ``to_html(path)`` writes a report. If the sampler does
        not converge, the summary and the report give no level.

    See Also
    --------
    read_series : How a file is read.
    gev_model : Block maxima, with your own choices and covariates.
    weigh_thresholds : The average over thresholds.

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
    if family is not None and (model == "gp" or threshold is not None):
        raise InputError("family is that of annual maxima, and values beyond a threshold follow the GP. Drop one.")
    if losses := losses or exposure is not None:
        of_clusters, of_maxima = run not in ("auto", None), model == "gev" or family is not None
        check_options(model=of_maxima, run=of_clusters, trend=trend, minima=sign < 0, kind=kind != "annual")
        model, run, sampling = "gp", None, sampling or "events"
    settings = Settings(
        exposure=exposure_of(exposure),
        model=model if family is None else "gev",
        family=GEV if family is None else maxima_family(family),
        sign=sign,
        threshold=None if threshold is None else arguments.number("threshold", threshold),
        threshold_method=arguments.choice("threshold_method", threshold_method, ("binned", "northrop")),
        kind=kind,
        run=run,
        resolution=resolution,
        obs_per_year=obs_per_year,
        years=years,
        blocks=plan.Blocks(start_month, min_coverage, sign < 0, resolution),
        prior=prior,
        positive="auto" if str(positive) == "auto" else checked_positive(positive),
        sampling=checked_sampling(draws, tune, target_accept),
        seed=seed,
        progressbar=progressbar,
    )
    if not settings.chooses_prior:
        check_name(prior)

    with collected() as cautions:
        given, source = read_input(y, data, reading, peak_codes, sampling)
        prepared = prepare(given, settings)

        # PyMC and ArviZ take seconds to import, so they wait until the input has passed its checks.
        from evmodels.analysis.automatic_prior import compared
        from evmodels.analysis.extrapolation import warn_of_extrapolation
        from evmodels.analysis.fitting import fit_extremes, return_levels_of
        from evmodels.analysis.result import Analysis
        from evmodels.checks.assumptions import warn_of_assumptions
        from evmodels.inference.diagnostics import has_converged
        from evmodels.prediction.annual_losses import annual_losses

        fitted = fit_extremes(prepared, settings, trend)
        return_levels, period_choices = return_levels_of(fitted, periods, prob, kind)
        warn_of_extrapolation(fitted, return_levels)
        curves = annual_losses(fitted.idata, return_levels.index.to_numpy(), prob=prob) if losses else None

    for caution in cautions:
        warn(caution)
    analysis = Analysis(
        idata=fitted.idata,
        return_levels=return_levels,
        choices=fitted.choices + period_choices,
        warnings=cautions,
        trend=fitted.trend,
        source=replace(source, options=_options_to_repeat(passed, seed)),
        extremes=fitted.extremes,
        prior=fitted.prior,
        formula=fitted.formula,
        covariates=fitted.covariates,
        newdata=fitted.newdata,
        random_seed=seed,
        kind=kind,
        resolution=resolution,
        checks=bool(checks),
        annual_losses=curves,
    )
    if analysis.failed_assumptions:
        warn_of_assumptions(fitted.idata, return_levels.index.to_numpy())
    has_other_prior = settings.chooses_prior and analysis.tail.family.tail_index is not None
    if not has_other_prior or not has_converged(analysis.diagnosis):
        return analysis
    choices = [compared(choice, analysis) if choice.option == "prior" else choice for choice in analysis.choices]
    return replace(analysis, choices=choices)


def _options_to_repeat(passed: dict[str, Any], seed: int) -> dict[str, Any]:
    """The arguments that differ from their defaults, with the seed that was used."""
    defaults = analyze.__kwdefaults__ or {}
    names = [name for name in defaults if name not in ("data", "progressbar", "random_seed")]
    options = {name: passed[name] for name in names if repr(passed[name]) != repr(defaults[name])}
    if isinstance(exposure := options.get("exposure"), os.PathLike | str):
        options["exposure"] = os.path.basename(exposure)
    elif isinstance(exposure, pd.Series):
        options["exposure"] = series_by_year("exposure", exposure).to_dict()
    return options | {"random_seed": seed} | passed["reading"]
