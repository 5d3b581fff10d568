"""Return levels for a model that no factory made."""

from typing import Any

import numpy as np
import pymc as pm

from evmodels import arguments
from evmodels.errors import InputError, warn
from evmodels.families import Family, family_named
from evmodels.families.checking import maxima_family
from evmodels.families.reflected import oriented
from evmodels.models.declared.observations import Observation, check_declared, fitted_extremes, observations_of
from evmodels.models.declared.variables import Declared, declared_parameters, sites_of
from evmodels.options import checks_flags
from evmodels.results.blueprint import Blueprint
from evmodels.results.parameters import Fixed
from evmodels.results.record import DECLARED, FitRecord, TailRecord, check_range
from evmodels.results.thresholds import Constant, Estimated, Threshold

# A model written by hand has no transform to keep the data inside the support, so the steps are short.
_TUNE, _TARGET_ACCEPT = 1000, 0.95
_RATE_OFF_BY = 3  # a count this many times short of the rate is no chance, and no run of missing years
_ON_TRUST = "The model observes no GenExtreme or GenPareto, so the declared names could not be checked against it."


@checks_flags
def declare_tail(
    model: pm.Model,
    family: str | Family,
    *,
    mu: Any = None,
    sigma: Any = None,
    xi: Any = None,
    per_year: Any = None,
    threshold: Any = None,
    p_exceed: Any = None,
    theta: Any = None,
    minima: bool | None = None,
    years: float | None = None,
    name: str | None = None,
    units: str | None = None,
    **shapes: Any,
) -> pm.Model:
    """Say which variables of your own PyMC model are the parameters of a tail.

    The result of `sample`, or of `attach`, then has return levels, tables, plots and `save`.
    Each parameter is a number, or the name of a free variable, a ``pm.Deterministic`` or a
    ``pm.Data``. Variables with a dimension give an answer for each of its labels. Name the whole
    parameter: the intercept of a trend is refused.

    Parameters
    ----------
    model : pm.Model
        The finished model. It is returned, with no variable added or changed.
    family : str
        ``"gev"`` for block maxima, or ``"gp"`` for the values beyond a threshold.
    mu, sigma, xi : str or float
        The location, scale and shape. For the generalised Pareto (GP), `mu` is another name for `threshold`.
    per_year : str or float, optional
        For ``"gev"``, the blocks in a year: 1 by default. For the GP with `p_exceed`, the observations in a year.
        For the GP without it, the mean number of exceedances in a year, which arrive as a Poisson process.
    threshold : str or float, optional
        The GP's threshold, in the units of the levels that you want, even if the model observes excesses.
    p_exceed : str or float, optional
        The probability that one observation passes the threshold.
    theta : str or float, optional
        The extremal index: one over the mean number of exceedances in a cluster.
    minima : bool, optional
        Whether low values are the extreme ones. By default, as in the observed variable.
    years : float, optional
        The years observed, for the warning on far periods. By default the count over `per_year`, where that gives it.
    name, units : str, optional
        The data's name and units, for tables and plots.
    **shapes
        The further parameters of another family, such as ``kappa``.

    Returns
    -------
    pm.Model
        The same `model`, ready for `sample` or `attach`.

    See Also
    --------
    GenExtreme : The distribution of block maxima, for your own model.
    GenPareto : The distribution of the values beyond a threshold.
    attach : For a result of plain ``pm.sample``.

    Examples
    --------
    >>> import pymc as pm
    >>> with pm.Model() as model:
    ...     location, scale = pm.Normal("location", 4, 1), pm.HalfNormal("scale", 1)
    ...     y = ev.GenExtreme("y", location, scale, 0.0, observed=ev.datasets.portpirie()["sea_level"])
    >>> model = ev.declare_tail(model, "gev", mu="location", sigma="scale", xi=0, per_year=1)
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> round(float(ev.return_level(idata, 100).median()), 1)
    4.8
    """
    if not isinstance(model, pm.Model):
        raise InputError(f"model must be a pm.Model, not a {type(model).__name__}. Declare the tail before sampling.")
    chosen = maxima_family(family) if isinstance(family, Family) else family_named(str(family).lower())
    given = {
        "mu": mu,
        "sigma": sigma,
        "xi": xi,
        "per_year": per_year,
        "threshold": threshold,
        "p_exceed": p_exceed,
        "theta": theta,
    }
    declared = declared_parameters(model, _arguments_of(chosen, given | shapes))
    sites = sites_of(model, declared)
    observations = _observations_of_family(model, chosen)
    check_declared(model, declared, observations)
    for parameter, each in declared.items():
        if isinstance(each.value, Fixed):
            check_range(chosen, parameter, each.probe, str(each))

    sign, is_poisson = _sign(minima, observations), not chosen.of_maxima and p_exceed is None
    tail = TailRecord(oriented(chosen, sign), sign, poisson_count=is_poisson, log_scale=chosen.log_base is not None)
    parameters = {parameter: each.value for parameter, each in declared.items()}
    rate = _number(declared["per_year"])
    kind_of_threshold = _threshold(declared)
    if rate is not None:
        del parameters["per_year"]
    if isinstance(kind_of_threshold, Constant):
        del parameters["threshold"]
    n_values = sum(len(observed.values) for observed in observations)
    if n_values and rate is not None and p_exceed is None:
        years = _years_of(n_values, rate, years)
    record = FitRecord(
        model=DECLARED,
        name=str(name or (observations[0].name if observations else "value")),
        units=None if units is None else str(units),
        n_observations=n_values,
        n_missing=0,
        years=None if years is None else arguments.number("years", years, 0),
        per_year=rate,
        notes=() if observations else (_ON_TRUST,),
        tail=tail,
        extremes=fitted_extremes(declared, observations),
        threshold=kind_of_threshold,
        sites=sites,
        parameters=parameters,
        prior="own",
    )
    return Blueprint(record, pointwise=None, tune=_TUNE, target_accept=_TARGET_ACCEPT).attach_to(model)


def _arguments_of(family: Family, given: dict[str, Any]) -> dict[str, Any]:
    """The arguments that were passed, if they are those that the family needs."""
    given = {parameter: value for parameter, value in given.items() if value is not None}
    needed = [parameter.name for parameter in family.parameters]
    optional = ["theta"]
    if family.of_maxima:
        given.setdefault("per_year", 1.0)
    else:
        if "mu" in given and "threshold" not in given:
            given["threshold"] = given.pop("mu")
        needed.append("threshold")
        optional.append("p_exceed")
    needed.append("per_year")
    if unknown := [parameter for parameter in given if parameter not in needed + optional]:
        raise InputError(f"{unknown[0]} has no place here: a {family.name} tail takes {needed + optional}. Drop it.")
    if missing := [parameter for parameter in needed if parameter not in given]:
        advice = "Give each a number, or the name of a variable."
        if "per_year" in missing:
            advice += " per_year counts the exceedances in a year; or with p_exceed, the observations."
        raise InputError(f"A {family.name} tail needs {' and '.join(missing)} too. {advice}")
    return given


def _observations_of_family(model: pm.Model, family: Family) -> list[Observation]:
    observations = observations_of(model)
    own = [observed for observed in observations if observed.family == family]
    if observations and not own:
        other = observations[0]
        raise InputError(
            f"The family is {family.name!r}, but the model observes {other.name!r} as {other.family.name!r}. "
            "Declare that family."
        )
    return own


def _sign(minima: bool | None, observations: list[Observation]) -> float:
    """-1 for minima. The observed variables know which they are."""
    signs = {observed.sign for observed in observations}
    if minima is None:
        if len(signs) > 1:
            raise InputError("The model observes both high and low extremes. Say which tail this is, with minima=.")
        return signs.pop() if signs else 1.0
    sign = -1.0 if minima else 1.0
    if signs and sign not in signs:
        raise InputError(
            f"minima={minima}, but {observations[0].name!r} was made with minima={not minima}. Make them agree."
        )
    return sign


def _years_of(n_values: int, per_year: float, years: float | None) -> float:
    """The years that the user gave, with a warning if the rate does not fit them; or else those that it implies."""
    if years is None:
        return n_values / per_year
    if per_year * arguments.number("years", years, 0) > _RATE_OFF_BY * n_values:
        warn(
            f"per_year={per_year:g}, but the model observes {n_values / years:.3g} values a year. Without p_exceed, "
            "per_year counts the maxima or the exceedances themselves, so the levels may be far too extreme."
        )
    return years


def _number(declared: Declared) -> float | None:
    """The parameter's value, if it is one known number."""
    return float(declared.probe) if isinstance(declared.value, Fixed) and np.ndim(declared.probe) == 0 else None


def _threshold(declared: dict[str, Declared]) -> Threshold | None:
    if "threshold" not in declared:
        return None
    level = _number(declared["threshold"])
    return Estimated() if level is None else Constant(level)
